"""Says in plain words why a request got its server, or has none."""

import json
from collections.abc import Iterator
from dataclasses import replace

from rmgraph import values
from rmgraph.events import shown
from rmgraph.model import stages, timeline
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.results import Declined, Explanation, PathEdge, RuledOut, TakenBack
from rmgraph.views.history import Expecting, as_it_stands

# Why a server was given without a search, by the request's `rule`.
_RULES = {
    "allowed": (
        "The search ended at a server that it could not have, so it got the allowed one of least cost plus "
        "price."
    ),
    "declined": "After the decline it got the allowed free server of least cost plus price.",
    "anew": "Once it had lost its server, it got the allowed free one of least cost plus price.",
    "turns": (
        "Servers take turns: of the allowed free ones within --take-turns of the best, this one had been "
        "idle longest."
    ),
    "awaited": "When that server came free, it got the allowed free one of least cost plus price.",
    "ahead": "No busy server was worth waiting for, so it got the allowed free one of least cost plus price.",
    "hand": "It was chosen by hand.",
    "pickup": "It had been rescued from this server, which then turned out to have it on board.",
    "amended": "The request has moved since, and has kept its server. The cost is the one from that moment.",
    "guard": (
        "The guard decided: the priced choice would have taken the total past 4 times a proven lower bound "
        "on the optimum."
    ),
    "dropped": (
        "The guard decided: even the nearest server would have taken the total past 8 times a proven lower "
        "bound on the optimum, so prices were dropped and plain RM chose."
    ),
    "joint": (
        "Waiting requests are decided together: the highest priority first, at the least total of cost "
        "plus price."
    ),
}
# How a server lost a request, by the cause.
_LOSSES = {
    "decline": "which declined it",
    "lapse": "which let the offer lapse",
    "assign": "until an operator gave it to another",
    "amend": "until the request was amended",
    "rescue": "which fell silent or left the map, so it was rescued",
    "rewind": "until the pool's clock was set back, and it was booked again",
    "pickup": "until its earlier server turned out to have it on board",
}
# No other server was looked at under these rules.
_WITHOUT_A_CHOICE = ("hand", "amended", "pickup")
_ENDINGS = {
    stages.COMPLETED: "The request has since been released.",
    stages.CANCELLED: "The request has since been cancelled.",
    stages.NO_SHOW: "The request has since ended as a no-show.",
}


def explain(
    header: Header, request: StoredRequest, server: StoredServer | None, expecting: Expecting
) -> Explanation:
    decision = as_it_stands(request, server, expecting, with_timeline=True)
    ruled_out = tuple(RuledOut(*row) for row in json.loads(request.reasons.ruled_out or "[]"))
    losses = [
        TakenBack(each.lost_by or "", each.cause, each.lost_cost or 0.0, each.time or 0.0)
        for each in timeline.losses(request)
    ]
    declines = tuple(
        Declined(each.server, each.cost, each.time) for each in losses if each.cause == "decline"
    )
    taken_back = tuple(each for each in losses if each.cause != "decline")
    facts = Explanation(
        decision, None, None, 0.0, 0.0, (), "", ruled_out, declines, taken_back, request.wait.awaited
    )
    if server is not None:
        price = request.reasons.price or 0.0
        facts = replace(facts, price=price, path=_path(request))
        if request.reasons.nearest is not None:
            nearest_price = request.reasons.nearest_price or 0.0
            facts = replace(
                facts,
                nearest=request.reasons.nearest,
                nearest_cost=request.reasons.nearest_cost,
                nearest_price=nearest_price,
            )
        elif request.reasons.rule not in _WITHOUT_A_CHOICE:
            facts = replace(facts, nearest=server.id, nearest_cost=request.cost, nearest_price=price)
    return replace(facts, text="\n".join(_Words(header, request, facts).lines()))


