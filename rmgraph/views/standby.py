"""Which idle servers should move, and where. It is advice: it takes no lock, and writes nothing.

matching/standby.py has the method. This module says which servers and requests it is about.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rmgraph.dispatch.tuning import TUNING
from rmgraph.errors import InputError
from rmgraph.events import Location
from rmgraph.matching.prices import HISTORY
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.sources import Costs
from rmgraph.model import stages
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.results import Standby
from rmgraph.stores.base import Store

_REQUESTS_PER_SERVER = 3  # so many of the latest requests are recent
_FEWEST_RECENT = 60
_LULL = 1_800.0  # seconds. What came before so long without a request is not recent
_SETS_OF_NEEDS = 8  # that get zones of their own
_RARE_SHARE = 3  # a set of needs gets at most so many times its share of the idle servers
_LANDMARKS = 8  # on roads, the places whose costs serve as coordinates
_COLUMNS = 24  # and in a table, where they cannot be chosen as well


class Situation(NamedTuple):
    """All that the advice goes by."""

    idle: list[StoredServer]
    coming: list[Location]  # where other servers have a free slot, or soon will
    recent: list[StoredRequest]


def read(store: Store, header: Header) -> Situation:
    if not header.learns:
        raise InputError(
            f"Pool {header.name!r} keeps no recent requests to go by. Run `rmgraph configure --learn` first."
        )
    servers = store.servers(header, "working")
    after = max(header.totals.requests - recent_count(header), 0)
    recent = sorted(store.requests(header, "recent", after=after), key=lambda request: request.seq)
    open_requests = []
    if header.totals.headed and header.settings.patience is not None:
        open_requests = store.requests(header, "running") + store.requests(header, "waiting")
    return situation(header, servers, [server.used for server in servers], recent, open_requests)


def recent_count(header: Header) -> int:
    totals = header.totals
    on_duty = totals.servers - totals.retired - totals.paused - totals.silent - totals.away
    return min(max(_REQUESTS_PER_SERVER * on_duty, _FEWEST_RECENT), HISTORY)


def situation(
    header: Header,
    servers: Sequence[StoredServer],
    used: Sequence[int],
    latest: list[StoredRequest],
    open_requests: Iterable[StoredRequest],
) -> Situation:
    """`used` has each server's number of requests. One that has any is never told to move."""
    idle = []
    coming = []
    full = set()
    for server, count in zip(servers, used, strict=True):
        if not server.is_open:
            continue
        if count >= server.capacity:
            full.add(server.id)
        elif count:
            coming.append(server.location)
        else:
            idle.append(server)

    now = header.clock or 0.0
    patience = header.settings.patience or 0.0
    in_order = sorted(open_requests, key=lambda request: request.seq)
    full -= {request.wait.awaited for request in in_order if request.stage == stages.WAITING}
    for request in in_order:
        time_left = (request.outlook.free_at or 0.0) - now
        is_soon = -TUNING.overdue * patience <= time_left <= TUNING.ending_soon * patience
        if request.outlook.heading is not None and request.server in full and is_soon:
            coming.append(request.outlook.heading)

    lulls = np.flatnonzero(np.diff([*(request.time or 0.0 for request in latest), now]) > _LULL)
    return Situation(idle, coming, latest[lulls[-1] + 1 :] if len(lulls) else latest)


def advise(metric: Metric, found: Situation) -> list[Standby]:
    """The servers that should move, in the order of their ingestion."""
    if metric.name == "network" and found.recent:  # its map may have changed since they came
        off_map = metric.faults([request.location for request in found.recent], servers=False)
        found = found._replace(
            recent=[each for index, each in enumerate(found.recent) if index not in off_map]
        )
    if not found.idle or not found.recent:
        return []
    locations = [request.location for request in found.recent]
    pickups = metric.embed(locations, servers=False)
    stands = _stands(metric, locations, pickups)
    idle = metric.embed_facing([each.location for each in found.idle], [each.bearing for each in found.idle])
    coming = metric.embed(found.coming, servers=True) if found.coming else idle[:0]
    at_stands = pickups if metric.spatial else metric.embed(stands, servers=True)

    spots = _in_space(metric, np.concatenate([at_stands, idle, coming]))
    pickup_spots, idle_spots, coming_spots = np.split(spots, np.cumsum([len(pickups), len(idle)]))
    targets = _targets(found, idle_spots, coming_spots, pickup_spots)

    movers = np.flatnonzero(targets >= 0)
    movers = movers[(idle[movers] != at_stands[targets[movers]]).any(axis=1)]
    costs = metric.paired_costs(idle[movers], pickups[targets[movers]])
    return [
        Standby(found.idle[mover].id, stands[targets[mover]], cost)
        for mover, cost in zip(movers.tolist(), costs.tolist(), strict=True)
        if cost < math.inf
    ]


