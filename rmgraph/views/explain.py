"""Says in plain words why a request got its server."""

from collections.abc import Iterator
from dataclasses import dataclass

from rmgraph.events import shown
from rmgraph.model.header import Header
from rmgraph.model.tables import StoredRequest, StoredServer
from rmgraph.results import Assignment, Explanation, PathEdge
from rmgraph.views.history import assignment


def explain(pool: Header, request: StoredRequest, server: StoredServer | None) -> Explanation:
    decision = assignment(request, server, max(request.step, request.released or 0))
    if server is None:
        return Explanation(decision, None, None, 0.0, 0.0, (), _unserved(pool, decision))
    assert request.cost is not None
    names, costs = (
        [request.id, *(request.path or [server.id])],
        [0.0, *(request.path_costs or [request.cost])],
    )
    path = tuple(
        PathEdge(names[k], names[k + 1], costs[k + 1], names[k - 1] if k else None, costs[k] if k else None)
        for k in range(0, len(names), 2)
    )
    price = request.price or 0.0
    nearest = (server.id, request.cost, price)
    if request.nearest is not None and request.nearest_cost is not None:
        nearest = (request.nearest, request.nearest_cost, request.nearest_price or 0.0)
    text = "\n".join(_Words(pool, decision, path, price, *nearest).lines())
    return Explanation(decision, nearest[0], nearest[1], price, nearest[2], path, text)


def _unserved(pool: Header, decision: Assignment) -> str:
    within = "" if pool.reject_beyond is None else f" within {pool.reject_beyond:g}"
    after = (
        "It has been withdrawn." if decision.released else "`rmgraph match --retry-unserved` offers it again."
    )
    return (
        f"Request {decision.request} (number {decision.seq}) is unserved: no server{within} was free. {after}"
    )


@dataclass
class _Words:
    pool: Header
    decision: Assignment
    path: tuple[PathEdge, ...]
    price: float
    nearest: str
    nearest_cost: float
    nearest_price: float

    def amount(self, cost: float | None) -> str:
        assert cost is not None
        return f"{cost:,.1f} m" if self.pool.metric == "geo" else f"{cost:,.6g}"

    def lines(self) -> Iterator[str]:
        decision, amount = self.decision, self.amount
        assert decision.server_location is not None
        yield (
            f"Request {decision.request} (number {decision.seq}) at {shown(decision.location)} "
            f"got server {decision.server}, which stood at {shown(decision.server_location)}, "
            f"at a cost of {amount(decision.cost)}."
        )
        if self.nearest == decision.server:
            yield "That was the nearest free server."
        else:
            yield f"The nearest free server was {self.nearest}, at {amount(self.nearest_cost)}."
            yield from self.reasons()
        if decision.released:
            yield "The request has since been released."

    def reasons(self) -> Iterator[str]:
        decision, amount, t = self.decision, self.amount, self.pool.t
        priced = self.price or self.nearest_price
        if priced:
            yield (
                f"Prices counted: {self.nearest} had a price of {amount(self.nearest_price)} "
                f"and {decision.server} one of {amount(self.price)}. "
                "A price is what taking a server is expected to cost later requests."
            )
        if len(self.path) > 1:
            yield "With hindsight, earlier requests would be better placed thus (no server is recalled):"
            for edge in self.path:
                line = f"  {edge.request} takes {edge.server} ({amount(edge.cost)})"
                if edge.previous_server is not None:
                    line += f", not {edge.previous_server} ({amount(edge.previous_cost)})"
                yield line
            yield f"This augmenting path leaves {decision.server} as the free server to use up."
        yield (
            f"Counting new edges{' and the price' if priced else ''} {t:g} times and taking off the edges "
            f"given up, this comes to φ = {amount(decision.phi)}, "
            f"against {amount(t * (self.nearest_cost + self.nearest_price))} "
            f"for going straight to {self.nearest}."
        )
