import io

import pytest

import rmgraph
from tests.helpers import write_csv

CABS = {"a": (40.75, -73.99), "b": (40.72, -74.0)}


@pytest.fixture
def pool(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        yield pool


def test_each_far_row_is_named_before_any_decision(pool, tmp_path, caplog):
    pool.ingest(CABS, metric="geo")
    rows = [("half-fix", 40.73, 0), ("airport", 40.64, -73.78), ("lost-sign", -40.73, -73.99)]
    commits = pool.feed(write_csv(tmp_path / "riders.csv", "id,lat,lon", rows))
    assert pool.status().requests == 0
    assert [message.partition(" at ")[0] for message in caplog.messages] == [
        "riders.csv, line 2: Request 'half-fix'",
        "riders.csv, line 4: Request 'lost-sign'",
    ]
    assert all("--max-cost" in message for message in caplog.messages)
    assert next(commits)[0].status == "assigned"


@pytest.mark.parametrize(("metric", "far"), [("geo", (40.73, 0)), ("euclidean", (4e5, 5e6))])
def test_every_event_with_a_location_is_checked(pool, caplog, metric, far):
    pool.ingest(CABS, metric=metric)
    pool.match("near", CABS["a"])
    assert caplog.messages == []
    pool.release("near", far)
    pool.move("b", far)
    pool.add("c", far)
    list(pool.stream(io.BytesIO(b'{"id": "far", "location": [%f, %f]}' % far)))
    named = [message.partition(" at ")[0] for message in caplog.messages if "far outside" in message]
    assert named == ["Release 'near'", "Move 'b'", "Add 'c'", "Request 'far'"]


def test_a_cost_limit_makes_the_warning_needless_for_a_request(pool, caplog):
    pool.ingest(CABS, metric="geo", max_cost=5_000)
    assert (pool.match("far", (40.73, 0)).status, caplog.messages) == ("unserved", [])


@pytest.mark.parametrize(("abroad", "warnings"), [(1, 1), (5, 0)])
def test_a_lone_first_server_is_named_but_a_second_city_is_not(pool, caplog, abroad, warnings):
    pool.ingest({n: (40.7 + n / 100, 0 if n < abroad else -74) for n in range(20)}, metric="geo")
    assert len(caplog.messages) == warnings


def test_a_device_that_keeps_reporting_from_afar_cannot_flood_the_log(pool, caplog):
    pool.ingest(CABS, metric="geo")
    for start in (0, 80):
        moves = [{"event": "move", "id": "a", "lat": 40.7, "lon": n / 100} for n in range(start, start + 80)]
        assert all(answer.warnings for answer in pool.send_many(moves, live=True))
    assert len(caplog.messages) == 101
    assert "only in the answers" in caplog.messages[-1]
