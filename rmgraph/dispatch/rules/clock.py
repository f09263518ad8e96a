"""A time that is ahead takes the pool's clock with it. These rules refuse such a time, or warn of it."""

from rmgraph import limits, values
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import InputError
from rmgraph.events import Event


def is_ahead(event: Event, now: float | None) -> bool:
    return event.time is not None and now is not None and event.time > now + limits.LIVE_SECONDS_AHEAD


def refusal(event: Event) -> InputError:
    return InputError(
        f"The time {values.iso(event.time)} is more than a minute ahead of this computer's clock, and the "
        "pool has --live. A time without a zone is read as UTC."
    )


def warn_of_jump(working: WorkingSet) -> None:
    """Only the event that takes the clock ahead gets this."""
    now, before = working.controller_clock, working.header.clock
    if (
        now is not None
        and before is not None
        and before <= now + limits.SUSPICIOUS_SECONDS_AHEAD < working.now
    ):
        working.warnings.append(
            f"An event has taken the pool's clock into the future. It is at {values.iso(working.now)}, "
            f"{(working.now - now) / 60:,.0f} minutes ahead of this computer's. If that was a slip, run "
            "`rmgraph rewind`, and set --live to refuse such times."
        )
