"""Reads the files of a comparison, with the checks that `ingest` and `match` make."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rmgraph import metrics, readers
from rmgraph.analysis.arrays import POOL_ONLY_COLUMNS, check_plain_requests, table_or_array
from rmgraph.analysis.replay.scenario import Scenario, Side, embed_side, fixed_fleet_scenario
from rmgraph.analysis.replay.trips import TripLog, speed_on
from rmgraph.errors import InputError
from rmgraph.events import Event, Request, shown
from rmgraph.intake import conversion, warnings
from rmgraph.intake.area import Area, lone_servers
from rmgraph.intake.new_pools import PoolOptions
from rmgraph.intake.space import Space, shape, shape_of, suited, usual_formula
from rmgraph.matching import simulate
from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model import frame
from rmgraph.pool import Pool
from rmgraph.readers import ReadOptions, Source
from rmgraph.readers.options import PLACE
from rmgraph.readers.points.trip_columns import LAT_LON_FLAGS

_FAR_TRIPS_NAMED = 5


def scenario_from_tables(
    servers: Source,
    requests: Source,
    space: Space,
    options: tuple[ReadOptions, ReadOptions],
    allow_swapped: bool,
) -> Scenario:
    """A fixed fleet and its requests, from two files or DataFrames."""
    server_options, request_options = options
    snapshot, metric = PoolOptions(space).new_pool("compare", servers, server_options, allow_swapped)
    area = Area.of(snapshot.header, metric, allow_swapped)
    request_side = _read_requests(requests, metric, area, request_options)
    ids = [server.id for server in snapshot.servers]
    locations = [server.location for server in snapshot.servers]
    slots = np.array([server.capacity for server in snapshot.servers], np.int64)
    return fixed_fleet_scenario(metric, embed_side(metric, ids, locations, servers=True), slots, request_side)


def read_history(history: Source, scenario: Scenario, options: ReadOptions, allow_swapped: bool) -> Floats:
    """The points of past requests, from a file, a DataFrame or an array."""
    metric = scenario.metric
    space = metric.source or metric.name
    options = replace(options.without("id", "needs"), order_by=None)  # ids may repeat
    history = table_or_array(history, space, options)
    if readers.has_columns(history):
        sample = frame.sample(scenario.servers.locations) if metric.geographic else []
        points = _read_requests(history, metric, Area(metric, sample, allow_swapped), options).points
    else:
        # One server is enough for `embed` to check that the history has as many coordinates.
        one_server = np.asarray(scenario.servers.locations[:1])
        _, _, points = simulate.embed(one_server, history, space)
    if not len(points):
        raise InputError("The history holds no requests.")
    return points


def _read_requests(source: Source, metric: Metric, area: Area, options: ReadOptions) -> Side:
    def check(events: Sequence[Event], name: str, warnings: conversion.Warnings) -> dict[int, InputError]:
        check_plain_requests(
            name,
            has_fleet_changes=not all(isinstance(event, Request) for event in events),
            has_needs=any(getattr(event, "needs", ()) for event in events),
            advice="Match it into a pool, and compare the pool.",
        )
        return area.faults(events, name)

    events = conversion.take(source, "requests", area, options.without(*POOL_ONLY_COLUMNS), check)
    requests = [event for event in events if isinstance(event, Request)]
    ids = [request.id for request in requests]
    locations = [request.location for request in requests]
    return embed_side(metric, ids, locations, servers=False)


def read_trip_log(
    source: Source, space: Space, options: ReadOptions, speed: float | None
) -> tuple[TripLog, bool]:
    """The trips that the metric can measure, and whether the file says when they end.

    Any other trip is an error, unless bad rows are skipped. One without an end lasts its cost over the speed.
    """
    trips = readers.read_trips(source, options, named=shape(space) == PLACE)
    is_geo = trips.shape.kind == "geo"
    metric = _metric_for(trips, space)
    if is_geo and readers.looks_swapped(trips.dropoffs, trips.pickups):
        raise InputError("Latitude and longitude look swapped at one end of the trips. Check --column.")

    faults = metric.faults(trips.pickups, servers=False) | metric.faults(trips.dropoffs, servers=True)
    ends = trips.end
    if not trips.has_ends:
        ends = trips.start + _trip_costs(trips, metric, faults) / speed_on(metric, speed)
    refused = [f"{trips.where(trip)}: {faults[trip]}." for trip in sorted(faults)]
    if refused and not options.skip_bad_rows:
        raise InputError(f"{refused[0]} Fix the row, or pass --skip-bad-rows.")
    warnings.report_reading("the trips", trips.warnings, trips.skipped + refused)
    kept = np.setdiff1d(np.arange(len(trips)), list(faults))
    if not len(kept):
        raise InputError("The file holds no usable trips.")
    log = TripLog(metric, trips.pickups[kept], trips.dropoffs[kept], trips.start[kept], ends[kept])
    _warn_of_far_trips(log, lambda trip: trips.where(kept.item(trip)))
    return log, trips.has_ends


def _trip_costs(trips: readers.Trips, metric: Metric, faults: dict[int, str]) -> Floats:
    """The cost from each pickup to its drop-off. A trip that has none is added to the `faults`."""
    for trip, fault in (
        metric.faults(trips.pickups, servers=True) | metric.faults(trips.dropoffs, servers=False)
    ).items():
        faults.setdefault(trip, fault)
    usable = np.setdiff1d(np.arange(len(trips)), list(faults))
    costs = np.zeros(len(trips))
    if len(usable):
        pickups = metric.embed(trips.pickups[usable], servers=True)
        costs[usable] = metric.paired_costs(pickups, metric.embed(trips.dropoffs[usable], servers=False))
    for trip in np.flatnonzero(np.isinf(costs)).tolist():
        faults[trip] = "it has no end time, and no cost from its pickup to its drop-off"
    return costs


def _warn_of_far_trips(log: TripLog, where: Callable[[int], str]) -> None:
    """A few places with a wrong fix are enough to move every mean."""
    ends = np.concatenate([log.pickups, log.dropoffs])
    far = {row % len(log.start): row for row in sorted(lone_servers(log.metric, ends), reverse=True)}
    for trip in sorted(far)[:_FAR_TRIPS_NAMED]:
        verb = "starts" if far[trip] == trip else "ends"
        place = shown(tuple(ends[far[trip]].tolist()))
        warnings.log.warning(
            f"Trip {trip + 1:,} in order of time {verb} at {place}, far outside the rest ({where(trip)})."
        )
    if far:
        count = "1 trip is" if len(far) == 1 else f"{len(far):,} trips are"
        warnings.log.warning(
            f"{count} far outside the rest. Such trips count in every figure, so check them."
        )


def _metric_for(trips: readers.Trips, space: Space) -> Metric:
    if isinstance(space, Roads):
        space = suited(space, lambda view: view == trips.shape)
    if isinstance(space, Roads | Costs):
        metric = metrics.from_source(space)
    elif trips.shape == PLACE:
        raise InputError(
            "The trips name their places. Pass --costs or --network with the costs between those, or choose "
            f"coordinates with {LAT_LON_FLAGS}."
        )
    else:
        metric = metrics.formula(space or usual_formula(trips.shape), trips.pickups.shape[1])
    if shape_of(metric) != trips.shape:
        is_geo = trips.shape.kind == "geo"
        found = "latitudes and longitudes" if is_geo else f"{trips.shape.dimensions} plain coordinate(s)"
        raise InputError(f"The trips have {found}, which the metric {metric.name} does not take.")
    return metric


def describe_inputs(given: Mapping[str, object]) -> tuple[str, ...]:
    """Each input in a few words, from the inputs by their role.

    A report gets passed around, so it names a file without its folder.
    """
    descriptions = []
    for role, value in given.items():
        if isinstance(value, Pool):
            store = value.store
            if "://" not in store:
                store = os.path.basename(store)
            descriptions.append(f"Pool {value.name} in {store}")
        elif isinstance(value, Roads):
            descriptions.append(f"{role}: a network of {len(value.nodes):,} junctions")
        elif isinstance(value, Costs):
            size = f"{len(value.server_places):,} by {len(value.request_places):,}"
            descriptions.append(f"{role}: a table of {size} places")
        elif value is None or role == "Costs":
            continue  # the report names a formula elsewhere, as its metric
        elif isinstance(value, str | os.PathLike):
            descriptions.append(f"{role}: {os.path.basename(value)}")
        elif readers.has_columns(value):
            descriptions.append(f"{role}: a DataFrame")
        else:
            descriptions.append(f"{role}: an array")
    return tuple(descriptions)
