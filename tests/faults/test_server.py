"""A Neo4j of the test's own, killed, stopped and frozen in the middle of a run."""

import signal

import psutil
import pytest

import rmgraph
from rmgraph import local_neo4j
from rmgraph.local_neo4j.process import is_alive
from rmgraph.local_neo4j.waiting import wait_until
from tests.faults.jobs import LIMIT, assert_one_line, finish, fleet, job, line, parse, serial, started

pytestmark = pytest.mark.neo4j
SERVERS, EVENTS = fleet(300), job(200)


@pytest.fixture
def pool(server, pool_name):
    with rmgraph.connect(server.uri, pool_name) as pool:
        pool.ingest(SERVERS)
        yield pool


def send(child, events):
    child.stdin.write("".join(map(line, events)))
    child.stdin.flush()


@pytest.mark.parametrize(
    ("blow", "scheme"),
    [
        (signal.SIGKILL, "bolt"),
        pytest.param(signal.SIGKILL, "neo4j", marks=pytest.mark.long),
        pytest.param(signal.SIGTERM, "bolt", marks=pytest.mark.long),
    ],
)
def test_a_run_outlives_a_restart_of_neo4j(server, own_folder, pool, monkeypatch, blow, scheme):
    answers, export = serial(SERVERS, EVENTS)
    monkeypatch.setenv("RMGRAPH_TIMEOUT", "400")
    uri = server.uri.replace("bolt", scheme)
    with started("match", "-", "--format", "jsonl", "--store", uri, "--pool", pool.name) as child:
        send(child, EVENTS[:150])
        seen = "".join(child.stdout.readline() for _ in range(40))
        jvm = psutil.Process(server.pid)
        jvm.send_signal(blow)
        assert wait_until(lambda: not is_alive(jvm), LIMIT)
        send(child, EVENTS[150:])
        assert local_neo4j.up(own_folder).uri == server.uri
        out, errors = finish(child)
    assert child.returncode == 0, errors
    assert parse(seen + out) == answers
    assert pool.export() == export
    assert pool.audit().ok


@pytest.mark.long
def test_a_frozen_neo4j_ends_the_run_in_one_line_and_a_rerun_finishes_it(server, pool, monkeypatch):
    answers, export = serial(SERVERS, EVENTS)
    monkeypatch.setenv("RMGRAPH_TIMEOUT", "5")
    jvm = psutil.Process(server.pid)
    with started("match", "-", "--format", "jsonl", "--store", server.uri, "--pool", pool.name) as child:
        send(child, EVENTS[:150])
        seen = "".join(child.stdout.readline() for _ in range(40))
        jvm.suspend()
        try:
            send(child, EVENTS[150:])
            out, errors = finish(child)
        finally:
            jvm.resume()
    assert child.returncode == 1
    assert_one_line(errors, "Lost the connection", "RMGRAPH_TIMEOUT")
    printed = parse(seen + out)
    assert printed == answers[: len(printed)]
    monkeypatch.delenv("RMGRAPH_TIMEOUT")
    pool.match_all(EVENTS)
    assert pool.export() == export
    assert pool.audit().ok
