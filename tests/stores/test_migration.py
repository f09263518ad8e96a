"""Pools that the released rmgraph wrote: they are read as they are, and migrate at their first write."""

import json
import math
import os
import signal
import subprocess
import sys
from contextlib import closing

import pytest

import rmgraph
from rmgraph import Request
from rmgraph.model.header import FORMAT
from rmgraph.stores import open_store
from tests import released
from tests.day import as_line, in_square, play, whole
from tests.faults.jobs import LONG, finish, fleet, job, line, parse, process, write_job
from tests.helpers import RMGRAPH, run, write_csv
from tests.referee import Referee

pytestmark = pytest.mark.slow

SERVERS, EVENTS = fleet(300), job(160)
BEFORE, AFTER = EVENTS[:100], EVENTS[100:]
ANSWER = ("seq", "request", "server", "cost", "phi", "status", "event")

# Sends one request, and is killed just before or after its nth commit. The migration takes three.
DIES = """
import os, signal, sys
import rmgraph
from rmgraph.stores import Store, old_formats

old_formats._EVENTS_PER_ENTRY = 20
old_formats._ENTRIES_PER_COMMIT = 2
old_formats._ROWS_PER_COMMIT = int(sys.argv[5])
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


@pytest.fixture(params=released.COMMITS, ids="format {}".format)
def format(request):
    return request.param


only_format_1 = pytest.mark.parametrize("format", [1])


@pytest.fixture
def release(format, tmp_path_factory):
    """How to start a process of the released rmgraph."""
    return released.options(tmp_path_factory, format)


@pytest.fixture
def old(store, release, tmp_path):
    """Runs a released command on a pool, and returns the JSON lines that it prints."""

    def command(pool, *arguments, expect=(0,)):
        line = [*RMGRAPH, *map(str, arguments), "--store", store, "--pool", pool.name, "--format", "jsonl"]
        result = subprocess.run(line, capture_output=True, text=True, timeout=300, **release)
        assert result.returncode in expect, result.stderr
        return parse(result.stdout)

    return command


@pytest.fixture
def make(old, connect, tmp_path):
    def released_pool(suffix="", *flags):
        pool = connect(suffix)
        file = write_csv(tmp_path / "servers.csv", "id,x,y", [(id, *at) for id, at in SERVERS.items()])
        old(pool, "ingest", file, *flags)
        return pool, old(pool, "match", write_job(tmp_path / "before.jsonl", BEFORE))

    return released_pool


def answers(rows):
    rows = (row if isinstance(row, dict) else {n: getattr(row, n) for n in row.__slots__} for row in rows)
    return [{name: row[name] for name in ANSWER if name in row} for row in rows]


def logged(pool):
    return [(row.step, row.event, row.answer) for row in pool.log()]


def running(pool):
    return {row.request for row in pool.export() if row.server and not row.released}


def stored_as_running(store, pool):
    with closing(open_store(store)) as opened:
        return {request.id for request in opened.requests(opened.header(pool.name), "running")}


def test_a_released_pool_is_read_without_a_write_and_goes_on_as_the_release_does(
    make, old, store, format, tmp_path
):
    (pool, printed), (twin, _) = make(), make("-twin")
    status = pool.status()
    assert [(step, event) for step, event, _ in logged(pool)] == list(enumerate(BEFORE, 1))
    assert answers(answer for _, _, answer in logged(pool)) == answers(pool.match_all(BEFORE))
    assert answers(pool.match_all(BEFORE)) == answers(printed)
    assert pool.audit().ok
    assert rmgraph.compare(pool).policies["rm"].cost == pytest.approx(status.online_cost)
    held = pool.requests()
    assert {row.request for row in held} == running(pool)
    assert pool.requests(after=held[0].seq, limit=1) == held[1:2]
    assert (held[0].request in pool.servers(held[0].server).requests, len(pool.candidates((0, 0)))) == (
        True,
        10,
    )
    assert (pool.status(), status.format) == (status, format)

    later = pool.match_all(AFTER, batch=7)
    assert pool.status().format == FORMAT
    assert pool.audit().ok
    assert [event for _, event, _ in logged(pool)] == EVENTS
    assert [row.time is None for row in pool.log()] == [format == 1] * len(BEFORE) + [False] * len(AFTER)
    if "://" in store:  # the release refuses a whole file once one of its pools has migrated
        assert answers(later) == answers(old(twin, "match", write_job(tmp_path / "after.jsonl", AFTER)))
    with rmgraph.connect(tmp_path / "unbroken.db") as unbroken:
        unbroken.ingest(SERVERS)
        assert unbroken.match_all(EVENTS)[len(BEFORE) :] == later


def test_a_copy_of_a_released_pool_has_its_log_and_leaves_it_as_it_is(make, format, tmp_path):
    pool, _ = make()
    with rmgraph.connect(tmp_path / "copy.db") as copy:
        pool.copy(copy)
        assert (pool.status().format, copy.status().format) == (format, FORMAT)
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
    assert f"Pool {pool.name!r} is stored in format {FORMAT}" in errors
    assert pool.export() == stored
    assert json.loads(other_out)["status"] == "assigned"
    assert other.audit().ok


def test_a_migration_that_is_killed_at_any_point_loses_nothing(make, store, format):
    moments = [("call", 2), ("return", 2), ("call", 4), ("return", 4)]
    moments += [("call", 1), ("return", 1), ("call", 3), ("return", 3), ("call", 5)] * LONG
    pools = [make(f"-{number}")[0] for number in range(len(moments))]
    export, log, stages = pools[0].export(), logged(pools[0]), set()
    rows_per_commit = math.ceil(len(running(pools[0])) / 3)
    for pool, moment in zip(pools, moments, strict=True):
        with process([sys.executable, "-c", DIES, store, pool.name, *moment, rows_per_commit]) as child:
            errors = finish(child)[1]
        assert child.returncode == -signal.SIGKILL, errors
        with closing(open_store(store)) as opened:
            header = opened.header(pool.name)
        stages.add((header.format, header.is_current))
        assert (pool.export(), logged(pool), pool.audit().ok) == (export, log, True)
        assert stored_as_running(store, pool) == running(pool)
        pool.match_all(AFTER)
        assert stored_as_running(store, pool) == running(pool)
        assert logged(pool)[: len(log)] == log
        assert [event for _, event, _ in logged(pool)] == EVENTS
        assert pool.audit().ok
    assert stages == {(format, False), (FORMAT, False), (FORMAT, True)}


@only_format_1
def test_a_migration_restores_an_offline_cost_that_the_release_had_wiped(old, connect, tmp_path):
    pool = connect()
    old(pool, "ingest", write_csv(tmp_path / "servers.csv", "id,x", [("a", 0), ("b", 1e17), ("c", -9)]))
    old(pool, "match", write_csv(tmp_path / "requests.csv", "id,x", [("near", 1), ("far", 8e16)]))
    old(pool, "release", "far")
    assert pool.status().offline_cost == 0
    pool.retire("c")
    assert pool.status().offline_cost == 1
    assert pool.audit().ok


def test_a_released_file_is_read_without_being_written(release, tmp_path):
    store = tmp_path / "pools.db"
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


@only_format_1
def test_released_requests_are_forgotten_as_of_their_migration(make):
    pool, _ = make()
    finished = sum(row.released for row in pool.export())
    assert (pool.forget(older_than="1h"), len(list(pool.log()))) == (0, len(BEFORE))
    assert (pool.forget(older_than=0), list(pool.log())) == (finished, [])
    assert finished
    assert pool.audit().findings == ()


@pytest.mark.parametrize("format", [2])
def test_a_working_day_of_format_2_goes_on_as_if_it_had_never_migrated(old, connect, tmp_path):
    """It has prices, waiting and held requests, reports and a job's bookmark."""
    rules = {"learn": True, "patience": 600.0}
    with rmgraph.connect(tmp_path / "unbroken.db") as unbroken:
        unbroken.create("euclidean", **rules)
        events, expected = play(
            unbroken.send, Referee(math.dist, **rules), in_square, 12, 500, late=False, headings=False
        )
        fleet_at_the_end = unbroken.servers()
    pool = connect()
    (tmp_path / "morning.jsonl").write_text("".join(map(as_line, events[:300])))
    old(pool, "create", "--metric", "euclidean", "--learn", "--patience", 600)
    old(pool, "match", tmp_path / "morning.jsonl", expect=(0, 3))
    assert (pool.status().format, pool.status().waiting > 0, pool.audit().ok) == (2, True, True)

    # The whole day begins with the morning's job, whose bookmark must still be found.
    assert whole(pool.match_all(events)[300:]) == whole(expected[300:])
    assert (pool.status().format, pool.servers(), pool.audit().ok) == (FORMAT, fleet_at_the_end, True)
