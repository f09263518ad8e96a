"""What each route answers."""

import datetime as dt
import json
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

import rmgraph
from tests.helpers import ROOT, run
from tests.serving import serving


@pytest.fixture
def pool(service, pool):
    service.send(pool, [{"event": "add", "id": id, "x": x} for id, x in (("a", 0), ("b", 10), ("c", 20))])
    return pool


def test_one_event_gets_one_answer_and_its_refusal_a_status(service, pool):
    status, first = service.send(pool, {"id": "r/1", "x": 1, "data": {"order": 7}})
    assert (status, first["server"], first["data"]) == (200, "a", {"order": 7})
    assert service.send(pool, {"id": "r/1", "x": 1, "data": {"order": 7}}) == (200, first)
    assert "nearest free server" in service.get(f"/pools/{pool}/requests/r%2F1")["text"]
    ahead = (dt.datetime.now(dt.UTC) + dt.timedelta(minutes=5)).isoformat()
    for event, code, cause in (
        ({"id": "r/1", "x": 2}, 409, "already stored at 1"),
        ({"event": "move", "id": "nobody", "x": 2}, 404, "no server 'nobody'"),
        ({"id": "q", "x": "here"}, 422, "'here' is not a number"),
        ({"id": "q", "x": 1, "time": "2024-03-01T08:00:00"}, 422, "has no zone"),
        ({"id": "q", "x": 1, "Time": ahead}, 422, "more than a minute ahead"),
        ({"type": "add", "id": "q", "x": 1}, 422, 'no "event"'),
        (b'{"id": ', 422, "not valid JSON"),
        (7, 422, "not a JSON object"),
    ):
        status, body = service.send(pool, event)
        assert (status, body["code"], cause in body["error"]) == (code, code, True), body
    assert (service.send("nowhere", {})[0], service.get(f"/pools/{pool}")["requests"]) == (404, 1)


@pytest.mark.parametrize("id", [".", "..", "a/../b", "two\nlines", "?#% +&"])
def test_any_id_that_can_be_stored_can_be_asked_for(service, pool, id):
    service.send(pool, [{"event": "add", "id": id, "x": 99}, {"id": id, "x": 99}])
    for route in ("{}s/", "{}?id="):
        request, server = (
            service.get(f"/pools/{pool}/{route.format(kind)}{quote(id, safe='')}")
            for kind in ("request", "server")
        )
        assert (request["request"], request["server"], server["requests"]) == (id, id, [id])


def test_head_gets_the_headers_of_get(service, pool):
    with service.connection() as connection:
        for path in ("/", "/healthz", "/openapi.json", f"/pools/{pool}", f"/pools/{pool}/log", "/pools/none"):
            answers = []
            for method in ("HEAD", "GET"):
                connection.request(method, path)
                response = connection.getresponse()
                answers.append((response.status, response.headers["content-length"], bool(response.read())))
            assert answers[0] == (*answers[1][:2], False)
        connection.request("HEAD", f"/pools/{pool}/log", headers={"Accept": "text/event-stream"})
        response = connection.getresponse()
        assert (response.read(), response.headers.get_content_type()) == (b"", "text/event-stream")
        connection.request("GET", "/healthz")
        assert connection.getresponse().status == 200


def test_the_images_health_check_goes_past_a_proxy(service):
    command = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)", (ROOT / "Dockerfile").read_text(), re.M)[1])
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        env = {"http_proxy": f"http://127.0.0.1:{deaf.getsockname()[1]}"}
        code = command[-1].replace(":8000", f":{service.port}")
        assert subprocess.run([sys.executable, "-c", code], env=env).returncode == 0


def test_a_list_is_answered_in_order_and_a_bad_event_spares_its_neighbours(service, pool):
    status, answers = service.send(
        pool, [{"id": "r", "x": 1}, {"event": "release", "id": "?"}, None, {"id": "q", "x": 1}]
    )
    assert (status, [answer.get("code") or answer["server"] for answer in answers]) == (
        200,
        ["a", 404, 422, "b"],
    )
    assert service.send(pool, []) == (200, [])


def test_a_swapped_place_is_refused_among_good_ones(service, pool_name):
    service.call("PUT", f"/pools/{pool_name}", {"metric": "geo"})
    service.send(pool_name, {"event": "add", "id": "a", "lat": 59.9, "lon": 10.7, "capacity": 9})
    events = [{"id": f"r{k}", "lat": 59.9, "lon": 10.71} for k in range(5)] + [
        {"id": "q", "lat": 10.7, "lon": 59.9}
    ]
    answers = service.send(pool_name, events)[1]
    assert ([answer["status"] for answer in answers], "swapped" in answers[-1]["error"]) == (
        ["assigned"] * 5 + ["error"],
        True,
    )


