"""The check on the augmenting paths that `explain` shows. It is the twin of cypher/audit/paths.cypher."""

from collections.abc import Iterator
from typing import NamedTuple

from rmgraph.model import timeline
from rmgraph.model.stored_request import StoredRequest
from rmgraph.stores.audit.contents import Contents
from rmgraph.stores.audit.counts import Offence
from rmgraph.stores.audit.distances import Edge, online_edge, wrong_costs


class _Edge(NamedTuple):
    owner: StoredRequest  # whose path it is on
    request: str
    server: str
    edge: Edge


def paths(contents: Contents) -> Iterator[Offence]:
    requests = {request.id: request for request in contents.requests}
    edges: list[_Edge] = []
    for request, _ in contents.assignments:
        if problem := _problem(contents, requests, request):
            yield request.id, request.server, problem
        elif request.reasons.path and contents.is_measurable(request):
            edges += _measurable(contents, requests, request)
    for k, distance in wrong_costs(contents, [each.edge for each in edges]):
        owner, start, server, edge = edges[k]
        problem = f"its path has {edge.cost} between {start} and {server}, but the distance is {distance}"
        yield owner.id, owner.server, problem


def _problem(contents: Contents, requests: dict[str, StoredRequest], request: StoredRequest) -> str | None:
    """A path that is not stored is the one edge to the request's server."""
    names = request.reasons.path or [request.server or ""]
    costs = request.reasons.path_costs or [request.cost or 0.0]
    servers = names[::2]
    others = names[1::2]
    is_simple = len(set(servers)) == len(servers) and len({request.id, *others}) == len(servers)
    if len(names) != len(costs) or len(names) % 2 == 0 or names[-1] != request.server or not is_simple:
        return "its path is not one that leads from it to its server"
    may_be_forgotten = contents.header.totals.forgotten > 0
    unknown = [id for id in servers if id not in contents.servers]
    unknown += [id for id in others if id not in requests and not may_be_forgotten]
    if unknown:
        return f"its path has {unknown[0]}, which is not in the pool"
    added = contents.header.t * (sum(costs[::2]) + (request.reasons.price or 0.0))
    net = added - sum(costs[1::2])
    if request.assignment.phi is None or not abs(
        request.assignment.phi - max(net, 0.0)
    ) <= 1e-9 * added + _noise(contents, costs):
        return f"its path comes to {net}, but its φ is {request.assignment.phi}"
    return None


def _noise(contents: Contents, costs: list[float]) -> float:
    return 1e-6 * contents.header.t * len(costs) if contents.header.metric == "geo" else 0.0


def _measurable(
    contents: Contents, requests: dict[str, StoredRequest], owner: StoredRequest
) -> Iterator[_Edge]:
    """The edges of a path whose ends are known to have stood then where they do now."""
    names = [owner.id, *(owner.reasons.path or ())]
    for k, cost in enumerate(owner.reasons.path_costs or ()):
        request = requests.get(names[k + k % 2])
        server = contents.servers[names[k + 1 - k % 2]]
        if request is None or (request is not owner and "location" in timeline.first_values(request)):
            continue
        if contents.header.totals.forgotten and request.seq > owner.seq:
            continue  # it may have taken the id of one that was forgotten
        if server.id == owner.server:
            yield _Edge(owner, request.id, server.id, online_edge(owner, server, request.location, cost))
        elif server.origin is None:
            yield _Edge(
                owner, request.id, server.id, Edge(server.location, server.bearing, request.location, cost)
            )
