"""Reads the files of a comparison, with the checks that `ingest` and `match` make."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rmgraph import metrics, readers
from rmgraph.analysis.scenario import Scenario, fixed_fleet, side
from rmgraph.analysis.trips import TripLog
from rmgraph.errors import InputError
from rmgraph.events import Event, Request
from rmgraph.inside import store_name
from rmgraph.intake import checking, taking
from rmgraph.intake.settings import Settings
from rmgraph.matching import simulate
from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model import frame
from rmgraph.pool import Pool
from rmgraph.readers import ReadOptions, Source


def _settings(metric: str | Roads | Costs | None) -> Settings:
    if isinstance(metric, Roads):
        return Settings(network=metric)
    return Settings(costs=metric) if isinstance(metric, Costs) else Settings(metric)


def read_scenario(
    servers: Source,
    requests: Source,
    metric: str | Roads | Costs | None,
    options: tuple[ReadOptions, ReadOptions],
    allow_swapped: bool,
) -> Scenario:
    settings = _settings(metric)
    pool = settings.new_pool("compare", servers, options[0], allow_swapped)
    fleet = pool.servers
    space = settings.space or metrics.formula(pool.header.metric, pool.header.dimensions)
    asked = _requests(requests, space, [] if allow_swapped else pool.header.sample, options[1])
    return fixed_fleet(
        space,
        side(space, [s.id for s in fleet], [s.location for s in fleet], servers=True),
        np.array([server.capacity for server in fleet], np.int64),
        side(space, [r.id for r in asked], [r.location for r in asked], servers=False),
    )


def read_history(
    history: Source | ArrayLike, scenario: Scenario, options: ReadOptions, allow_swapped: bool
) -> Floats:
    """The points of past requests, from a file or an array."""
    metric = scenario.metric
    if isinstance(history, str | os.PathLike):
        sample = frame.sample(scenario.servers.locations) if metric.geographic else []
        options = replace(options.without("id", "needs"), order_by=None)  # ids may repeat
        past = _requests(history, metric, [] if allow_swapped else sample, options)
        points = side(metric, [r.id for r in past], [r.location for r in past], servers=False).points
    else:
        fleet = np.asarray(scenario.servers.locations[:1])
        points = simulate.embed(fleet, history, metric.source or metric.name)[2]
    if not len(points):
        raise InputError("The history holds no requests.")
    return points


def _requests(source: Source, metric: Metric, sample: list[float], options: ReadOptions) -> list[Request]:
    def check(events: Sequence[Event], name: str) -> dict[int, InputError]:
        if not all(isinstance(event, Request) for event in events):
            raise InputError(
                f"{name} holds changes to the fleet. Match it into a pool, and compare the pool."
            )
        if any(getattr(event, "needs", ()) for event in events):
            taking.log.warning(
                f"The needs in {name} are not counted. Match it into a pool, and compare the pool."
            )
        return checking.place_faults(metric, sample, events, name)

    events, _ = taking.take(
        source, "requests", taking.shape_of(metric), options.without("time", "priority", "data"), check
    )
    return [event for event in events if isinstance(event, Request)]


def read_trip_log(source: Source, metric: str | Roads | Costs | None, options: ReadOptions) -> TripLog:
    settings = _settings(metric)
    trips = readers.read_trips(source, options)
    geo = trips.shape.kind == "geo"
    name = settings.metric or ("geo" if geo else "euclidean")
    space = settings.space or metrics.formula(name, trips.pickups.shape[1])
    if taking.shape_of(space) != trips.shape:
        has = "latitudes and longitudes" if geo else f"{trips.shape.dimensions} plain coordinate(s)"
        raise InputError(f"The trips have {has}, which the metric {space.name} does not take.")
    if geo and readers.looks_swapped(trips.dropoffs, trips.pickups):
        raise InputError("Latitude and longitude look swapped at one end of the trips. Check --column.")

    faults = space.faults(trips.pickups, servers=False) | space.faults(trips.dropoffs, servers=True)
    refused = [f"Trip {trip + 1:,} in order of time: {faults[trip]}." for trip in sorted(faults)]
    if refused and not options.skip_bad_rows:
        raise InputError(f"{refused[0]} Fix the row, or pass --skip-bad-rows.")
    taking.report_reading("the trips", trips.warnings, trips.skipped + refused)
    kept = np.setdiff1d(np.arange(len(trips)), list(faults))
    if not len(kept):
        raise InputError("The file holds no usable trips.")
    return TripLog(space, trips.pickups[kept], trips.dropoffs[kept], trips.start[kept], trips.end[kept])


def described(given: Mapping[str, object]) -> tuple[str, ...]:
    """Each input in a few words. A report gets passed around, so a file goes by its name alone."""
    words = []
    for role, value in given.items():
        if isinstance(value, Pool):
            store = store_name(value)
            words.append(f"Pool {value.name} in {store if '://' in store else os.path.basename(store)}")
        elif isinstance(value, Roads):
            words.append(f"{role}: a network of {len(value.nodes):,} junctions")
        elif isinstance(value, Costs):
            words.append(
                f"{role}: a table of {len(value.server_places):,} by {len(value.request_places):,} places"
            )
        elif value is not None and role != "Costs":
            words.append(
                f"{role}: {os.path.basename(value) if isinstance(value, str | os.PathLike) else 'an array'}"
            )
    return tuple(words)
