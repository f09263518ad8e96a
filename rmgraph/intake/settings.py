"""The settings that a caller asks of a pool, and the new pool that they make with its first servers."""

import math
import numbers
import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rmgraph import metrics, readers, values
from rmgraph.errors import ConflictError, InputError
from rmgraph.events import Add, Configure
from rmgraph.intake import checking, taking
from rmgraph.matching import prices
from rmgraph.matching.matcher import check_t
from rmgraph.metrics import Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model import adjustable, frame
from rmgraph.model.header import NEW, Header
from rmgraph.model.snapshot import Snapshot, new_pool
from rmgraph.readers import ReadOptions, Shape
from rmgraph.readers.rows import as_locations


@dataclass
class Settings:
    """What the caller asked for. None leaves a setting to its default, or as the pool has it."""

    metric: str | None = None
    t: float | None = None
    network: readers.Source | Roads | None = None
    weight: str = "length"
    costs: readers.Source | Costs | None = None
    adjustable: Configure = field(default_factory=Configure)  # what `configure` can change later
    reject_beyond: float | None = None
    dimensions: int | None = None  # of an empty pool
    options: ReadOptions = field(default_factory=ReadOptions)  # for the network or the table

    def __post_init__(self) -> None:
        self.t = None if self.t is None else check_t(self.t)
        limit = self.reject_beyond
        if limit is not None and not (isinstance(limit, numbers.Real) and 0 <= float(limit) < math.inf):
            raise InputError(f"--reject-beyond must be a finite distance of 0 or more, not {limit!r}.")
        kinds = {
            name for name, given in (("network", self.network), ("table", self.costs)) if given is not None
        }
        if len(kinds | ({self.metric} - {None})) > 1:
            raise InputError("Give only one of --metric, --network and --costs.")
        if self.options.gaps is not None and self.costs is None:
            raise InputError("--gaps goes with --costs.")
        if self.metric is not None and not kinds:
            metrics.formula(self.metric, 2 if self.metric == "geo" else 1)

    @cached_property
    def space(self) -> Metric | None:
        """The metric of the network or the table, if one was given."""
        source = self.network if self.costs is None else self.costs
        if isinstance(source, str | os.PathLike) and self.costs is None:
            source = readers.read_network(source, self.weight, self.options, taking.log.warning)
        elif isinstance(source, str | os.PathLike):
            source = readers.read_costs(source, self.options, taking.log.warning)
        return None if source is None else metrics.from_source(source)

    def shape(self) -> Shape | None:
        if self.space is not None:
            return taking.shape_of(self.space)
        shapes = {None: None, "geo": Shape("geo", 2), "line": Shape("coordinates", 1)}
        return shapes.get(self.metric, Shape("coordinates"))

    def new_pool(
        self, name: str, rows: taking.Rows, options: ReadOptions | None, allow_swapped: bool
    ) -> Snapshot:
        ids, locations, capacities, more, shape = self._first_servers(rows, options, allow_swapped)
        if not ids:
            raise InputError(
                "A new pool needs at least one server, and none was given. `rmgraph create` makes an empty "
                "one."
            )
        if self.space is None and shape is not None and shape.kind == "place":
            raise InputError("Servers at named places need a --costs table or a --network.")
        default = "geo" if shape is not None and shape.kind == "geo" else "euclidean"
        metric = self.space or metrics.formula(self.metric or default, len(locations[0]))
        is_file = isinstance(rows, str | os.PathLike)
        # A reader has checked a file's ids and numbers, and a network or table its places.
        faults = {} if self.space or is_file else metric.faults(locations, servers=True)
        if not faults and not is_file and len(set(ids)) < len(ids):
            first = {id: row for row, id in reversed(list(enumerate(ids)))}
            faults = {row: "duplicate id" for row, id in enumerate(ids) if first[id] != row}
        if faults:
            taking.refuse(
                list(map(Add, ids, locations)), {row: InputError(why) for row, why in faults.items()}
            )
        stored: dict[str, list[Any]] = {
            "tags": [list(tags) if tags else None for tags in more.get("tags", ())],
            "data": list(map(values.data_text, more.get("data", ()))),
        }
        return self._configured(new_pool(name, metric, self.t or 3.0, ids, locations, capacities, **stored))

    def empty_pool(self, name: str) -> Snapshot:
        if self.space is None and self.metric is None:
            raise InputError("An empty pool needs one of --metric, --network and --costs.")
        dimensions = checking.count(
            1 + (self.metric != "line") if self.dimensions is None else self.dimensions, "--dimensions"
        )
        metric = self.space or metrics.formula(self.metric or "", dimensions)
        return self._configured(new_pool(name, metric, self.t or 3.0, [], [], []))

    def _configured(self, pool: Snapshot) -> Snapshot:
        for name, value in adjustable.changes(pool.header, self.adjustable).items():
            setattr(pool.header, name, value)
        pool.header.reject_beyond = None if self.reject_beyond is None else float(self.reject_beyond)
        if self.adjustable.learn:
            pool.header.pricing, pool.header.guard = prices.learning(prices.Pricing(), 0).text(), NEW
        return pool

    def _first_servers(
        self, rows: taking.Rows, options: ReadOptions | None, allow_swapped: bool
    ) -> tuple[list[str], list[Any], list[int], dict[str, list[Any]], Shape | None]:
        """Their ids, locations, capacities and other fields, and the shape of their locations if that is
        known.
        """
        space = self.space
        if space is None and isinstance(rows, str | os.PathLike):  # the reader's own checks are all it takes
            points = readers.read_points(rows, "servers", self.shape(), options or ReadOptions())
            taking.report_reading(points.name, points.warnings, points.skipped)
            return (
                points.ids,
                as_locations(points.locations),
                points.capacities.tolist(),
                points.extras,
                points.shape,
            )
        on_roads = (
            space is not None and isinstance(space.source, Roads) and space.geographic and not allow_swapped
        )
        sample = frame.sample(space.source.locations) if on_roads else []  # type: ignore[union-attr]
        events, shape = taking.take(
            rows,
            "servers",
            self.shape(),
            options,
            lambda events, name: checking.place_faults(space, sample, events, name) if space else {},
        )
        servers = [event for event in events if isinstance(event, Add)]
        ids, locations, capacities, tags, data = (
            [getattr(server, name) for server in servers]
            for name in ("id", "location", "capacity", "tags", "data")
        )
        return ids, locations, capacities, {"tags": tags, "data": data}, shape

    def refuse_other(self, pool: Header, metric: Metric) -> None:
        """Refuse to change what is fixed in a pool that is there."""
        asked = {
            "metric": (self.space.name if self.space else self.metric, pool.metric),
            "--dimensions": (self.dimensions, pool.dimensions),
            "t": (self.t, pool.t),
            "--reject-beyond": (self.reject_beyond, pool.reject_beyond),
        }
        for name, (given, stored) in asked.items():
            if given is not None and given != stored:
                raise InputError(
                    f"Pool {pool.name!r} has {name} {'unset' if stored is None else stored}, not {given}, "
                    "and that is fixed when a pool is made. Leave it out, or choose another --pool."
                )
        if self.space is not None:
            parts = zip(vars(self.space.source).values(), vars(metric.source).values(), strict=True)
            if not all(np.array_equal(given, stored) for given, stored in parts):
                raise InputError(
                    f"Pool {pool.name!r} was made with another {pool.metric}. "
                    "Leave it out, or choose another --pool."
                )

    def refuse_adjusting(self, pool: Header) -> None:
        """`create` leaves a pool that is there as it is."""
        flags = list(map(adjustable.flag, adjustable.changes(pool, self.adjustable)))
        flags += ["--learn"] if self.adjustable.learn and not prices.parse(pool.pricing).learn else []
        if flags:
            raise ConflictError(
                f"Pool {pool.name!r} is there already, with another {flags[0]}. `rmgraph configure` changes "
                "that."
            )
