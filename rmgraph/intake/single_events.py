"""Checks events that are independent of each other, so that a bad one does not stop the rest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rmgraph import values
from rmgraph.errors import InputError, UnreadableError
from rmgraph.events import Event
from rmgraph.intake import checking
from rmgraph.intake.area import Area
from rmgraph.intake.conversion import named, refusal
from rmgraph.intake.space import shape_of
from rmgraph.intake.warnings import warn_of_strays
from rmgraph.readers import Shape
from rmgraph.readers.column_names import key
from rmgraph.readers.options import DEFAULTS
from rmgraph.readers.points.stream import read_record


class Checked(NamedTuple):
    outcomes: list[Event | InputError]  # each event, or its refusal
    warnings: dict[int, tuple[str, ...]]  # by index

    @property
    def events(self) -> list[Event]:
        return [event for event in self.outcomes if isinstance(event, Event)]


def check(given: Sequence[Any], area: Area, live: bool) -> Checked:
    """Each item is an event, or the JSON object of one. `live` is as in `Pool.send_many`."""
    shape = shape_of(area.metric)
    checked = Checked([], {})
    for index, item in enumerate(given):
        try:
            if isinstance(item, Event):
                event = checking.event(item, shape)
            else:
                event, checked.warnings[index] = _read(item, shape)
            if live and event.time is not None:
                _check_live_time(item)
        except InputError as error:
            checked.outcomes.append(error)
        else:
            checked.outcomes.append(event)
    _check_locations(checked, area)
    return checked


def _read(record: Any, shape: Shape) -> tuple[Event, tuple[str, ...]]:
    line = read_record(1, record, shape, DEFAULTS, strict=True)
    if line.event is None:
        raise UnreadableError(f"{str(line.error).removesuffix('.')}.")
    return line.event, line.warnings


def _check_live_time(item: Event | dict[str, Any]) -> None:
    """This needs the time as it was written, as the checked one no longer shows whether it had a zone."""
    if isinstance(item, Event):
        written = item.time
    else:
        written = next(value for name, value in item.items() if key(name) == "time" and value is not None)
    try:
        values.live_time(written)
    except ValueError as problem:
        raise UnreadableError(f"time {problem}.") from None


def _check_locations(checked: Checked, area: Area) -> None:
    """Put a refusal in the place of each event whose location is unusable."""
    indices = [index for index, event in enumerate(checked.outcomes) if isinstance(event, Event)]
    events = checked.events
    for position, fault in area.own_faults(events).items():
        checked.outcomes[indices[position]] = refusal(events[position], fault)
    usable = checked.events
    warn_of_strays(area.strays(usable), lambda index: named(usable[index]))
