"""What both stores promise the controller."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from rmgraph.control import lifecycle
from rmgraph.metrics import formula
from rmgraph.model import tables
from rmgraph.model.delta import Delta
from rmgraph.model.snapshot import new_pool
from rmgraph.model.stored_request import PAIR, REQUEST_FIELDS, as_table, from_table
from rmgraph.model.tables import StoredPair
from rmgraph.stores import open_store
from rmgraph.stores.base import Stale


@pytest.fixture
def opened(store, connect):
    connect()
    with closing(open_store(store)) as opened:
        yield opened


def make(opened, name, locations, metric="euclidean"):
    ids = [f"s{number}" for number in range(len(locations))]
    pool = new_pool(name, formula(metric, len(locations[0])), 3.0, ids, locations, [2] * len(ids))
    assert lifecycle.load(opened, pool, lambda done, total: None)
    return opened.header(name), pool.servers


def change(header, requests=(), **contents):
    arrived = as_table(requests)
    return replace(Delta.next_version(header), new_requests=arrived, **contents)


def load(server, used=1, dual=0.0):
    given = {"id": server, "used": used, "turn": 0, "sealed": 0, "dual": dual}
    return {name: [given.get(name)] for name in tables.LOAD}


def request_with(id, seq, **fields):
    fields = {
        "location": (7.0, 8.0),
        "stage": "unserved",
        "status": "unserved",
        "step": seq,
        "dual": 0.0,
    } | fields
    return from_table({name: [value] for name, value in (fields | {"id": id, "seq": seq}).items()})[0]


def assigned(id, seq, server, **more):
    edges = {"server": server, "cost": 1.5, "offline": server, "offline_cost": 1.5, "slot_dual": 0.0}
    fields = {"location": (0.1, 0.2), "stage": "on_the_way", "status": "assigned", "phi": 4.5, "dual": 1.5}
    return request_with(id, seq, **fields | edges | more)


@pytest.fixture
def header(opened, pool_name):
    return make(opened, pool_name, [(0.0, 0.0), (1.0, 0.0)])[0]


@pytest.mark.parametrize(
    ("metric", "locations"),
    [
        ("line", [(0.1,), (-1e100,)]),
        ("geo", [(90.0, 180.0), (-0.1, -180.0), (59.91, 10.75)]),
        ("euclidean", [(0.1, 0.2, 0.3), (1e-300, 0.0, 7.0)]),
        ("manhattan", [(0.1, 0.2, 0.3, 0.4, 0.5)]),
    ],
)
def test_servers_come_back_exactly(opened, pool_name, metric, locations):
    header, servers = make(opened, pool_name, locations, metric)
    assert sorted(opened.servers(header), key=lambda server: server.number) == servers
    assert pool_name in opened.pools()


@pytest.mark.parametrize("rare", [{}, {"data": '{"floor": 3}'}], ids=["plain", "one with data"])
def test_a_large_commit_keeps_a_field_that_only_its_last_row_has(opened, pool_name, rare):
    ids = [f"s{number}" for number in range(600)]
    columns = {name: [None] * 599 + [value] for name, value in rare.items()}
    pool = new_pool(pool_name, formula("euclidean", 2), 3.0, ids, [(0.5, 1.0)] * 600, [2] * 600, **columns)
    assert lifecycle.load(opened, pool, lambda done, total: None)
    header = opened.header(pool_name)
    assert sorted(opened.servers(header), key=lambda server: server.number) == pool.servers

    requests = [assigned(f"r{seq}", seq, server) for seq, server in enumerate(ids, 1)]
    requests[-1] = assigned("r600", 600, ids[-1], **rare)
    opened.commit(change(header, requests))
    assert sorted(opened.requests(header), key=lambda request: request.seq) == requests


def test_reading_a_pool_in_pages_misses_no_id(connect, monkeypatch):
    monkeypatch.setattr("rmgraph.stores.neo4j.store._ROWS_PER_PAGE", 2)
    ids = ["a", "A", " ", "10", "9", "é", "\uffee", "😀", "😀a", "z"]
    connect().ingest({id: place for place, id in enumerate(ids)})
    connect().match_all({id: place for place, id in enumerate(ids)})
    assert [(row.request, row.server) for row in connect().export()] == [(id, id) for id in ids]


EVERY_FIELD = {
    **{
        "time": 0.0,
        "recent": 1,
        "timeline": '[{"cause":"decline","time":1.0,"lost_by":"s1","lost_cost":2.0}]',
    },
    **{"location": (1.0, 2.0), "needs": ["ramp"], "priority": 2.0, "data": "{}", "pickup_at": 9.0},
    **{"assign_to": "s0", "stage": "completed", "step": 7, "decided": 1.5, "waiting": True, "booked": 9.0},
    **{"expires": 8.0, "reach": 3.0, "awaited": "s1", "server_location": (3.0, 4.0), "eta": 6.0},
    **{"rule": "hand", "ruled_out": "[]", "price": 0.5, "nearest": "s1", "nearest_cost": 0.25},
    **{"nearest_price": 2.0, "path": ["s1", "q", "s0"], "path_costs": [1.0, 2.0, 3.0], "accept_by": 4.0},
    **{
        "accepted": 3.0,
        "heading": (7.0, 7.5),
        "free_at": 5.0,
        "heading_time": 4.5,
        "heading_checksums": [1.0],
    },
    **{"ended": 2.5, "released": 9, "released_at": (5.0, 6.0), "release_data": 17, "sealed_cost": 0.5},
    **{"destination": (8.0, 9.0), "eta_high": 7.0, "promised_at": 9.5, "at_pickup": 1.75, "on_board": 2.0},
    **{"stranded": True, "own_heading": True, "outcome": "completed", "release_time": 2.25},
    **{"server_bearing": 45.0, "reached": 1.75, "waited": 1.75, "late_by": -7.75},
}


def test_every_field_of_a_stored_request_can_be_changed_and_emptied(opened, header):
    plain = assigned("r", 1, "s0")
    opened.commit(delta := change(header, requests=[plain]))
    for request in (assigned("r", 1, "s0", **EVERY_FIELD), plain):
        table = {name: column for name, column in as_table([request]).items() if name not in PAIR[1:]}
        opened.commit(delta := change(delta.after, changed_requests=[table]))
        assert opened.requests(header) == [replace(request, pair=plain.pair)]


def test_every_field_of_a_request_comes_back(opened, header):
    request = assigned("r", 1, "s0", **EVERY_FIELD)
    assert [name for name in REQUEST_FIELDS if as_table([request])[name] == [None]] == []
    waiting = request_with("w", 2)
    opened.commit(change(header, requests=[request, waiting]))
    assert opened.requests(header, "by_id", ids=["r", "nobody"]) == [request]
    assert opened.requests(header, "recent", after=0) == [request]
    assert opened.requests(header, "unserved") == [waiting]


def test_a_change_from_an_old_version_or_another_pool_writes_nothing(opened, header):
    opened.commit(first := change(header, requests=[assigned("first", 1, "s0")]))
    for before in (header, replace(first.after, uid="another")):
        with pytest.raises(Stale):
            opened.commit(change(before, requests=[assigned("second", 1, "s0")], loads=load("s0")))
    assert opened.header(header.name) == first.after
    assert [request.id for request in opened.requests(header, "all")] == ["first"]


def test_a_repeated_id_undoes_the_whole_change(opened, header):
    opened.commit(first := change(header, requests=[assigned("r", 1, "s0")]))
    with pytest.raises(Stale):
        opened.commit(change(first.after, loads=load("s1"), requests=[assigned("r", 2, "s1")]))
    assert opened.header(header.name) == first.after
    assert [server.used for server in opened.servers(header)] == [0, 0]


def test_servers_come_with_their_offline_edges(opened, header):
    arrived = [assigned("r", 1, "s0"), assigned("q", 2, "s0")]
    opened.commit(first := change(header, requests=arrived, loads=load("s0", used=2)))
    pairs = [("r", "s1", 3.0, None, -2.0, 5.0), ("q", None, None, 1.5, None, 0.0)]
    opened.commit(change(first.after, loads=load("s1", dual=-2.0), pairs=tables.transposed(pairs, PAIR)))
    servers, pairs = opened.pull(header, "by_id", ids=["s1"])
    assert (servers["id"], servers["dual"]) == (["s1"], [-2.0])
    assert pairs == [StoredPair("s1", "r", 1, (0.1, 0.2), 3.0)]
    assert opened.pull(header, "by_id", ids=["s0"])[1] == []


@pytest.mark.parametrize(
    ("metric", "centre", "scale"),
    [
        ("euclidean", (0, 0), 1e-9),
        ("euclidean", (6e5, 6.6e6), 1e4),
        ("euclidean", (0, 0, 0), 1),
        ("line", (0,), 1e30),
        ("geo", (89.8, 0), (0.2, 180)),
    ],
)
def test_a_box_holds_all_near_servers_and_few_others_at_any_scale(opened, pool_name, metric, centre, scale):
    rng = np.random.default_rng(0)
    locations = centre + scale * rng.uniform(-1, 1, (600, len(centre)))
    locations[0] = (-40, 3) if metric == "geo" else locations[0] + 1e9 * scale
    header, _ = make(opened, pool_name, list(map(tuple, locations.tolist())), metric)
    points = formula(metric, len(centre)).embed(locations)
    for point in points[:12]:
        lengths = np.linalg.norm(points - point, axis=1)
        radius = min(np.sort(lengths)[5], header.layout.spacing)
        found = {server.number for server in opened.servers(header, "near", point=point, radius=radius)}
        assert set(np.flatnonzero(lengths <= radius)) <= found
        assert len(found) < 120


def test_a_pool_that_is_created_but_not_committed_does_not_exist(opened, header, pool_name):
    opened.create(replace(header, name=pool_name + "-new", uid="new"))
    opened.unlock()
    assert opened.header(pool_name + "-new") is None
    with pytest.raises(Stale):
        opened.create(replace(header, uid="new"))
