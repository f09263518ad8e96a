import inspect
import io
import json
import logging

import numpy as np
import pytest

import rmgraph
from rmgraph import Add, ConflictError, Decision, InputError, NotFoundError, Release, Request, Retire
from rmgraph.events import FIELDS, SENDABLE, SETTINGS
from rmgraph.metrics.sources import Roads
from tests.helpers import named


@pytest.fixture
def line(connect):
    pool = connect()
    pool.ingest({"left": -1.01, "right": 1, "far": 3})
    return pool


def test_resent_request_returns_its_first_answer(line, connect):
    first = line.match("007", 0)
    assert first == Decision(1, "007", "right", 1.0, 3.0, "assigned")
    line.match("next", 1)
    version = line.status().version
    assert line.match("007", 0) == connect().match("007", [0.0]) == first
    assert line.status().version == version


def test_resent_id_with_other_content_is_a_conflict_and_leaves_no_trace(line):
    line.match("r", 0)
    with pytest.raises(ConflictError, match="already stored at 0, not 3"):
        line.match("r", 3)
    assert line.match("q", 3) == Decision(2, "q", "far", 0.0, 0.0, "assigned")
    assert line.audit().ok


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (Request("stored", 9), "already stored"),
        (Request("new", 9), "duplicate id"),
        (Request("x", float("nan")), "not a finite number"),
        (Request("x", (1, 2)), "expected 1 coordinate"),
        (Request("x", "north"), "north"),
        (Request("", 1), "not empty"),
        (Request("x" * 1001, 1), "1,000 characters"),
        (Release("nobody"), "no request 'nobody'"),
        (Retire("nobody"), "no server 'nobody'"),
        (Add("left", 5), "already stored"),
        (Add("x", 5, -1), "capacity -1"),
    ],
)
def test_one_bad_event_stops_all_before_the_first_write(line, last, cause):
    line.match("stored", 0)
    before = line.status()
    with pytest.raises(InputError, match=cause):
        line.match_all([Request("new", 1), last], batch=1)
    assert line.status() == before


def test_unknown_pool_is_named_and_not_created(connect, pool_name):
    pool = connect()
    for call in (pool.status, pool.audit, pool.export, pool.drop, lambda: pool.match("r", 0)):
        with pytest.raises(NotFoundError, match=pool_name):
            call()


@pytest.mark.parametrize("settings", [{"t": 2}, {"metric": "manhattan"}, {"reject_beyond": 5}])
def test_a_pools_settings_are_fixed(line, settings):
    with pytest.raises(InputError, match="fixed when a pool is made"):
        line.ingest({"more": 7}, **settings)


def test_ingest_twice_adds_only_what_is_new_and_keeps_the_bound_until_a_request_has_come(line):
    assert line.ingest({"left": -1.01, "more": 7}, t=3) == 1
    line.match("r", 0)
    assert line.status().bound_applies
    assert line.status().lower_bound == pytest.approx(1 / 3)
    line.add("late", 0)
    status = line.status()
    assert (status.bound_applies, status.lower_bound, status.sealed) == (False, None, 1)
    assert "fleet has changed" in status.bound_note


def test_unserved_requests_are_stored_and_retried_in_arrival_order(line):
    answers = line.match_all((f"r{k}", k) for k in range(7))
    assert answers[3] == Decision(4, "r3", None, None, None, "unserved")
    assert line.release("r3").status == "withdrawn"
    line.add("new", 6, capacity=2)
    assert line.match("r4", 4).status == "unserved"
    retried = line.retry_unserved(batch=2)
    assert [(d.seq, d.request, d.server) for d in retried] == [
        (5, "r4", "new"),
        (6, "r5", "new"),
        (7, "r6", None),
    ]
    assert line.match("r4", 4) == retried[0]
    assert line.audit().ok


@pytest.mark.parametrize("engine", ["networkx", "compiled"])
def test_reject_beyond_leaves_far_requests_unserved(connect, engine):
    pool = connect(engine=engine)
    pool.ingest({f"s{k}": 10 * k for k in range(9)}, reject_beyond=2)
    answers = pool.match_all(enumerate([2, 1, 15, 12.5, 18, 30, 200, 41, 50]))
    assert [answer.server for answer in answers] == ["s0", None, None, None, "s2", "s3", None, "s4", "s5"]
    assert "within 2" in pool.explain(1).text


def test_history_shows_where_a_server_stood_each_time(line):
    for number, place in enumerate([20, 30, None]):
        line.match(number, 3 if number == 0 else 25)
        assert line.release(number, place) == line.release(number, place)
    assert [(row.server, row.server_location) for row in line.export()] == [
        ("far", (p,)) for p in (3, 20, 30)
    ]
    assert "stood at 20" in line.explain(1).text
    assert line.add("far", 3).status == "added"
    with pytest.raises(ConflictError, match="already released at 20"):
        line.release(0, 21)
    assert line.audit().ok


def test_a_retired_server_finishes_its_request_and_takes_no_more(line):
    line.match("r", 1)
    assert line.retire("right") == line.retire("right")
    assert line.release("r").server == "right"
    assert line.match("q", 1).server == "far"
    assert (line.status().free_slots, line.status().retired) == (1, 1)
    assert line.audit().ok


