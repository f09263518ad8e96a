"""`ingest`: makes a pool from its first servers, or adds servers to the pool that is there."""

import json
import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np

from rmgraph import metrics, readers
from rmgraph.control import checking, intake, lifecycle
from rmgraph.control.batch import Batch
from rmgraph.control.controller import Controller, retry
from rmgraph.errors import InputError
from rmgraph.events import Add, Event
from rmgraph.matching import index, prices
from rmgraph.matching.matcher import check_t
from rmgraph.metrics import Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.readers import ReadOptions, Shape
from rmgraph.stores.records import Header


@dataclass
class Settings:
    """What the caller asked for. None leaves a setting to its default, or as the pool has it."""

    metric: str | None
    t: float | None
    network: readers.Source | Roads | None
    weight: str
    costs: readers.Source | Costs | None
    learn: bool
    reject_beyond: float | None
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
        if self.metric is not None and not kinds:
            metrics.formula(self.metric, 2 if self.metric == "geo" else 1)

    @cached_property
    def space(self) -> Metric | None:
        """The metric of the network or the table, if one was given."""
        source = self.network if self.costs is None else self.costs
        if isinstance(source, str | os.PathLike) and self.costs is None:
            source = readers.read_network(source, self.weight, self.options, intake.log.warning)
        elif isinstance(source, str | os.PathLike):
            source = readers.read_costs(source, self.options, intake.log.warning)
        return None if source is None else metrics.from_source(source)

    def shape(self) -> Shape | None:
        if self.space is not None:
            return intake.shape_of(self.space)
        shapes = {None: None, "geo": Shape("geo", 2), "line": Shape("coordinates", 1)}
        return shapes.get(self.metric, Shape("coordinates"))


def ingest(
    controller: Controller,
    rows: intake.Rows,
    settings: Settings,
    options: ReadOptions | None,
    allow_swapped: bool,
    progress: lifecycle.Progress,
) -> int:
    """Returns how many of the servers were new."""
    store = controller.store
    header = retry(lambda: store.header(controller.name))
    if header is None or not header.ready:
        pool, rows = prepare(controller.name, rows, settings, options, allow_swapped)
        if lifecycle.load(store, pool, progress):
            if not pool.header.triangle:
                intake.log.warning(
                    "These costs are not known to be a metric (one-way streets and most tables are not). "
                    "Matching works, but the paper's bound does not apply."
                )
            return len(pool.servers)
        header = controller.header()

    metric = controller.metric(header)
    _refuse_other_settings(header, metric, settings)

    def check(events: Sequence[Event], name: str) -> dict[int, str]:
        checking.refuse_swapped([] if allow_swapped else header.sample, events, name)
        bad = checking.place_faults(metric, events)
        return retry(lambda: checking.stored_faults(store, header, events, bad))

    events, _ = intake.take(rows, "servers", intake.shape_of(header), options, check)

    def add(batch: Batch) -> int:
        batch.apply(events)
        if settings.learn:
            batch.pricer.learn()
        draft = batch.draft
        if not draft.header.assigned and 2 * len(draft.added) > draft.header.servers:
            draft.header.spacing = index.spacing(metric, draft.working.state.server_points[list(draft.added)])
        return len(draft.added)

    try:
        return controller.write(header, add, "auto")
    finally:
        if not header.assigned:  # the spacing may have changed
            controller.forget()


def prepare(
    name: str, rows: intake.Rows, settings: Settings, options: ReadOptions | None, allow_swapped: bool
) -> tuple[lifecycle.Snapshot, list[Add]]:
    space = settings.space

    def check(events: Sequence[Event], name: str) -> dict[int, str]:
        if space is not None and isinstance(space.source, Roads) and space.geographic and not allow_swapped:
            checking.refuse_swapped(lifecycle.sample(space.source.locations), events, name)
        return {} if space is None else checking.place_faults(space, events)

    events, shape = intake.take(rows, "servers", settings.shape(), options, check)
    servers = [event for event in events if isinstance(event, Add)]
    if not servers:
        raise InputError("A new pool needs at least one server, and none was given.")
    if space is None and shape is not None and shape.kind == "place":
        raise InputError("Servers at named places need a --costs table or a --network.")
    default = "geo" if shape is not None and shape.kind == "geo" else "euclidean"
    metric = space or metrics.formula(settings.metric or default, len(servers[0].location))
    ids, locations = [server.id for server in servers], [server.location for server in servers]
    if space is None:
        intake.refuse(servers, metric.faults(locations, servers=True))
    if len(set(ids)) < len(ids):
        first = {id: row for row, id in reversed(list(enumerate(ids)))}
        intake.refuse(servers, {row: "duplicate id" for row, id in enumerate(ids) if first[id] != row})
    pool = lifecycle.new_pool(name, metric, settings.t or 3.0, ids, locations, [s.capacity for s in servers])
    pool.header = replace(
        pool.header,
        reject_beyond=None if settings.reject_beyond is None else float(settings.reject_beyond),
        pricing=json.dumps(asdict(prices.learning(prices.Pricing(), 0))) if settings.learn else None,
    )
    return pool, servers


def _refuse_other_settings(pool: Header, metric: Metric, settings: Settings) -> None:
    asked = {
        "metric": (settings.space.name if settings.space else settings.metric, pool.metric),
        "t": (settings.t, pool.t),
        "--reject-beyond": (settings.reject_beyond, pool.reject_beyond),
    }
    for name, (given, stored) in asked.items():
        if given is not None and given != stored:
            raise InputError(
                f"Pool {pool.name!r} has {name} {'unset' if stored is None else stored}, not {given}, "
                "and that is fixed when a pool is made. Leave it out, or choose another --pool."
            )
    if settings.space is not None:
        parts = zip(vars(settings.space.source).values(), vars(metric.source).values(), strict=True)
        if not all(np.array_equal(given, stored) for given, stored in parts):
            raise InputError(
                f"Pool {pool.name!r} was made with another {pool.metric}. "
                "Leave it out, or choose another --pool."
            )
