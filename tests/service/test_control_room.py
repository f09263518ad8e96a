"""The service fires timers by its own clock, does not count its downtime, and answers questions."""

import signal
import time

import pytest

import rmgraph
from rmgraph.local_neo4j.waiting import wait_until
from tests.faults.jobs import LIMIT
from tests.serving import serving

FLEET = [{"event": "add", "id": "a/1", "x": 0}, {"event": "add", "id": "b", "x": 10, "tags": ["ramp"]}]


def make(service, name, **settings):
    assert service.call("PUT", f"/pools/{name}", {"metric": "line", **settings})[0] == 201
    service.send(name, FLEET)


def test_offers_bookings_and_silence_need_no_event_from_outside(service, pool_name):
    make(service, pool_name, accept_within=0.5, silent_after=2, lead=0)
    with service.feed(pool_name, last=2) as (_, rows):
        service.send(pool_name, [{"id": "r", "x": 1}, {"id": "later", "x": 1, "pickup_at": time.time() + 1}])
        seen = set()
        while not {"lapse", "booking", "silenced"} <= seen:
            row = next(rows)
            seen |= {*row, *(decision.get("cause") for decision in row["decided"])}
    metrics = service.get("/metrics")
    assert f'rmgraph_lapses_total{{pool="{pool_name}"}}' in metrics
    assert f'rmgraph_silent_servers{{pool="{pool_name}"}} 0.0' not in metrics
    assert (
        service.call("PUT", f"/pools/{pool_name}", {"accept_within": None, "silent_after": None})[1]["silent"]
        == 0
    )


def test_a_heading_and_standby_work_over_http(service, pool_name):
    make(service, pool_name, learn=True, patience=600, speed=1)
    service.send(pool_name, [{"id": "ride", "x": 0}, {"event": "heading", "id": "ride", "x": 500, "eta": 9}])
    service.send(pool_name, [{"id": "r", "x": 500}])
    base = f"/pools/{pool_name}"
    assert [each["request"] for each in service.get(f"{base}/requests?state=waiting")["requests"]] == ["r"]
    for number in range(9):
        service.send(pool_name, [{"id": f"r{number}", "x": 500}, {"event": "release", "id": f"r{number}"}])
    assert service.get(f"{base}/standby") == {"standby": [{"server": "b", "x": 500, "cost": 490}]}


def test_questions_and_warnings_have_routes(service, pool_name):
    make(service, pool_name, patience=600, speed=2)
    base = f"/pools/{pool_name}"
    assert service.get(f"{base}/candidates?x=2&needs=ramp") == {
        "candidates": [{"server": "b", "cost": 8, "price": 0, "eta": 4}]
    }
    answers = service.send(pool_name, [{"id": f"r{k}", "x": 2, "need": "ramp"} for k in range(3)])[1]
    assert (answers[0]["eta"], "'needs'" in answers[0]["warnings"][0]) == (1, True)
    page = service.get(f"{base}/requests?limit=2")
    assert ([(row["request"], row["x"]) for row in page["requests"]], page["next"]) == (
        [("r0", 2), ("r1", 2)],
        2,
    )
    assert [row["status"] for row in service.get(f"{base}/requests?after=2")["requests"]] == ["waiting"]
    assert service.get(f"{base}/servers/a%2F1")["requests"] == ["r0"]
    assert service.send(pool_name, {"event": "accept", "id": "r0", "server": "b"})[0] == 409
    for path, code, cause in (
        ("candidates", 422, "x is missing"),
        ("candidates?x=here", 422, "x 'here'"),
        ("requests?state=lost", 422, "state"),
        ("servers/nobody", 404, "nobody"),
    ):
        status, body = service.call("GET", f"{base}/{path}")
        assert (status, cause in body["error"]) == (code, True), body
    service.call("PUT", base, {"strict": True, "lead": 60})
    for event, cause in (({"need": "ramp"}, "'needs'"), ({"pickup_at": "2099-01-01T08:00"}, "pickup_at")):
        status, body = service.send(pool_name, {"id": "q", "x": 2} | event)
        assert (status, cause in body["error"]) == (422, True), body


def graces(pool):
    return sum(row.event.kind == "grace" for row in pool.log())


@pytest.mark.slow
def test_downtime_lapses_no_offer_and_silences_no_one(tmp_path):
    """First the service has been down for two minutes, and then it is frozen."""
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.create("line", accept_within=60, silent_after=60)
        pool.send_many([event | {"time": time.time() - 120} for event in (*FLEET, {"id": "r", "x": 1})])
        with serving(pool.store) as service:
            assert service.send("default", {"id": "q", "x": 1})[1]["server"] == "b"
            assert (graces(pool), pool.requests()[0].accept_by > time.time()) == (1, True)
            service.child.send_signal(signal.SIGSTOP)
            time.sleep(3.5)
            service.child.send_signal(signal.SIGCONT)
            assert wait_until(lambda: graces(pool) > 1, LIMIT)
        assert [server.state for server in pool.servers()] == ["busy", "busy"]
        assert not any(row.answer.decided for row in pool.log())
