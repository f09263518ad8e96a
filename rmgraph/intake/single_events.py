"""Checks events that are independent of each other, so that a bad one does not stop the rest."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rmgraph import rights, values
from rmgraph.errors import InputError, UnreadableError
from rmgraph.events import Event, Heartbeat
from rmgraph.intake import checking, senders
from rmgraph.intake.area import Area
from rmgraph.intake.conversion import refusal, stray_warnings, strictness_of
from rmgraph.intake.space import shape_of
from rmgraph.model.header import Header
from rmgraph.readers.column_names import key
from rmgraph.readers.options import DEFAULTS
from rmgraph.readers.points.stream import StreamLine, read_record
from rmgraph.rights import SentBy


class Checked(NamedTuple):
    outcomes: list[Event | InputError]  # each event, or its refusal
    events: list[Event]  # those that have passed
    warnings: dict[int, list[str]]  # by their index among those
    strays: list[str]  # those of the warnings that are about a place far outside
    senders: dict[int, str]  # by that index too


def check(given: Sequence[Any], header: Header, area: Area, live: bool) -> Checked:
    """Each item is an event, the JSON object of one, or a good line of a stream. It may be in a `SentBy`.

    `live` is as in `Pool.send_many`.
    """
    outcomes: list[Event | InputError] = []
    warnings = {}
    for index, item in enumerate(given):
        try:
            event, warnings[index] = _checked(item, header, live)
        except InputError as error:
            outcomes.append(error)
        else:
            outcomes.append(event)

    indices, events = _passed(outcomes)
    for position, fault in area.own_faults(events).items():
        outcomes[indices[position]] = refusal(events[position], fault)
    indices, events = _passed(outcomes)
    kept = {position: list(warnings[index]) for position, index in enumerate(indices) if warnings[index]}
    strays = stray_warnings(events, area.strays(events))
    for position, stray in strays.items():
        kept.setdefault(position, []).append(stray)
    sent_by = {
        position: given[index].server
        for position, index in enumerate(indices)
        if type(given[index]) is SentBy
    }
    return Checked(outcomes, events, kept, list(strays.values()), sent_by)


def _checked(item: Any, header: Header, live: bool) -> tuple[Event, Sequence[str]]:
    if isinstance(item, SentBy):
        if isinstance(item.event, Heartbeat):  # which the service has made, and no caller can send
            return item.event, ()
        event, warnings = _checked(senders.signed(item), header, live)
        rights.check_event(event, item.server)
        return event, warnings
    event, warnings = _read(item, header, live)
    if live:
        _check_live_times(item, event, header)
    return event, warnings


def _passed(outcomes: list[Event | InputError]) -> tuple[list[int], list[Event]]:
    passed = {index: event for index, event in enumerate(outcomes) if isinstance(event, Event)}
    return list(passed), list(passed.values())


def _read(item: Any, header: Header, live: bool) -> tuple[Event, Sequence[str]]:
    shape = shape_of(header)
    if isinstance(item, Event):
        return checking.event(item, shape), ()
    if isinstance(item, StreamLine):  # its pool may have been made anew since it was read
        return checking.event(item.event, shape), item.warnings
    strictness = strictness_of(header)._replace(every_field=True, iso_times=live)
    line = read_record(1, item, shape, DEFAULTS, strictness)
    if line.event is None:
        raise UnreadableError(f"{str(line.error).removesuffix('.')}.")
    return line.event, line.warnings


def _check_live_times(item: Event | dict[str, Any], event: Event, header: Header) -> None:
    if event.time is not None:
        _check_as_written(item, "time", values.live_time)
    if header.may_book and getattr(event, "pickup_at", None) is not None:
        _check_as_written(item, "pickup_at", values.zoned_time)
    if getattr(event, "until", None) is not None:
        _check_as_written(item, "until", values.zoned_time)


def _check_as_written(item: Event | dict[str, Any], field: str, check: Callable[[Any], float]) -> None:
    """A time that has been checked no longer shows whether it had a zone."""
    if isinstance(item, Event):
        written = getattr(item, field)
    else:
        written = next(value for name, value in item.items() if key(name) == key(field) and value is not None)
    try:
        check(written)
    except ValueError as problem:
        raise UnreadableError(f"{field} {problem}.") from None
