"""A controller reads and writes only the neighbourhood, and decides as if it had read everything."""

import json

import numpy as np
import pytest

import rmgraph
from rmgraph import Add, Release, Request, Retire
from tests.helpers import named


def in_memory(pool):
    return len(pool._control._dispatcher.working.servers)


def stored(pool):
    whole, _ = pool.snapshot()
    for server in whole.servers:
        server.wide = None  # it may err wide
        server.heard = server.duty_since = server.busy_since = None
    for request in whole.requests:
        request.time = None
        request.ending = request.ending._replace(ended=None)
    return whole.servers, whole.requests


@pytest.fixture
def city(connect):
    rng, pool = np.random.default_rng(0), connect()
    pool.ingest(named("s", rng.random((6_000, 2))))
    pool.match_all({"outlier": (40, 40)} | named("r", rng.random((3_000, 2))))
    return pool


def test_a_new_controller_reads_a_neighbourhood_for_each_kind_of_event(city, connect):
    for event in (
        Request("new", (0.5, 0.5)),
        Release("r7", (0.2, 0.2)),
        Add("more", (0.7, 0.3)),
        Retire("s9"),
    ):
        fresh = connect()
        fresh.send(event)
        assert in_memory(fresh) < 300
    assert city.audit().ok


def test_a_write_holds_only_what_changed_and_others_fetch_only_that(city, connect):
    watcher = connect()
    watcher.match("a", (0.1, 0.1))
    before, header = in_memory(watcher), city._control.header()
    city.match("b", (0.9, 0.9))
    (entry,) = city._store.log(header, header.step, 10)
    changed = json.loads(entry.touched)
    assert 1 <= len(changed) < 20
    assert watcher.match("a", (0.1, 0.1)).seq == 3_002
    assert in_memory(watcher) == before + len(changed)


def test_finished_requests_and_servers_leave_the_working_set(connect):
    rng, pool = np.random.default_rng(1), connect()
    pool.ingest(named("s", rng.random((30, 2))))
    events = []
    for trip in range(600):
        events += [Request(trip, rng.random(2))] + [Release(trip - 20, rng.random(2))] * (trip >= 20)
    pool.match_all(events, batch=100)
    working = pool._control._dispatcher.working
    assert len(working.pairs) <= 20
    assert len(working.state.pairs) < 60
    pool.retire(pool.release(599).server)
    fresh = connect()
    fresh.match("last", (0.5, 0.5))
    assert in_memory(fresh) == 29


@pytest.mark.parametrize("learn", [False, True])
def test_windows_restarts_engines_and_batches_store_the_same_pool(connect, learn):
    rng = np.random.default_rng(2)
    servers = [
        (id, place, int(rng.integers(1, 3)))
        for id, place in named("s", rng.integers(0, 60, (900, 2))).items()
    ]
    events, running = [], []
    for number in range(260):
        place, draw = tuple(rng.normal(20, 2, 2).round()), rng.random()
        if draw < 0.7 or not running:
            events.append(Request(f"r{number}", place))
            running.append(f"r{number}")
        elif draw < 0.9:
            events.append(Release(running.pop(rng.integers(len(running))), place if draw < 0.8 else None))
        else:
            events.append(Add(f"n{number}", place, 2) if draw < 0.95 else Retire(f"s{number}"))
    at_once = connect(engine="compiled")
    at_once.ingest(servers, learn=learn)
    expected = at_once.match_all(events)

    connect("-b").ingest(servers, learn=learn)
    answers, lasting = [], connect("-b", engine="compiled")
    for start in range(0, len(events), 5):
        pool = lasting if start % 3 == 0 else connect("-b", engine="networkx" if start % 2 else "compiled")
        answers += pool.match_all(events[start : start + 5], batch=2)
    assert answers == expected
    assert stored(lasting) == stored(at_once)
    assert lasting.audit().ok
    assert lasting.status().sealed > 0


def test_windows_widen_until_the_result_is_exact(connect):
    rng = np.random.default_rng(3)
    servers, requests = rng.random((3_000, 2)), np.vstack([rng.normal(0.3, 0.005, (40, 2)), [[-9, 5]]])
    connect().ingest(named("s", servers))
    answers = [connect().match(id, place) for id, place in named("r", requests).items()]
    run = rmgraph.simulate(servers, requests, engine="compiled")
    assert [(a.server, a.phi) for a in answers] == [
        (f"s{s}", phi) for s, phi in zip(run.server, run.phi, strict=True)
    ]
