"""Pools that the released rmgraph wrote: they are read as they are, and migrate at their first write."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing

import pytest

import rmgraph
from rmgraph import Request
from rmgraph.stores import open_store
from tests import released
from tests.faults.jobs import LONG, finish, fleet, job, line, parse, process, write_job
from tests.helpers import RMGRAPH, run, write_csv

pytestmark = pytest.mark.slow

SERVERS, EVENTS = fleet(300), job(160)
BEFORE, AFTER = EVENTS[:100], EVENTS[100:]
ANSWER = ("seq", "request", "server", "cost", "phi", "status", "event")

# Sends one request, and is killed just before or after its nth commit. The log takes three.
DIES = """
import os, signal, sys
import rmgraph
from rmgraph.control import migration
from rmgraph.model import format_1
from rmgraph.stores import Store

format_1._EVENTS_PER_ENTRY, migration._ENTRIES = 20, 2
moment, left = sys.argv[3], int(sys.argv[4])

def count(frame, event, _):
    global left
    if event == moment and frame.f_code.co_name in ("commit", "install"):
        if isinstance(frame.f_locals.get("self"), Store) and not (left := left - 1):
            os.kill(os.getpid(), signal.SIGKILL)

with rmgraph.connect(*sys.argv[1:3]) as pool:
    sys.setprofile(count)
    pool.match("last", (0.5, 0.5))