def test_put_configures_and_the_service_ticks_by_itself(service, pool):
    for body, code in (
        ({"metric": "geo"}, 409),
        ({"window": 5}, 422),
        ({"costs": "table.csv"}, 422),
        ({"patience": "x"}, 422),
    ):
        assert service.call("PUT", f"/pools/{pool}", body)[0] == code
    assert service.call("PUT", f"/pools/{pool}", {"patience": 0.5, "max_cost": 1})[1]["patience"] == 0.5
    with service.feed(pool, "4") as (_, rows):
        assert service.send(pool, {"id": "r", "x": 5})[1]["status"] == "waiting"
        request, tick = islice(rows, 2)
    assert (request["id"], tick["event"], tick["decided"][0]["status"]) == ("r", "tick", "expired")
    assert service.call("PUT", f"/pools/{pool}", {"patience": None})[1]["patience"] is None


def test_servers_and_the_log_come_in_pages(service, pool):
    for route, key in (("servers", "servers"), ("log", "events")):
        first = service.get(f"/pools/{pool}/{route}?limit=2")
        second = service.get(f"/pools/{pool}/{route}?limit=2&after={first['next']}")
        assert ([row["id"] for row in first[key] + second[key]], second["next"]) == (["a", "b", "c"], None)
    assert pool in [status["pool"] for status in service.get("/pools")]


def test_a_client_that_reconnects_to_the_feed_misses_and_repeats_nothing(service, shared_store, pool):
    seen = []
    with rmgraph.connect(shared_store, pool) as other:
        for round in range(4):
            with service.feed(pool, str(seen[-1]["step"]) if seen else None) as (_, rows):
                other.match_all([rmgraph.Request(f"{round}-{k}", k) for k in range(5)])
                service.send(pool, {"event": "move", "id": "a", "x": round + 1})
                seen += islice(rows, 6 if round < 3 else 9)
        assert [(row["step"], row["id"]) for row in seen] == [(row.step, row.event.id) for row in other.log()]


def test_events_that_arrive_together_share_commits_and_are_counted(service, pool):
    with ThreadPoolExecutor(32) as clients:
        answers = list(clients.map(lambda k: service.send(pool, {"id": f"r{k}", "x": k})[1], range(200)))
    assert sorted(answer["seq"] for answer in answers) == list(range(1, 201))
    samples = [
        sample
        for family in text_string_to_metric_families(service.get("/metrics"))
        for sample in family.samples
    ]
    own = {(s.name, s.labels.get("status")): s.value for s in samples if s.labels.get("pool") == pool}
    assert (own["rmgraph_events_total", "assigned"], own["rmgraph_events_total", "unserved"]) == (3, 197)
    assert own["rmgraph_commit_size_count", None] < own["rmgraph_latency_seconds_count", None] == 201
    assert own["rmgraph_mean_pickup_cost", None] == pytest.approx(sum(a["cost"] or 0 for a in answers) / 3)
    assert own["rmgraph_free_slots", None] == own["rmgraph_waiting_requests", None] == 0


def test_a_pool_that_is_made_anew_is_served_as_it_is_now(service, shared_store, pool):
    run("drop", "--yes", "--store", shared_store, "--pool", pool)
    assert service.send(pool, {"id": "r", "x": 1})[0] == 404
    with rmgraph.connect(shared_store, pool) as anew:
        anew.ingest({"z": (60, 10)}, metric="geo")
    assert service.send(pool, {"id": "r", "lat": 60, "lon": 10})[1]["server"] == "z"


def test_a_bug_is_answered_with_500_and_printed_and_the_service_goes_on(tmp_path):
    bug = "import rmgraph; rmgraph.Pool.send_many = rmgraph.Pool.standby = lambda *_, **__: 1 / 0"
    (tmp_path / "sitecustomize.py").write_text(bug)
    with serving(tmp_path / "pools.db", PYTHONPATH=str(tmp_path)) as service:
        assert service.call("PUT", "/pools/oslo", {"metric": "line"})[0] == 201
        for code, answer in (service.send("oslo", {"x": 1}), service.call("GET", "/pools/oslo/standby")):
            assert (code, answer["status"]) == (500, "error")
            assert "ZeroDivisionError" not in answer["error"]
        assert service.get("/healthz") == {"status": "ok"}
        service.child.terminate()
        assert service.child.stderr.read().count("\nZeroDivisionError") == 2
