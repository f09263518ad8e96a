"""The RM algorithm read straight from its definition: try every augmenting path. No duals."""

from fractions import Fraction


def augmenting_paths(cost, t, offline, free, request, phi=0, path=()):
    """Yields (t-net-cost, path), where a path lists (request, slot) edges that are not in the matching."""
    for slot in free:
        yield phi + t * cost(slot, request), (*path, (request, slot))
    for slot, partner in offline.items():
        if all(slot != seen for _, seen in path):
            step = t * cost(slot, request) - cost(slot, partner)
            yield from augmenting_paths(cost, t, offline, free, partner, phi + step, (*path, (request, slot)))


def run(costs, capacities, t):
    """`costs[s][r]` is exact. Returns each request's server, φ, and final offline server."""
    free = [(server, slot) for server, capacity in enumerate(capacities) for slot in range(capacity)]
    offline = {}
    servers = []
    phis = []

    def cost(slot, request):
        return Fraction(costs[slot[0]][request])

    def rule(found):
        phi, path = found
        return phi, len(path), path[-1][1][0], [request for request, _ in reversed(path)]

    for request in range(len(costs[0])):
        best = min(augmenting_paths(cost, Fraction(t), offline, free, request), key=rule, default=None)
        if best is None:
            break
        phi, path = best
        offline |= {slot: partner for partner, slot in path}
        free.remove(path[-1][1])
        servers.append(path[-1][1][0])
        phis.append(float(phi))
    partners = {request: slot[0] for slot, request in offline.items()}
    return servers, phis, [partners[request] for request in range(len(servers))]