def _stands(metric: Metric, locations: list[Location], pickups: Floats) -> list[Location]:
    """Where a server can wait for each pickup. In a table that is its own row, or else its cheapest."""
    if not isinstance(metric.source, Costs):
        return locations
    names = metric.source.server_places
    rows = metric.embed(names, servers=True)
    stands: dict[Location, Location] = {name: name for name in names}
    for location, pickup in zip(locations, pickups, strict=True):
        if location not in stands:
            stands[location] = names[metric.costs_to(rows, pickup).argmin()]
    return [stands[location] for location in locations]


def _in_space(metric: Metric, servers: Floats) -> Floats:
    """Coordinates for these servers' points. On roads and in a table, they are the costs to a few places."""
    if metric.spatial:
        shifted: Floats = servers - servers[0]  # small numbers round less
        return shifted
    if isinstance(metric.source, Costs):
        names = metric.source.request_places
        landmarks = metric.embed(names[:: math.ceil(len(names) / _COLUMNS)], servers=False)
        costs = np.column_stack([metric.costs_to(servers, landmark) for landmark in landmarks])
        forbidden: float = 2 * costs[costs < math.inf].max(initial=1.0)
        return np.where(costs < math.inf, costs, forbidden)
    columns: list[Floats] = []
    gaps = np.full(len(servers), math.inf)
    while len(columns) < _LANDMARKS and gaps.any():  # each is the furthest from those before it
        columns.append(metric.costs_to(servers, servers[gaps.argmax()]))
        gaps = np.minimum(gaps, columns[-1])
    return np.column_stack(columns)


def _targets(found: Situation, idle: Floats, coming: Floats, pickups: Floats) -> Ints:
    """For each idle server, the index of the pickup that it should go to, or a negative number.

    Requests with needs get their zones first, and only servers that meet those needs. These then count for
    the other requests too, from where they will stand.
    """
    from rmgraph.matching import standby  # SciPy is slow to import

    plain, needy = _by_needs(found)
    targets = np.full(len(idle), standby.UNUSED)
    for requests, meeting in needy:
        servers = meeting[targets[meeting] == standby.UNUSED]
        share = math.ceil(_RARE_SHARE * len(idle) * len(requests) / len(pickups))
        count = min(standby.zones_for(len(servers), 0, len(requests)), share)
        places = standby.places(idle[servers], coming[:0], pickups[requests], count)
        targets[servers] = np.where(places >= 0, requests[places.clip(0)], places)

    if len(plain):
        servers = np.flatnonzero(targets == standby.UNUSED)
        placed = np.concatenate([idle[targets == standby.STAYS], pickups[targets[targets >= 0]]])
        count = standby.zones_for(len(idle), len(coming), len(plain))
        places = standby.places(idle[servers], np.concatenate([coming, placed]), pickups[plain], count)
        targets[servers] = np.where(places >= 0, plain[places.clip(0)], places)
    return targets


def _by_needs(found: Situation) -> tuple[Ints, list[tuple[Ints, Ints]]]:
    """The requests that any idle server may have. And for each common set of needs, its requests and the
    idle servers that meet it, with the fewest servers first.
    """
    by_needs: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for index, request in enumerate(found.recent):
        by_needs[tuple(request.order.needs or ())].append(index)
    plain = by_needs.pop((), [])
    needy = []
    for needs in sorted(by_needs, key=lambda needs: (-len(by_needs[needs]), needs))[:_SETS_OF_NEEDS]:
        meeting = np.flatnonzero([set(needs).issubset(server.tags or ()) for server in found.idle])
        if len(meeting) == len(found.idle):
            plain += by_needs[needs]
        else:
            needy.append((np.array(by_needs[needs]), meeting))
    return np.array(sorted(plain), np.int64), sorted(needy, key=lambda each: len(each[1]))
