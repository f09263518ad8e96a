"""Turns what a caller hands over, a file or Python objects, into checked events."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from rmgraph import readers
from rmgraph.errors import InputError
from rmgraph.events import Add, Event, Request
from rmgraph.intake import checking
from rmgraph.metrics import Metric
from rmgraph.model.header import Header
from rmgraph.readers import ReadOptions, Shape

# A file's path ("-" is standard input); {id: location}; or events and (id, location[, capacity]) tuples.
Rows: TypeAlias = readers.Source | Mapping[Any, Any] | Iterable[Any]
Check: TypeAlias = Callable[[Sequence[Event], str], dict[int, InputError]]

log = logging.getLogger("rmgraph")


def shape_of(space: Header | Metric) -> Shape:
    if not space.dimensions:
        return Shape("place")
    return Shape("geo" if space.geographic else "coordinates", space.dimensions)


def take(
    rows: Rows,
    role: Literal["servers", "requests"],
    shape: Shape | None,
    options: ReadOptions | None,
    check: Check,
    strict: bool = False,
) -> tuple[list[Event], Shape | None]:
    """The events, and the shape of their locations if a file or the caller gave one.

    A `strict` reader refuses a time or a priority that it cannot read.
    """
    if isinstance(rows, str | os.PathLike):
        checked: list[Event] = []

        def check_points(points: readers.Points) -> dict[int, InputError]:
            checked[:] = points.events()
            return check(checked, points.name)

        points = readers.read_points(
            rows, role, shape, options or ReadOptions(), check_points, "strict" if strict else "file"
        )
        report_reading(points.name, points.warnings, points.skipped)
        return checked if len(checked) == len(points) else points.events(), points.shape
    if not isinstance(rows, Iterable):
        raise InputError(
            f"The {role} must be a file's path, a mapping of ids to locations, or rows; not {rows!r}."
        )
    events = [
        checking.event(_event(row, role, options.capacity if options else 1), shape)
        for row in (rows.items() if isinstance(rows, Mapping) else rows)
    ]
    refuse(events, check(events, f"The {role}"))
    return events, shape


def refuse(events: Sequence[Event], faults: dict[int, InputError]) -> None:
    if faults:
        first = min(faults)
        more = f" ({len(faults) - 1:,} more are bad too)" if len(faults) > 1 else ""
        raise type(faults[first])(f"{named(events[first])}: {str(faults[first]).removesuffix('.')}{more}.")


def named(event: Event) -> str:
    return f"{type(event).__name__} {getattr(event, 'id', '')!r}"


def one_by_one(
    given: Sequence[Any], shape: Shape, metric: Metric, sample: Sequence[float]
) -> list[Event | InputError]:
    """Each event checked on its own, or its refusal."""
    checked: list[Event | InputError] = []
    for event in given:
        try:
            checked.append(checking.event(event, shape))
        except InputError as error:
            checked.append(error)
    good = {index: event for index, event in enumerate(checked) if isinstance(event, Event)}
    indices = list(good)
    for at, fault in checking.own_place_faults(metric, sample, list(good.values())).items():
        checked[indices[at]] = InputError(f"{named(good[indices[at]])}: {str(fault).removesuffix('.')}.")
    return checked


def report_reading(name: str, warnings: list[str], skipped: list[str]) -> None:
    for message in (*warnings, *skipped[:5]):
        log.warning(message)
    if skipped:
        log.warning(f"Skipped {len(skipped):,} bad row{'s' * (len(skipped) > 1)} of {name}.")


def _event(row: Any, role: str, capacity: int) -> Any:
    if isinstance(row, Event):
        if role == "servers" and not isinstance(row, Add):
            raise InputError(f"Expected a server, not {row!r}.")
        return row
    if not isinstance(row, tuple | list) or len(row) not in ((2, 3) if role == "servers" else (2,)):
        raise InputError(
            f"Each of the {role} must be (id, location{'[, capacity]' * (role == 'servers')}), not {row!r}."
        )
    return Add(*(*row, capacity)[:3]) if role == "servers" else Request(*row)