def _path(request: StoredRequest) -> tuple[PathEdge, ...]:
    names = [request.id, *(request.reasons.path or [request.server or ""])]
    costs = [0.0, *(request.reasons.path_costs or [request.cost or 0.0])]
    return tuple(
        PathEdge(names[k], names[k + 1], costs[k + 1], names[k - 1] if k else None, costs[k] if k else None)
        for k in range(0, len(names), 2)
    )


class _Words:
    def __init__(self, header: Header, request: StoredRequest, facts: Explanation) -> None:
        self.header = header
        self.request = request
        self.facts = facts
        self.decision = facts.decision

    def amount(self, cost: float | None) -> str:
        assert cost is not None
        unit = self.header.cost_unit
        return f"{cost:,.1f} {unit}" if unit else f"{cost:,.6g}"

    def lines(self) -> Iterator[str]:
        decision = self.decision
        facts = self.facts
        amount = self.amount
        subject = f"Request {decision.request} (number {decision.seq})"
        if decision.server_location is None:
            yield f"{subject} {self.without_server()}"
            yield from self.held()
            yield from self.awaited()
        else:
            yield (
                f"{subject} at {shown(decision.location)} got server {decision.server}, "
                f"which stood at {shown(decision.server_location)}, at a cost of {amount(decision.cost)}."
            )
        if decision.needs:
            yield f"It needs {', '.join(decision.needs)}."
        yield from self.order()
        yield from self.losses()
        if facts.ruled_out:
            yield (
                f"{'Nearer' if decision.server else 'The nearest'} servers with a slot to spare were ruled "
                "out:"
            )
            for other in facts.ruled_out:
                yield (
                    f"  {other.server}{'' if other.cost is None else f' ({amount(other.cost)})'} "
                    f"{other.reason}"
                )
        if decision.server is not None:
            yield from self.awaited()
            yield from self.choice()
            yield from self.offer()
            yield from self.trip()
            yield from self.heading()
            if decision.released:
                yield _ENDINGS[self.request.stage]
        elif self.request.stage == stages.NO_SHOW:
            yield "It was a no-show."

    def order(self) -> Iterator[str]:
        request = self.request
        if request.order.pickup_at is not None:
            yield f"Its pickup is at {values.iso(request.order.pickup_at)}."
        if request.order.destination is not None:
            yield f"Its destination is {shown(request.order.destination)}."
        if amended := timeline.amended(request):
            yield f"It has been amended: {', '.join(amended)}."
        if request.order.assign_to is not None and request.stage == stages.BOOKED:
            yield f"It is meant for server {request.order.assign_to}."
        elif request.order.assign_to not in (None, request.server):
            yield f"It was meant for server {request.order.assign_to}, which could not have it."

    def losses(self) -> Iterator[str]:
        """Each server that has had it before, in the order of time."""
        for entry in timeline.losses(self.request):
            given = f"{entry.lost_by} ({self.amount(entry.lost_cost)})"
            yield f"It had been given {given}, {_LOSSES[entry.cause]} at {values.iso(entry.time or 0.0)}."

    def offer(self) -> Iterator[str]:
        if self.request.offer.accept_by is not None:
            yield f"It is an offer, which lapses at {values.iso(self.request.offer.accept_by)}."
        if self.request.offer.accepted is not None:
            yield f"Its server accepted it at {values.iso(self.request.offer.accepted)}."

    def trip(self) -> Iterator[str]:
        trip = self.request.trip
        if trip.stranded:
            yield "Its server is silent or off the map, so it gets another as soon as one can come."
        if trip.at_pickup is not None:
            yield f"Its server reached the pickup at {values.iso(trip.at_pickup)}."
        if trip.on_board is not None:
            yield f"It was on board at {values.iso(trip.on_board)}."

    def without_server(self) -> str:
        decision = self.decision
        header = self.header
        expires = values.iso(self.request.wait.expires or 0.0)
        if self.request.stage == stages.BOOKED:
            due = (decision.pickup_at or 0.0) - header.booking.lead
            sooner = ", or sooner if its server would else be late" if header.may_know_times else ""
            return f"is booked. It will be decided at {values.iso(due)}{sooner}."
        if self.request.stage == stages.WAITING:
            held = (
                f", which the pool gives out every {header.settings.window:g} s"
                if header.settings.window
                else ""
            )
            return f"is waiting for an allowed server{held}. It expires after {expires}."
        if self.request.stage == stages.EXPIRED:
            return f"has expired: it had no server when its patience ended at {expires}."
        if decision.status == "withdrawn":
            was = "booked" if self.request.wait.expires is None else "waiting"
            return f"was withdrawn while it was {was}."
        within = "" if header.reject_beyond is None else f" within {header.reject_beyond:g}"
        after = (
            "It has been withdrawn."
            if decision.released
            else "`rmgraph match --retry-unserved` offers it again."
        )
        kind = "allowed server" if self.facts.ruled_out else "server"
        return f"is unserved: no {kind}{within} was free. {after}"

    def held(self) -> Iterator[str]:
        if self.request.wait.reach is not None:
            yield (
                "Servers were short, so it was held back from any beyond "
                f"{self.amount(self.request.wait.reach)}, a reach that grows as a request waits."
            )

    def awaited(self) -> Iterator[str]:
        if self.request.wait.awaited is not None:
            verb = "is waiting" if self.request.stage == stages.WAITING else "waited"
            yield (
                f"It {verb} for server {self.facts.awaited}, which was busy but about to finish, and the "
                "better choice even with the time that it had left."
            )

    def heading(self) -> Iterator[str]:
        request = self.request
        if request.outlook.heading is not None:
            when = values.iso(request.outlook.free_at or 0.0)
            yield f"Its server expects to come free at {shown(request.outlook.heading)}, at {when}."

    def choice(self) -> Iterator[str]:
        decision = self.decision
        facts = self.facts
        amount = self.amount
        rule = self.request.reasons.rule
        kind = "allowed server" if facts.ruled_out else "free server"
        if rule == "joint":
            yield from self.held()
            yield f"It had waited {(decision.time or 0.0) - (decision.arrived or 0.0):,.6g} s. {_RULES[rule]}"
            if facts.nearest == decision.server:
                return
        if rule in _WITHOUT_A_CHOICE:
            yield _RULES[rule]
            return
        if rule in ("guard", "dropped", "turns", "awaited"):
            yield _RULES[rule]
        if facts.nearest == decision.server:
            yield f"That was the nearest {kind}."
            return
        yield f"The nearest {kind} was {facts.nearest}, at {amount(facts.nearest_cost)}."
        if facts.price or facts.nearest_price:
            yield (
                f"Prices counted: {facts.nearest} had a price of {amount(facts.nearest_price)} "
                f"and {decision.server} one of {amount(facts.price)}. "
                "A price is what taking a server is expected to cost later requests."
            )
        if rule in (None, "dropped"):
            yield from self.search()
        elif rule not in ("turns", "awaited", "joint"):
            yield _RULES[rule]

    def search(self) -> Iterator[str]:
        decision = self.decision
        facts = self.facts
        amount = self.amount
        t = self.header.t
        if len(facts.path) > 1:
            yield "With hindsight, earlier requests would be better placed thus (no server is recalled):"
            for edge in facts.path:
                line = f"  {edge.request} takes {edge.server} ({amount(edge.cost)})"
                if edge.previous_server is not None:
                    line += f", not {edge.previous_server} ({amount(edge.previous_cost)})"
                yield line
            yield f"This augmenting path leaves {decision.server} as the free server to use up."
        yield (
            f"Counting new edges{' and the price' if facts.price or facts.nearest_price else ''} {t:g} "
            "times and "
            f"taking off the edges given up, this comes to φ = {amount(decision.phi)}, "
            f"against {amount(t * ((facts.nearest_cost or 0.0) + facts.nearest_price))} "
            f"for going straight to {facts.nearest}."
        )
