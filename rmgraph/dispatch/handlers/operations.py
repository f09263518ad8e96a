"""The handlers of the events that are about the pool as a whole, and of `forget`."""

from dataclasses import replace

from rmgraph import values
from rmgraph.dispatch import answers, settling
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import configuring, rewinding
from rmgraph.dispatch.rules.prices import guard, pricing
from rmgraph.dispatch.rules.requests import assignments, deadlines, learning, offers, rescue, waiting
from rmgraph.dispatch.rules.servers import silence
from rmgraph.dispatch.tuning import TUNING
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Calibrate, Configure, Forecast, Grace, Rewind, Tick, Unpair
from rmgraph.results import Receipt


@handles(Tick)
def tick(working: WorkingSet, event: Tick) -> Receipt:
    """It does nothing itself. The timers that it reaches fire after it, as they do after any event."""
    return answers.receipt(event)


@handles(Grace)
def grace(working: WorkingSet, event: Grace) -> Receipt:
    offers.extend_all(working)
    silence.restart(working)
    return answers.receipt(event)


@handles(Rewind)
def rewind(working: WorkingSet, event: Rewind) -> Receipt:
    before, time = working.header.clock, rewinding.target(working, event)
    assert before is not None
    assert time is not None
    settling.require(working, all_servers=True)
    rewinding.rewind(working, time)
    return replace(
        answers.receipt(event), note=f"The clock went back from {values.iso(before)} to {values.iso(time)}."
    )


@handles(Forecast)
def forecast(working: WorkingSet, event: Forecast) -> Receipt:
    pricing.start_forecast(working, event.history, event.expect)
    return answers.receipt(event)


@handles(Calibrate)
def calibrate(working: WorkingSet, event: Calibrate) -> Receipt:
    """It turns `--learn-eta` on."""
    configure(working, Configure(learn_eta=True))
    learning.calibrate(working, event.drives)
    return answers.receipt(event)


@handles(Configure)
def configure(working: WorkingSet, event: Configure) -> Receipt:
    """The receipt's note says what has changed. Requests that are waiting keep the patience that they had."""
    changes = configuring.changes(working.header, event)
    note = configuring.in_words(changes)
    if changes != {"learn": True}:
        settling.require(working, all_servers=True)
        lead = changes.get("lead") or working.header.booking.lead
        deadlines.require_bookings(working, lead + TUNING.looking_from)
    if changes.get("learn_eta"):
        learning.require_drives(working)
    running = rescue.require_running(working) if "rescue" in changes else []
    if changes != {"learn": True}:
        guard.start_if_new(working)

    if "learn" in changes:
        pricing.set_learning(working, changes.pop("learn"))
    configuring.apply(working.header, changes, working.step)
    if "window" in changes:
        waiting.open_window(working, working.clock)
    if "accept_within" in changes and changes["accept_within"] is None:
        offers.make_all_firm(working)
    if "silent_after" in changes:
        silence.follow_setting(working)
    if changes.keys() & {"lead", "speed", "learn_eta"}:
        deadlines.follow_lead(working)
    if "rescue" in changes:
        rescue.follow_setting(working, running)
    if changes and len(working.queue):
        working.queue.unchecked = True
    return replace(answers.receipt(event), note=note)


@handles(Unpair)
def unpair(working: WorkingSet, event: Unpair) -> Receipt:
    assignments.seal_pair(working, working.requests[event.id])
    working.totals.unpaired += 1
    return answers.request_receipt(event, working.requests[event.id])
