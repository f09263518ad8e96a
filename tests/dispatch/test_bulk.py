"""A batch is defined as its events one at a time, and the shortcuts must keep to that."""

import math
import random

import pytest

from rmgraph import Add, Heading, Move, Pause, Release, Request, Resume, metrics
from rmgraph.dispatch import bulk
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.dispatcher import Dispatcher
from rmgraph.events import Configure, Forecast
from rmgraph.model.snapshot import new_pool
from rmgraph.views import plain

PLANE = metrics.formula("euclidean", 2)


def runs_of_events(chance, servers):
    """Long runs of one kind, as those are what the shortcuts are for."""
    on_a_grid = chance.random() < 0.3  # which makes ties
    is_fixed_fleet = chance.random() < 0.4

    def place():
        return tuple(float(chance.randrange(6)) if on_a_grid else 6 * chance.random() for _ in "xy")

    ids = [f"s{number}" for number in range(servers)]
    fleet = new_pool("city", PLANE, 3.0, ids, [place() for _ in ids], [chance.choice([1, 1, 2]) for _ in ids])
    fleet.header.reject_beyond = chance.choice([None, None, None, 1.0])
    events = [Forecast(40, PLANE.embed([place() for _ in range(30)]))] if chance.random() < 0.3 else []
    requests = []
    now = 0.0
    for _ in range(12):
        kind = (
            Request
            if is_fixed_fleet
            else chance.choice([Request, Request, Request, Release, Heading, Move, Add, Pause, Resume])
        )
        if chance.random() < 0.3:
            waits = {"patience": chance.choice([0.0, 40.0]), "max_cost": chance.choice([None, 0.7, 99.0])}
            waits["speed"] = chance.choice([None, 5.0])
            events.append(Configure(learn=chance.random() < 0.5, **({} if is_fixed_fleet else waits)))
        if not is_fixed_fleet and chance.random() < 0.2:
            timers = {"accept_within": [0.0, 8.0], "silent_after": [0.0, 30.0], "lead": [math.inf, 2.0]}
            events.append(Configure(**{name: chance.choice(values) for name, values in timers.items()}))
        for _ in range(chance.choice([2, 12, 30])):
            now += chance.choice([0, 0.2, 1])
            if kind is Request:
                pickup_at = now + 9 if chance.random() < 0.05 else None
                requests.append(Request(f"r{len(events)}", place(), pickup_at=pickup_at, time=now))
                is_resent = chance.random() < 0.03
                events.append(chance.choice(requests) if is_resent else requests[-1])
            elif kind is Release and requests:
                events.append(Release(chance.choice(requests).id, place(), time=now))
            elif kind is Heading and requests:
                events.append(Heading(chance.choice(requests).id, place(), 20 * chance.random(), time=now))
            elif kind is Add:
                events.append(Add(f"n{len(events)}", place(), time=now))
            elif kind is Move:
                events.append(Move(chance.choice(ids), place(), time=now))
            elif kind in (Pause, Resume):
                events.append(kind(chance.choice(ids[:8]), time=now))
    return fleet, events


def outcome(fleet, batches, engine):
    """The answers, and all that would be stored of the requests and the servers' loads."""
    dispatcher = Dispatcher.in_memory(fleet, PLANE)
    dispatcher.working.matcher.is_compiled = engine == "compiled"
    answers = []
    for events in batches:
        dispatcher._answer(batch := Batch(events))
        answers += [
            str(each) if isinstance(each, Exception) else plain.fields(each) for each in batch.answers
        ]
    dispatcher.apply(Batch([]))
    working = dispatcher.working
    loads = [(each.id, each.location, each.used, each.sealed, each.dual) for each in working.servers]
    return answers, working.requests, loads, working.totals, working.header.guard, working.header.prices


@pytest.mark.parametrize("engine", ["networkx", "compiled"])
def test_a_batch_gives_what_its_events_give_one_at_a_time(engine, monkeypatch):
    decided_in_bulk = []
    decide = bulk.decide
    monkeypatch.setattr(
        bulk, "decide", lambda *given: decided_in_bulk.append(decide(*given)) or decided_in_bulk[-1]
    )
    for seed in range(40):
        servers = random.Random(seed).choice([10, 60, 120])
        fleet, events = runs_of_events(random.Random(seed), servers)
        singly = outcome(fleet, [[event] for event in events], engine)
        fleet, events = runs_of_events(random.Random(seed), servers)
        assert outcome(fleet, [events], engine) == singly, seed
    assert sum(map(len, decided_in_bulk)) > 1_000
