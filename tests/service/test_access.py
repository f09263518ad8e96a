"""Who may call the service, and how much it takes."""

import base64
import sqlite3
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing

import pytest

from rmgraph.service import limits
from rmgraph.service.access import AccessControl
from tests.helpers import run
from tests.serving import serving


@pytest.fixture
def pool(service, pool_name):
    service.call("PUT", f"/pools/{pool_name}", {"metric": "line"})
    return pool_name


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"host": "other.example"}, 403),
        ({"host": "localhost.other.example:80"}, 403),
        ({"origin": "http://other.example"}, 403),
        ({"origin": "null"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"sec_fetch_site": "cross-site"}, 403),
        ({"content_type": "text/plain"}, 415),
        ({"content_type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_another_site_can_neither_write_nor_read(service, pool, headers, code):
    assert service.call("POST", f"/pools/{pool}/events", {"id": "r", "x": 1}, **headers)[0] == code
    assert service.call("GET", "/pools", **headers)[0] == (403 if code == 403 else 200)
    assert service.get(f"/pools/{pool}")["requests"] == 0


def test_beyond_loopback_it_does_not_start_without_a_token(tmp_path, monkeypatch):
    monkeypatch.delenv("RMGRAPH_TOKEN", raising=False)
    assert "Set RMGRAPH_TOKEN" in run("serve", "--host", "0.0.0.0", cwd=tmp_path, expect=2).stderr


def test_beyond_loopback_listed_names_are_the_only_names():
    listed, unlisted = (
        AccessControl(None, "token", names, local=False) for names in (["Dispatch.example"], [])
    )
    hosts = ("dispatch.example:8000", "192.0.2.1", "other.example")
    assert [[access._is_ours(host) for host in hosts] for access in (listed, unlisted)] == [
        [True, True, False],
        [True] * 3,
    ]


def test_every_route_but_health_needs_the_token(tmp_path):
    with serving(tmp_path / "pools.db", RMGRAPH_TOKEN="s3cret") as service:
        routes = ("/", "/pools", "/metrics", "/openapi.json", "/assets/live.js")
        basic = "Basic " + base64.b64encode(b"anyone:s3cret").decode()
        for given, code in (
            ("", 401),
            ("Bearer wrong", 401),
            ("Basic ?", 401),
            ("Bearer s3cret", 200),
            (basic, 200),
        ):
            assert [service.call("GET", route, authorization=given)[0] for route in routes] == [code] * 5
        assert (service.call("PUT", "/pools/p", {"metric": "line"})[0], service.get("/healthz")) == (
            401,
            {"status": "ok"},
        )
        assert "Cannot listen" in run("serve", "--port", service.port, cwd=tmp_path, expect=2).stderr


def test_too_much_at_once_is_413_and_errors_are_json(service, pool):
    assert service.send(pool, [{}] * (limits.LIST_LENGTH + 1))[0] == 413
    assert (
        service.call("POST", f"/pools/{pool}/events", b"", content_length=str(limits.BODY_BYTES + 1))[0]
        == 413
    )
    for method, path, code in (
        ("GET", "/nowhere", 404),
        ("DELETE", "/pools", 405),
        ("GET", f"/pools/{pool}/log?after=x", 422),
    ):
        assert service.call(method, path)[1]["code"] == code


def test_a_full_queue_is_503_at_once_and_what_it_took_is_stored(service, shared_store, pool):
    lists = [[{"id": f"{k}-{n}", "x": n} for n in range(limits.LIST_LENGTH)] for k in range(12)]
    with ThreadPoolExecutor(len(lists)) as clients, closing(sqlite3.connect(shared_store)) as other:
        other.execute("BEGIN IMMEDIATE")
        calls = as_completed([clients.submit(service.send, pool, events) for events in lists])
        assert [next(calls).result()[0] for _ in range(2)] == [503, 503]
        assert service.get(f"/pools/{pool}")["requests"] == 0
        other.rollback()
        assert [call.result()[0] for call in calls] == [200] * 10
    assert service.get(f"/pools/{pool}")["requests"] == limits.QUEUED_EVENTS


def test_the_feed_takes_only_so_many_clients(service, pool):
    with ExitStack() as stack:
        statuses = [stack.enter_context(service.feed(pool))[0].status for _ in range(limits.FEED_CLIENTS + 1)]
    assert statuses == [200] * limits.FEED_CLIENTS + [503]
