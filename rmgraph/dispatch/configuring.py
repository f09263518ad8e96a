"""The handler of `configure`."""

from rmgraph.dispatch import guard, pricing, waiting
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Configure
from rmgraph.matching import prices
from rmgraph.model import adjustable
from rmgraph.results import Receipt


def configure(working: WorkingSet, event: Configure) -> Receipt:
    """The receipt's note says what has changed. Requests that are waiting keep the patience that they had."""
    header, learns = working.header, prices.parse(working.header.pricing).learn
    changes = adjustable.changes(header, event)
    relearns = event.learn not in (None, learns)
    if not (changes or relearns):
        return Receipt("configure", None, None, "configured", replayed=True)
    if changes or not event.learn:
        waiting.require(working)
        guard.admits_prices(working)  # which may have a need of its own
    step, notes = working.next_step(event), []
    if relearns:
        pricing.set_learning(working, not learns)
        notes.append(f"Learned prices are now {'off' if learns else 'on'}.")
    for name, value in changes.items():
        setattr(header, name, value)
        notes.append(f"{adjustable.flag(name)} is now {'off' if value is None else f'{value:g}'}.")
    if "max_cost" in changes:
        header.max_cost_since = step
    if "window" in changes:
        header.window_opened = header.clock
    working.queue.unchecked |= bool(changes) and header.waiting > 0
    return Receipt("configure", None, None, "configured", note=" ".join(notes))
