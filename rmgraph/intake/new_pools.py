"""What a caller asks of a pool, and the new pool that they make with its first servers."""

import math
import numbers
from dataclasses import dataclass, field
from typing import Any

from rmgraph import metrics, readers, values
from rmgraph.errors import InputError
from rmgraph.events import Configure, Event
from rmgraph.intake import arrays, checking, conversion, warnings
from rmgraph.intake import space as spaces
from rmgraph.intake.area import Area, lone_servers
from rmgraph.intake.space import Space
from rmgraph.matching.matcher import check_t
from rmgraph.metrics import Metric
from rmgraph.metrics.sources import Costs, Roads, are_alike
from rmgraph.model import frame
from rmgraph.model.header import Header
from rmgraph.model.snapshot import Snapshot, new_pool
from rmgraph.readers import ReadOptions
from rmgraph.readers.points.rows import as_locations

# Earlier releases did not keep these parts of a map or a table, and no cost depends on them.
_NEWER_PARTS = ("unit", "reading", "metres", "plan", "chains", "street_names")
_NO_SERVERS = "A new pool needs at least one server, and none was given. `rmgraph create` makes an empty one."


@dataclass
class PoolOptions:
    """What the caller asked for. None leaves a setting to its default, or as the pool has it."""

    space: Space = None
    t: float | None = None
    settings: Configure = field(default_factory=Configure)  # what `configure` can change later
    reject_beyond: float | None = None
    dimensions: int | None = None  # of an empty pool

    def __post_init__(self) -> None:
        self.t = None if self.t is None else check_t(self.t)
        limit = self.reject_beyond
        if limit is not None and not (isinstance(limit, numbers.Real) and 0 <= float(limit) < math.inf):
            raise InputError(f"--reject-beyond must be a finite distance of 0 or more, not {limit!r}.")

    def new_pool(
        self, name: str, rows: conversion.Rows, options: ReadOptions, allow_swapped: bool
    ) -> tuple[Snapshot, Metric]:
        space = self.space
        rows = arrays.with_columns(rows, spaces.shape(space))
        if readers.has_columns(rows):
            rows = readers.open_points(rows, options)
            space = spaces.suited_to(space, rows, options)
        if isinstance(space, Roads | Costs):
            metric = metrics.from_source(space)
            on_roads = isinstance(metric.source, Roads) and metric.source.geo
            sample = frame.sample(metric.source.locations) if on_roads else []  # type: ignore[union-attr]
            fleet = _columns(conversion.take(rows, "servers", Area(metric, sample, allow_swapped), options))
        else:
            metric, fleet = _by_formula(space, rows, options)
        ids, locations, capacities = (fleet[name] for name in ("id", "location", "capacity"))
        stored: dict[str, list[Any]] = {
            "tags": [list(tags) if tags else None for tags in fleet.get("tags", ())],
            "data": list(map(values.data_text, fleet.get("data", ()))),
            "bearing": fleet.get("bearing", []),
        }
        snapshot = new_pool(name, metric, self.t or 3.0, ids, locations, capacities, **stored)
        return self._with_limit(snapshot), metric

    def empty_pool(self, name: str) -> Snapshot:
        if self.space is None:
            raise InputError("An empty pool needs one of --metric, --network and --costs.")
        usual = 1 if self.space == "line" else 2
        dimensions = checking.count(usual if self.dimensions is None else self.dimensions, "--dimensions")
        space = self.space
        metric = metrics.formula(space, dimensions) if isinstance(space, str) else metrics.from_source(space)
        return self._with_limit(new_pool(name, metric, self.t or 3.0, [], [], []))

    def _with_limit(self, snapshot: Snapshot) -> Snapshot:
        snapshot.header.reject_beyond = None if self.reject_beyond is None else float(self.reject_beyond)
        return snapshot

    def refuse_other(self, header: Header, metric: Metric) -> None:
        """Refuse to change what is fixed in a pool that is there."""
        space = self.space
        if isinstance(space, Roads):
            space = spaces.suited(space, lambda shape: shape == spaces.shape_of(header))
        given_metric = metrics.from_source(space) if isinstance(space, Roads | Costs) else None
        asked = {
            "metric": (given_metric.name if given_metric else space, header.metric),
            "--dimensions": (self.dimensions, header.dimensions),
            "t": (self.t, header.t),
            "--reject-beyond": (self.reject_beyond, header.reject_beyond),
        }
        for name, (given, stored) in asked.items():
            if given is not None and given != stored:
                raise InputError(
                    f"Pool {header.name!r} has {name} {'unset' if stored is None else stored}, not {given}, "
                    "and that is fixed when a pool is made. Leave it out, or choose another --pool."
                )
        stored_source = metric.original.roads if hasattr(metric, "original") else metric.source
        if given_metric is None or are_alike(given_metric.source, stored_source, ignoring=_NEWER_PARTS):
            return
        if not _may_be_read_earlier(given_metric.source, stored_source):
            way_out = ", or replace the map with `rmgraph configure --network`" * (header.metric == "network")
            raise InputError(
                f"Pool {header.name!r} was made with another {header.metric}. "
                f"Leave it out, or choose another --pool{way_out}."
            )
        warnings.log.warning(f"Pool {header.name!r} keeps its map, as an earlier rmgraph has read it.")


