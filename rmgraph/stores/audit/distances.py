"""The checks that measure distances. Each is the twin of the file of its name in cypher/audit/."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmgraph.events import Location
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.model.frame import Frame
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.stores.audit.contents import Contents, is_free
from rmgraph.stores.audit.counts import Offence

_LEVELS = 24
_PAIRS_AT_ONCE = 2_000_000


def _floor(metric: Metric) -> float:
    return 1e-6 if metric.name == "geo" else 0.0


def feasibility(contents: Contents) -> Iterator[Offence]:
    metric = contents.metric
    t = contents.header.t
    requests = [request for request, _ in contents.pairs]
    servers = [
        server for server in contents.servers.values() if server.used > server.sealed or is_free(server)
    ]
    if not requests or not servers:
        return
    request_points = contents.points([request.location for request in requests])
    server_points = contents.points(
        [server.location for server in servers], [server.bearing for server in servers]
    )
    request_duals = np.array([request.pair.dual for request in requests])
    server_duals = np.array([server.dual for server in servers])
    noise = 1e-13 * np.abs(server_duals).max() + t * _floor(metric)
    find = _near_pairs if metric.spatial and metric.dimensions <= 10 else _all_pairs
    for r, s, costs in find(metric, t, request_points, request_duals, server_points, server_duals):
        duals = request_duals[r] + server_duals[s]
        tolerance = 1e-9 * (np.abs(request_duals[r]) + np.abs(server_duals[s])) + noise
        for k in np.flatnonzero(duals > t * costs + tolerance):
            yield (
                requests[r[k]].id,
                servers[s[k]].id,
                f"y(s) + y(r) = {duals[k]} exceeds t·d = {t * costs[k]}",
            )


def _all_pairs(
    metric: Metric, t: float, requests: Floats, request_duals: Floats, servers: Floats, server_duals: Floats
) -> Iterator[tuple[Ints, Ints, Floats]]:
    for index, reach in enumerate((request_duals + server_duals.max()) / t):
        if reach > 0:
            costs = metric.costs_to(servers, requests[index], reach)
            near = np.flatnonzero(costs < reach)
            yield np.full(len(near), index), near, costs[near]


def _near_pairs(
    metric: Metric, t: float, requests: Floats, request_duals: Floats, servers: Floats, server_duals: Floats
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Only a server within (y(r) + y(s)) / t can break a request. Servers with like duals share a tree."""
    from scipy.spatial import KDTree

    for level in _levels(server_duals):
        tree = KDTree(servers[level])
        reach = (request_duals + server_duals[level].max()) / t
        askers = np.flatnonzero(reach > 0)
        counts = tree.query_ball_point(requests[askers], reach[askers], return_length=True)
        askers = askers[counts > 0]
        counts = counts[counts > 0]
        cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
        for part in np.split(askers, cuts) if len(askers) else ():
            found = tree.query_ball_point(requests[part], reach[part], return_sorted=False)
            r = np.repeat(part, list(map(len, found)))
            s = level[np.concatenate(found).astype(np.int64)]
            yield r, s, metric.paired_costs(servers[s], requests[r])


def _levels(duals: Floats) -> list[Ints]:
    """The servers in groups, by rising dual. Equal duals stay together, as in most pools most are 0."""
    order = np.argsort(duals)
    count = min(_LEVELS, 1 + len(duals) // 500)
    highest = [duals[part[-1]] for part in np.array_split(order, count)]
    ends = np.unique(np.searchsorted(duals[order], highest, side="right"))
    return np.split(order, ends[:-1])


def stored_costs(contents: Contents) -> Iterator[Offence]:
    edges = [
        (
            "OFFLINE",
            request,
            server,
            Edge(server.location, server.bearing, request.location, request.pair.offline_cost),
        )
        for request, server in contents.pairs
    ]
    edges += [
        ("ASSIGNED", request, server, online_edge(request, server, request.location, request.cost))
        for request, server in contents.assignments
        if contents.is_measurable(request)
    ]
    for k, distance in wrong_costs(contents, [edge for *_, edge in edges]):
        kind, request, server, edge = edges[k]
        yield request.id, server.id, f"{kind} costs {edge.cost}, but the distance is {distance}"


class Edge(NamedTuple):
    server_location: Location
    server_bearing: float | None
    request_location: Location
    cost: float | None


def online_edge(owner: StoredRequest, server: StoredServer, end: Location, cost: float | None) -> Edge:
    """An edge from where the server was when it got this request."""
    return Edge(owner.assignment.stood_at(server), owner.assignment.server_bearing, end, cost)


def wrong_costs(contents: Contents, edges: Sequence[Edge]) -> Iterator[tuple[int, float]]:
    """The index and the true distance of each edge with a wrong cost."""
    distances = contents.metric.paired_costs(
        contents.points([edge.server_location for edge in edges], [edge.server_bearing for edge in edges]),
        contents.points([edge.request_location for edge in edges]),
    )
    gaps = np.abs(np.array([edge.cost for edge in edges], np.float64) - distances)
    for k in np.flatnonzero(~(gaps <= 1e-9 * distances + _floor(contents.metric))).tolist():
        yield k, distances.item(k)


def roads(contents: Contents) -> Iterator[Offence]:
    """A file has only this one copy of a network. Neo4j has two, and its audit compares them."""
    network = contents.roads
    if network is not None:
        for k in np.flatnonzero(~((network.lengths >= 0) & np.isfinite(network.lengths))):
            tail, head = network.nodes[network.tails[k]], network.nodes[network.heads[k]]
            yield None, None, f"no road can lead from {tail} to {head} with the length {network.lengths[k]}"


def spots(contents: Contents) -> Iterator[Offence]:
    servers = [server for server in contents.servers.values() if server.retired is None or server.used]
    frame = Frame.of(contents.header)
    if contents.metric.spatial and servers:
        points = contents.points(
            [server.location for server in servers], [server.bearing for server in servers]
        )
        # In a damaged file, the index may lack a server that the table has.
        stored = [contents.spots.get(server.id, (np.nan, np.nan)) for server in servers]
        gaps = np.abs(frame.spots(points) - stored).sum(axis=1)
        tolerance = 1e-6 + 1e-12 * frame.scale * np.abs(points[:, :3] - frame.origin).sum(axis=1)
        for k in np.flatnonzero(~(gaps <= tolerance)):
            yield None, servers[k].id, "its spot does not match its location"
