"""Reads the files of a comparison, with the checks that `ingest` and `match` make."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rmgraph import metrics, readers
from rmgraph.analysis.arrays import by_name
from rmgraph.analysis.replay.scenario import Scenario, fixed_fleet, side
from rmgraph.analysis.replay.trips import TripLog
from rmgraph.errors import InputError
from rmgraph.events import Event, Request
from rmgraph.inside import store_name
from rmgraph.intake import conversion
from rmgraph.intake.area import Area
from rmgraph.intake.settings import Settings
from rmgraph.intake.space import Space, shape_of, suited, usual_formula
from rmgraph.matching import simulate
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model import frame
from rmgraph.pool import Pool
from rmgraph.readers import ReadOptions, Source


def read_scenario(
    servers: Source,
    requests: Source,
    space: Space,
    options: tuple[ReadOptions, ReadOptions],
    allow_swapped: bool,
) -> Scenario:
    pool, metric = Settings(space).new_pool("compare", servers, options[0], allow_swapped)
    fleet = pool.servers
    asked = _requests(requests, Area.of(pool.header, metric, allow_swapped), options[1])
    return fixed_fleet(
        metric,
        side(metric, [s.id for s in fleet], [s.location for s in fleet], servers=True),
        np.array([server.capacity for server in fleet], np.int64),
        side(metric, [r.id for r in asked], [r.location for r in asked], servers=False),
    )


def read_history(history: Source, scenario: Scenario, options: ReadOptions, allow_swapped: bool) -> Floats:
    """The points of past requests, from a file, a DataFrame or an array."""
    metric = scenario.metric
    options = replace(options.without("id", "needs"), order_by=None)  # ids may repeat
    history = by_name(history, metric.source or metric.name, options)
    if readers.has_columns(history):
        sample = frame.sample(scenario.servers.locations) if metric.geographic else []
        past = _requests(history, Area(metric, sample, allow_swapped), options)
        points = side(metric, [r.id for r in past], [r.location for r in past], servers=False).points
    else:
        fleet = np.asarray(scenario.servers.locations[:1])
        points = simulate.embed(fleet, history, metric.source or metric.name)[2]
    if not len(points):
        raise InputError("The history holds no requests.")
    return points


def _requests(source: Source, area: Area, options: ReadOptions) -> list[Request]:
    def check(events: Sequence[Event], name: str) -> dict[int, InputError]:
        if not all(isinstance(event, Request) for event in events):
            raise InputError(
                f"{name} holds changes to the fleet. Match it into a pool, and compare the pool."
            )
        if any(getattr(event, "needs", ()) for event in events):
            conversion.log.warning(
                f"The needs in {name} are not counted. Match it into a pool, and compare the pool."
            )
        return area.faults(events, name)

    events = conversion.take(source, "requests", area, options.without("time", "priority", "data"), check)
    return [event for event in events if isinstance(event, Request)]


def read_trip_log(source: Source, given: Space, options: ReadOptions) -> TripLog:
    trips = readers.read_trips(source, options)
    geo = trips.shape.kind == "geo"
    if isinstance(given, Roads):
        given = suited(given, lambda shape: shape == trips.shape)
    if isinstance(given, Roads | Costs):
        space = metrics.from_source(given)
    else:
        space = metrics.formula(given or usual_formula(trips.shape), trips.pickups.shape[1])
    if shape_of(space) != trips.shape:
        has = "latitudes and longitudes" if geo else f"{trips.shape.dimensions} plain coordinate(s)"
        raise InputError(f"The trips have {has}, which the metric {space.name} does not take.")
    if geo and readers.looks_swapped(trips.dropoffs, trips.pickups):
        raise InputError("Latitude and longitude look swapped at one end of the trips. Check --column.")

    faults = space.faults(trips.pickups, servers=False) | space.faults(trips.dropoffs, servers=True)
    refused = [f"Trip {trip + 1:,} in order of time: {faults[trip]}." for trip in sorted(faults)]
    if refused and not options.skip_bad_rows:
        raise InputError(f"{refused[0]} Fix the row, or pass --skip-bad-rows.")
    conversion.report_reading("the trips", trips.warnings, trips.skipped + refused)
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
            kind = "a DataFrame" if readers.has_columns(value) else "an array"
            words.append(
                f"{role}: {os.path.basename(value) if isinstance(value, str | os.PathLike) else kind}"
            )
    return tuple(words)
