"""Turns what a caller hands over, a file or Python objects, into checked events."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from io import IOBase
from typing import Any, NamedTuple, TypeAlias

from rmgraph import readers
from rmgraph.errors import InputError, NotFoundError
from rmgraph.events import FIELDS, REQUIRED, SENDABLE, Add, Event, Request, named
from rmgraph.intake import arrays, checking
from rmgraph.intake.area import Area
from rmgraph.intake.space import shape_of
from rmgraph.intake.warnings import report_reading, warn_of_strays
from rmgraph.model.header import Header
from rmgraph.readers import ReadOptions, Shape
from rmgraph.readers.formats.detection import wrong_type
from rmgraph.readers.formats.frames import is_a
from rmgraph.readers.options import DEFAULTS, LENIENT, Role, Strictness
from rmgraph.values import shown

# A file's path ("-" is standard input); a DataFrame; an array of coordinates; {id: location}; or events and
# (id, location[, capacity]).
Rows: TypeAlias = readers.Source | Mapping[Any, Any] | Iterable[Any]
Warnings: TypeAlias = Mapping[int, Sequence[str]]  # by the index of their event
# It gets the events, a name for them all, and the reader's warnings. It returns the refusals, by index.
Check: TypeAlias = Callable[[Sequence[Event], str, Warnings], dict[int, InputError]]

_NEW_VEHICLES = (
    "`rmgraph ingest` adds new servers. If vehicles get new ids, as in a GBFS feed, run "
    "`rmgraph ingest --skip-bad-rows` on each snapshot first, in a pool with --silent-after"
)
_TAKEN = "a DataFrame, a mapping of ids to locations, or rows of (id, location)"


def strictness_of(header: Header) -> Strictness:
    """A pool that goes by the clock, or is strict, refuses a field that cannot be read."""
    is_strict = bool(header.settings.strict)
    return Strictness(every_field=header.has_timers or is_strict, pickup_at=header.may_book or is_strict)


class Taken(NamedTuple):
    events: list[Event]
    strays: dict[int, str]  # as `Area.strays` gives them


def take(
    rows: Rows, role: Role, area: Area, options: ReadOptions | None, check: Check | None = None
) -> list[Event]:
    """The events, if they pass the area's checks, or a `check` that takes their place."""
    return take_with_strays(rows, role, area, options, check).events


def take_with_strays(
    rows: Rows,
    role: Role,
    area: Area,
    options: ReadOptions | None,
    check: Check | None = None,
    strictness: Strictness = LENIENT,
) -> Taken:
    shape = shape_of(area.metric)
    rows = arrays.with_columns(rows, shape)

    def faults(events: Sequence[Event], name: str, warnings: Warnings) -> dict[int, InputError]:
        return area.faults(events, name) if check is None else check(events, name, warnings)

    if not readers.has_columns(rows):
        events = from_python(rows, role, shape, options)
        refuse(events, faults(events, f"The {role}", {}))
        strays = area.strays(events)
        warn_of_strays(strays, lambda index: named(events[index]))
        return Taken(events, strays)
    checked: list[Event] = []

    def check_points(points: readers.Points) -> dict[int, InputError]:
        checked[:] = points.events()
        return faults(checked, points.name, points.row_warnings)

    points = readers.read_points(rows, role, shape, options or ReadOptions(), check_points, strictness)
    report_reading(points.name, points.warnings, points.skipped)
    events = checked if len(checked) == len(points) else points.events()
    strays = area.strays(events)
    warn_of_strays(strays, lambda index: f"{points.where(index)}: {named(events[index])}")
    return Taken(events, strays)


def stray_warnings(events: Sequence[Event], strays: dict[int, str]) -> dict[int, str]:
    """For the answer to each event that is far outside the pool, by its index."""
    return {index: f"{named(events[index])} at {stray}" for index, stray in strays.items()}


def from_python(rows: Any, role: Role, shape: Shape | None, options: ReadOptions | None) -> list[Event]:
    if not _is_rows(rows):
        raise wrong_type(f"The {role}", _TAKEN, rows)
    return [
        checking.event(_event(row, role, options or DEFAULTS), shape)
        for row in (rows.items() if isinstance(rows, Mapping) else rows)
    ]


def numbered(locations: Any) -> Rows:
    """Locations without ids as rows. Anything else stays as it is."""
    is_bare = (
        _is_rows(locations) and not isinstance(locations, Mapping) and not readers.has_columns(locations)
    )
    return enumerate(locations) if is_bare else locations


def _is_rows(given: Any) -> bool:
    is_other = isinstance(given, bytes | IOBase) or is_a(given, "networkx.Graph")
    return isinstance(given, Iterable) and not is_other and getattr(given, "ndim", 1) != 0


def refuse(events: Sequence[Event], faults: dict[int, InputError]) -> None:
    if faults:
        first = min(faults)
        more = f" ({len(faults) - 1:,} more are bad too)" if len(faults) > 1 else ""
        raise refusal(events[first], faults[first], more)


def refusal(event: Event, fault: InputError, more: str = "") -> InputError:
    return type(fault)(f"{named(event)}: {str(fault).removesuffix('.')}{more}.")


def with_way_out(event: Event, fault: InputError, options: ReadOptions | None) -> InputError:
    """A snapshot or a tracker's export often has vehicles that the pool has not been given yet."""
    is_snapshot = options is not None and options.event == event.kind and event.subject == "server"
    if is_snapshot and isinstance(fault, NotFoundError):
        return NotFoundError(f"{str(fault).removesuffix('.')} ({_NEW_VEHICLES}).")
    return fault


def _event(row: Any, role: str, options: ReadOptions) -> Any:
    if isinstance(row, Event):
        if role == "servers" and not isinstance(row, Add):
            raise InputError(f"Expected a server, not {row!r}.")
        return row
    if not isinstance(row, tuple | list) or len(row) not in ((2, 3) if role == "servers" else (2,)):
        form = "(id, location[, capacity])" if role == "servers" else "(id, location)"
        raise InputError(
            f"Each of the {role} must be {form}, not {shown(row)}. "
            "A file's path, a DataFrame and a mapping of ids to locations are taken too."
        )
    if role == "servers":
        return Add(*(*row, options.capacity)[:3])
    return Request(*row) if options.event is None else _at_location(options.event, *row)


def _at_location(kind: str, id: Any, location: Any) -> Event:
    if "location" not in FIELDS[kind] or not set(REQUIRED[kind]) <= {"id", "location"}:
        raise InputError(
            f"Rows of (id, location) cannot be events of the kind {kind}. Pass the events themselves."
        )
    fields: dict[str, Any] = {"id": id, "location": location}
    return SENDABLE[kind](**fields)