@pytest.mark.parametrize("bulk", [False, True])
def test_explain_shows_the_path_that_passed_over_the_nearest_server(connect, bulk):
    pool = connect(engine="compiled" if bulk else "networkx")
    pool.ingest({"left": -1.01, "right": 1, "far": 3})
    pool.match_all([("r1", 0), ("r2", 1), *((f"x{k}", 3) for k in range(8 * bulk))])
    assert "was the nearest free server" in pool.explain("r1").text
    why = pool.explain("r2")
    assert (why.decision.server, why.nearest, why.nearest_cost) == ("left", "far", 2)
    steps = [(step.request, step.server, step.cost, step.previous_server) for step in why.path]
    assert steps == [("r2", "right", 0, None), ("r1", "left", 1.01, "right")]
    assert "r1 takes left (1.01), not right (1)" in why.text
    assert "φ = 2.03, against 6" in why.text


def test_explain_shows_the_price_that_decided(connect):
    pool = connect()
    pool.ingest({"centre": 0, "edge": 10})
    pool.forecast([-1.0] * 20, expect=2)
    version = pool.status().version
    pool.forecast([-1.0] * 20, expect=2)
    assert (pool.status().version, pool.status().prices, pool.status().bound_applies) == (
        version,
        "forecast",
        True,
    )
    assert pool.match("r", 4.9).server == "edge"
    why = pool.explain("r")
    assert why.nearest == "centre"
    assert why.nearest_price > why.price
    assert "centre had a price of" in why.text


def test_swapped_coordinates_are_refused_unless_overruled(connect):
    pool = connect()
    pool.ingest({"oslo": (59.91, 10.75)}, metric="geo")
    with pytest.raises(InputError, match="look swapped"):
        pool.match("r", (10.75, 59.91))
    assert connect(allow_swapped=True).match("r", (10.75, 59.91)).server == "oslo"


def test_a_stream_answers_bad_lines_and_goes_on(line):
    lines = [{"id": "r", "x": 0}, {"id": "r", "x": 1}, {"id": "q"}, {"event": "release", "id": "r", "x": 8}]
    answers = line.stream(io.BytesIO("\n".join(map(json.dumps, lines)).encode()))
    assert [answer.status for answer in answers] == ["assigned", "error", "error", "released"]


def test_a_network_is_stored_with_its_pool_and_one_way_streets_are_mentioned_once(connect, caplog):
    ring = Roads(list("abc"), np.array([0, 1, 2]), np.array([1, 2, 0]), np.array([1.0, 2.0, 4.0]))
    with caplog.at_level(logging.WARNING):
        connect().ingest({"cab": "a"}, network=ring)
        connect().ingest({"van": "c"}, network=ring)
        other = connect()
        assert (other.match("r", "b").cost, other.match("q", "b").cost) == (1, 5)
    assert caplog.text.count("bound does not apply") == 1
    other.release("r", "b")
    assert other.match("p", "a").cost == 6
    assert other.audit().ok


def test_a_controller_notices_that_its_pool_was_made_anew(line, connect):
    line.match("r", 0)
    other = connect()
    other.drop()
    other.ingest({"flat": (0, 0)})
    assert line.match("r", (3, 4)) == Decision(1, "r", "flat", 5.0, 15.0, "assigned")


def test_geojson_is_longitude_first_and_cut_at_the_date_line(connect):
    pool = connect()
    pool.ingest({"a": (10, 179), "b": (50, 8)}, metric="geo")
    pool.match_all({"=1+1": (12, -179), "q": (51, 9), "late": (52, 9)})
    features = pool.geojson()["features"]
    assert features[0]["properties"]["request"] == "=1+1"
    assert [feature["geometry"]["coordinates"] for feature in features] == [
        [[[179, 10], [180, 11]], [[-180, 11], [-179, 12]]],
        [[8, 50], [9, 51]],
        [9, 52],
    ]


def test_pools_are_independent(connect):
    rng = np.random.default_rng(0)
    servers, requests = rng.random((400, 2)), rng.random((20, 2))
    pools = [connect(), connect("-b")]
    for pool in pools:
        pool.ingest(named("s", servers))
    expected = [f"s{row}" for row in rmgraph.simulate(servers, requests).server]
    for (id, location), server in zip(named("r", requests).items(), expected, strict=True):
        assert [pool.match(id, location).server for pool in pools] == [server] * 2
    pools[0].drop()
    assert [status.assigned for status in pools[1].pools() if status.pool.startswith(pools[0].name)] == [20]


def test_send_many_answers_or_refuses_each_event_by_itself_in_one_commit(connect):
    pool = connect()
    pool.ingest({"a": 0, "b": 5})
    version = pool.status().version
    events = [
        Request("r", 1),
        {"id": "q", "x": "here"},
        Release("nobody"),
        7,
        {"id": "q", "x": 4},
        Request("r", 2),
    ]
    first, unreadable, unknown, no_event, second, conflict = pool.send_many(events)
    assert (first.server, second.server, pool.status().version) == ("a", "b", version + 1)
    assert "'here' is not a number" in str(unreadable)
    assert "7 is not a JSON object" in str(no_event)
    assert (type(unknown), type(conflict)) == (NotFoundError, ConflictError)
    assert pool.send_many([]) == []


def test_every_event_has_its_method_and_every_setting_its_argument():
    for kind, event in SENDABLE.items():
        method = getattr(rmgraph.Pool, "match" if kind == "request" else kind)
        assert set(inspect.signature(method).parameters) == {"self", *FIELDS[kind]}
        assert getattr(rmgraph, event.__name__) is event
    for method in (rmgraph.Pool.create, rmgraph.Pool.ingest, rmgraph.Pool.configure):
        assert set(SETTINGS) <= set(inspect.signature(method).parameters)


def test_a_misspelt_setting_is_a_type_error(connect):
    with pytest.raises(TypeError, match="'patients'"):
        connect().create("line", patients=60)