def _may_be_read_earlier(given: Any, stored: Any) -> bool:
    """Earlier releases read fewer of an extract's tags. Most of their streets are there, at like costs."""
    if not isinstance(stored, Roads) or stored.stops is not None or given.stops is None:
        return False
    costs, earlier = (
        {
            (roads.nodes[tail], roads.nodes[head]): length
            for tail, head, length in zip(roads.tails, roads.heads, roads.lengths.tolist(), strict=True)
        }
        for roads in (given, stored)
    )
    alike = sum(math.isclose(costs.get(ends, -1), cost, rel_tol=0.2) for ends, cost in earlier.items())
    return (given.unit, given.snap) == (stored.unit, stored.snap) and 2 * alike >= len(earlier)


def _by_formula(
    name: str | None, rows: conversion.Rows, options: ReadOptions
) -> tuple[Metric, dict[str, list[Any]]]:
    """The first servers by column, and the metric for their kind of location."""
    shape = spaces.shape(name)
    if not readers.has_columns(rows):
        events = conversion.from_python(rows, "servers", shape, options)
        fleet = _columns(events)
        metric = metrics.formula(name or "euclidean", len(fleet["location"][0]))
        conversion.refuse(events, Area(metric).faults(events, "The servers"))
        warnings.warn_of_strays(
            lone_servers(metric, fleet["location"]), lambda row: f"Server {fleet['id'][row]!r}"
        )
        return metric, fleet
    points = readers.read_points(rows, "servers", shape, options)  # the reader's own checks are all it takes
    warnings.report_reading(points.name, points.warnings, points.skipped)
    if not len(points):
        raise InputError(_NO_SERVERS)
    if isinstance(points.locations, list):
        raise InputError("Servers at named places need a --costs table or a --network.")
    metric = metrics.formula(name or spaces.usual_formula(points.shape), points.locations.shape[1])
    strays = lone_servers(metric, points.locations)
    warnings.warn_of_strays(strays, lambda row: f"{points.where(row)}: Server {points.ids[row]!r}")
    fleet = {
        "id": points.ids,
        "location": as_locations(points.locations),
        "capacity": points.capacities.tolist(),
    }
    return metric, fleet | points.extras


def _columns(servers: list[Event]) -> dict[str, list[Any]]:
    if not servers:
        raise InputError(_NO_SERVERS)
    names = ("id", "location", "capacity", "tags", "data", "bearing")
    fleet = {name: [getattr(server, name) for server in servers] for name in names}
    first = {id: row for row, id in reversed(list(enumerate(fleet["id"])))}
    repeats = (row for row, id in enumerate(fleet["id"]) if first[id] != row)
    conversion.refuse(servers, {row: InputError("duplicate id") for row in repeats})
    return fleet