"""


@pytest.fixture
def release(store, tmp_path):
    """How to start a process of the released rmgraph."""
    return released.unpack(tmp_path / "released")


@pytest.fixture
def old(store, release, tmp_path):
    """Runs a released command on a pool, and returns the JSON lines that it prints."""

    def command(pool, *arguments):
        line = [*RMGRAPH, *map(str, arguments), "--store", store, "--pool", pool.name, "--format", "jsonl"]
        result = subprocess.run(line, capture_output=True, text=True, timeout=300, **release)
        assert result.returncode == 0, result.stderr
        return parse(result.stdout)

    return command


@pytest.fixture
def make(old, connect, tmp_path):
    def pool_of_format_1(suffix="", *flags):
        pool = connect(suffix)
        file = write_csv(tmp_path / "servers.csv", "id,x,y", [(id, *at) for id, at in SERVERS.items()])
        old(pool, "ingest", file, *flags)
        return pool, old(pool, "match", write_job(tmp_path / "before.jsonl", BEFORE))

    return pool_of_format_1


def answers(rows):
    rows = (row if isinstance(row, dict) else {n: getattr(row, n) for n in row.__slots__} for row in rows)
    return [{name: row[name] for name in ANSWER if name in row} for row in rows]


def logged(pool):
    return [(row.step, row.event, row.answer) for row in pool.log()]


def test_a_released_pool_is_read_without_a_write_and_goes_on_as_the_release_does(make, old, store, tmp_path):
    (pool, printed), (twin, _) = make(), make("-twin")
    status = pool.status()
    assert [(step, event) for step, event, _ in logged(pool)] == list(enumerate(BEFORE, 1))
    assert answers(answer for _, _, answer in logged(pool)) == answers(pool.match_all(BEFORE)) == printed
    assert pool.audit().ok
    assert rmgraph.compare(pool).policies["rm"].cost == pytest.approx(status.online_cost)
    assert (pool.status(), status.format) == (status, 1)

    later = pool.match_all(AFTER, batch=7)
    assert pool.status().format == 2
    assert pool.audit().ok
    assert [event for _, event, _ in logged(pool)] == EVENTS
    assert [row.time is None for row in pool.log()] == [True] * len(BEFORE) + [False] * len(AFTER)
    if "://" in store:  # the release refuses a whole file once one of its pools has migrated
        assert answers(later) == old(twin, "match", write_job(tmp_path / "after.jsonl", AFTER))
    with rmgraph.connect(tmp_path / "unbroken.db") as unbroken:
        unbroken.ingest(SERVERS)
        assert unbroken.match_all(EVENTS)[len(BEFORE) :] == later


def test_a_copy_of_a_released_pool_has_its_log_and_leaves_it_as_it_is(make, tmp_path):
    pool, _ = make()
    with rmgraph.connect(tmp_path / "copy.db") as copy:
        pool.copy(copy)
        assert (pool.status().format, copy.status().format) == (1, 2)
        assert (logged(copy), copy.export()) == (logged(pool), pool.export())
        assert copy.audit().ok


def test_a_running_released_controller_refuses_a_migrated_pool_by_name_and_keeps_the_others(
    make, release, store
):
    (pool, _), (other, _) = make(), make("-other")
    command = [*RMGRAPH, "match", "-", "--format", "jsonl", "--store", store, "--pool"]
    with (
        process([*command, pool.name], **release) as ours,
        process([*command, other.name], **release) as theirs,
    ):
        for child in (ours, theirs):
            print(line(Request("first", (0.5, 0.5))), end="", file=child.stdin, flush=True)
            assert json.loads(child.stdout.readline())["status"] == "assigned"
        pool.match("migrates", (0.5, 0.5))
        stored = pool.export()
        for child in (ours, theirs):
            print(line(Request("second", (0.5, 0.5))), end="", file=child.stdin, flush=True)
        (out, errors), (other_out, _) = finish(ours), finish(theirs)
    assert (out, ours.returncode) == ("", 1)
    assert f"Pool {pool.name!r} is stored in format 2" in errors
    assert pool.export() == stored
    assert json.loads(other_out)["status"] == "assigned"
    assert other.audit().ok


def test_a_migration_that_is_killed_at_any_point_loses_nothing(make, store):
    moments = [("call", 2), ("return", 2), ("call", 4), ("return", 4)]
    moments += [("call", 1), ("return", 1), ("call", 3), ("return", 3), ("call", 5)] * LONG
    pools = [make(f"-{number}")[0] for number in range(len(moments))]
    export, log, stages = pools[0].export(), logged(pools[0]), set()
    for pool, moment in zip(pools, moments, strict=True):
        with process([sys.executable, "-c", DIES, store, pool.name, *moment]) as child:
            errors = finish(child)[1]
        assert child.returncode == -signal.SIGKILL, errors
        with closing(open_store(store)) as opened:
            header = opened.header(pool.name)
        stages.add((header.format, header.has_log))
        assert (pool.export(), logged(pool), pool.audit().ok) == (export, log, True)
        pool.match_all(AFTER)
        assert logged(pool)[: len(log)] == log
        assert [event for _, event, _ in logged(pool)] == EVENTS
        assert pool.audit().ok
    assert stages == {(1, False), (2, False), (2, True)}


def test_a_migration_restores_an_offline_cost_that_the_release_had_wiped(old, connect, tmp_path):
    pool = connect()
    old(pool, "ingest", write_csv(tmp_path / "servers.csv", "id,x", [("a", 0), ("b", 1e17), ("c", -9)]))
    old(pool, "match", write_csv(tmp_path / "requests.csv", "id,x", [("near", 1), ("far", 8e16)]))
    old(pool, "release", "far")
    assert pool.status().offline_cost == 0
    pool.retire("c")
    assert pool.status().offline_cost == 1
    assert pool.audit().ok


def test_a_released_file_is_read_without_being_written(tmp_path):
    store, release = tmp_path / "pools.db", released.unpack(tmp_path / "released")
    file = write_csv(tmp_path / "points.csv", "id,x", [("a", 0), ("b", 4)])
    for command in ("ingest", "match"):
        subprocess.run(
            [*RMGRAPH, command, file, "--store", store], check=True, capture_output=True, **release
        )
    before = store.read_bytes()
    for command in (["status"], ["audit"], ["export"], ["log"], ["explain", "a"], ["compare"]):
        run(*command, "--store", store)
    assert store.read_bytes() == before
    assert not os.path.exists(f"{store}-wal")


def test_released_requests_are_forgotten_as_of_their_migration(make):
    pool, _ = make()
    finished = sum(row.released for row in pool.export())
    assert (pool.forget(older_than="1h"), len(list(pool.log()))) == (0, len(BEFORE))
    assert (pool.forget(older_than=0), list(pool.log())) == (finished, [])
    assert finished
    assert pool.audit().findings == ()
