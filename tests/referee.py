"""The rules of a dispatcher's day, kept apart from rmgraph: it watches events and answers, and objects."""

import math
from dataclasses import dataclass, field

from rmgraph import Add, Decision, Decline, Heading, Move, Pause, Release, Request, Resume, Retire


@dataclass
class Cab:
    location: object
    capacity: int
    tags: set
    paused: bool = False
    retired: bool = False
    holds: set = field(default_factory=set)


@dataclass
class Ride:
    request: Request
    status: str = "new"
    server: str | None = None
    expires: float = math.inf
    declined: set = field(default_factory=set)
    free_at: float = math.inf  # by its heading


class Referee:
    """`cost` takes a server's location and a request's. Every event must have a time."""

    def __init__(self, cost, patience=None, window=None, max_cost=math.inf, learn=False, speed=None):
        self.learn = learn
        self.speed = speed
        self.cost, self.patience, self.window, self.max_cost = cost, patience, window, max_cost
        self.cabs, self.rides, self.waiting = {}, {}, set()
        self.clock = self.last_round = -math.inf

    def may_serve(self, id, ride):
        cab = self.cabs[id]
        if cab.paused or cab.retired or len(cab.holds) >= cab.capacity or id in ride.declined:
            return False
        cost = self.cost(cab.location, ride.request.location)
        return cab.tags >= set(ride.request.needs) and cost <= self.max_cost and cost < math.inf

    def watch(self, event, answer):
        if answer.replayed or answer.status == "stale":
            assert not answer.decided
            return
        now = max(self.clock, event.time)
        self._apply(event, answer, now)
        decisions = [*[answer] * isinstance(answer, Decision), *answer.decided]
        # A higher priority goes first, so it has had the pick of every server that a lower one got.
        for decision in sorted(
            decisions, key=lambda d: (d.status != "expired", -self.rides[d.request].request.priority)
        ):
            self._decided(decision, now)
        if self.window and any(decision.server for decision in decisions):
            assert now >= self.last_round + self.window
            self.last_round = now
        took_effect = (
            decisions or answer.status not in ("ticked", "retired", "expired") or isinstance(event, Retire)
        )
        if took_effect or answer.status == "ticked":
            assert not [id for id in self.waiting if self.rides[id].expires < now]
        self.clock = now if took_effect else self.clock
        if not self.window or self.last_round == now:
            stranded = [self.rides[d.request] for d in decisions if d.status == "unserved"]
            for ride in stranded + [self.rides[id] for id in self.waiting]:
                assert (
                    self.may_be_held(ride, now)
                    or self.may_await(ride, now)
                    or not [id for id in self.cabs if self.may_serve(id, ride)]
                ), ride

    def may_be_held(self, ride, now):
        ordinary = not (ride.request.needs or ride.request.priority > 0 or ride.declined)
        return self.learn and self.patience and ordinary and now < ride.expires - self.patience / 10

    def may_await(self, ride, now):
        """Whether a cab that could serve it is about to finish. The pool may be a round behind."""
        if (
            not (self.speed and self.patience)
            or now > ride.expires - self.patience / 10 + self.patience / 120
        ):
            return False
        return any(
            -self.patience / 10 - self.patience / 120 <= self.rides[id].free_at - now <= self.patience / 2
            for name, cab in self.cabs.items()
            if not (cab.paused or cab.retired or name in ride.declined)
            and cab.tags >= set(ride.request.needs)
            for id in cab.holds
        )

    def _apply(self, event, answer, now):
        if isinstance(event, Request | Decline):
            ride = self.rides.setdefault(event.id, Ride(event))
            ride.expires = now + (self.patience or math.inf)
            if isinstance(event, Decline):
                self.cabs[event.server].holds.remove(event.id)
                ride.declined.add(event.server)
                ride.free_at = math.inf
        elif isinstance(event, Heading):
            self.rides[event.id].free_at = event.time + event.eta
        elif isinstance(event, Release) and answer.status != "expired":
            ride = self.rides[event.id]
            assert (answer.server, answer.status) == (ride.server, "released" if ride.server else "withdrawn")
            self.waiting.discard(event.id)
            ride.status = answer.status
            if ride.server:
                cab = self.cabs[ride.server]
                cab.holds.remove(event.id)
                cab.location = event.location or cab.location
        elif isinstance(event, Retire):
            self.cabs[event.id].retired = True
        elif isinstance(event, Add) and answer.status == "added":
            self.cabs[event.id] = Cab(event.location, event.capacity, set(event.tags))
        elif isinstance(event, Move | Pause | Resume) and answer.status != "retired":
            cab = self.cabs[event.id]
            cab.location = getattr(event, "location", None) or cab.location
            cab.paused = cab.paused if isinstance(event, Move) else isinstance(event, Pause)
            if isinstance(event, Resume):
                cab.capacity = cab.capacity if event.capacity is None else event.capacity
                cab.tags = cab.tags if event.tags is None else set(event.tags)

    def _decided(self, decision, now):
        id, ride = decision.request, self.rides[decision.request]
        assert (decision.time, decision.data) == (now, ride.request.data)
        assert (decision.status == "expired") == (now > ride.expires)
        ride.status, ride.server = decision.status, decision.server
        (self.waiting.add if decision.status == "waiting" else self.waiting.discard)(id)
        if decision.server is None:
            assert (decision.status == "unserved") == (self.patience is None)
            return
        assert self.may_serve(decision.server, ride), (decision, ride)
        for other in map(self.rides.get, self.waiting):
            assert self.may_await(other, now) or not (
                other.request.priority > ride.request.priority and self.may_serve(decision.server, other)
            )
        cab = self.cabs[decision.server]
        assert math.isclose(decision.cost, self.cost(cab.location, ride.request.location), abs_tol=1e-9)
        cab.holds.add(id)
