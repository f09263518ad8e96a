"""Ctrl-C, a reader that goes away, and a controller that freezes with the lock."""

import os
import signal
import sys
from contextlib import closing

import numpy as np
import pytest

import rmgraph
from rmgraph.stores import open_store
from tests.faults.jobs import (
    LIMIT,
    assert_one_line,
    finish,
    fleet,
    job,
    line,
    parse,
    process,
    serial,
    started,
)
from tests.helpers import named, run, write_csv

SERVERS, EVENTS = fleet(100), job(80)

# Runs the command line, and sends it a Ctrl-C once a batch is stored and a later one is in compiled code.
INTERRUPTED_INSIDE = """
import os, signal, sys, threading, time
from rmgraph import cli

def is_inside(frame):
    if "compiled" not in frame.f_code.co_filename:
        return False
    while frame and frame.f_code.co_name != "_answer":
        frame = frame.f_back
    return frame and frame.f_locals["self"].working.totals.requests > 500

def watch():
    while not any(map(is_inside, sys._current_frames().values())):
        time.sleep(0.0005)
    os.kill(os.getpid(), signal.SIGINT)

sys.setswitchinterval(100)  # the watcher then runs only where the main thread lets go, as the kernels do
threading.Thread(target=watch, daemon=True).start()
cli.main()
"""

# Matches one request, and freezes the first time that it is about to commit, with the pool locked.
FREEZES = """
import os, signal, sys
import rmgraph
from rmgraph.stores import Store

def freeze(frame, event, _):
    if frame.f_code.co_name == "commit" and isinstance(frame.f_locals.get("self"), Store):
        sys.setprofile(None)
        del os.environ["RMGRAPH_TIMEOUT"]
        os.kill(os.getpid(), signal.SIGSTOP)

with rmgraph.connect(*sys.argv[1:]) as pool:
    sys.setprofile(freeze)
    print(pool.match("frozen", (0.5, 0.5)).seq)
"""


@pytest.fixture
def pool(connect):
    pool = connect()
    pool.ingest(SERVERS)
    return pool


def assert_resumes(pool, printed):
    answers, export = serial(SERVERS, EVENTS)
    assert printed == answers[: len(printed)]
    assert pool.status().requests >= sum("seq" in row for row in printed) > 0
    pool.match_all(EVENTS)
    assert pool.export() == export
    assert pool.audit().ok


def test_ctrl_c_ends_in_one_line_and_the_job_resumes(store, pool):
    command = ["match", "-", "--format", "jsonl", "--store", store, "--pool", pool.name]
    with started(*command) as child:
        print("".join(map(line, EVENTS)), end="", file=child.stdin, flush=True)
        seen = "".join(child.stdout.readline() for _ in range(20))
        child.send_signal(signal.SIGINT)
        out = child.stdout.read()
        errors = finish(child)[1]
    assert child.returncode == 130
    assert_one_line(errors, "Interrupted")
    assert_resumes(pool, parse(seen + out))


def test_ctrl_c_inside_the_compiled_engine_stores_whole_batches_only(tmp_path):
    servers, requests = np.random.default_rng(0).random((2, 4_000, 2))
    file, store = write_csv(tmp_path / "requests.csv", "x,y", requests.tolist()), tmp_path / "pools.db"
    with rmgraph.connect(store) as pool:
        pool.ingest(named("s", servers))
        command = [
            "match",
            file,
            "--engine",
            "compiled",
            "--batch",
            500,
            "--format",
            "jsonl",
            "--store",
            store,
        ]
        with process([sys.executable, "-c", INTERRUPTED_INSIDE, *command]) as child:
            out, errors = finish(child)
        assert child.returncode == 130, errors
        assert "Traceback" not in errors
        assert len(parse(out)) == pool.status().requests
        assert pool.status().requests in range(500, 4_000, 500)
        expected = [f"s{row}" for row in rmgraph.simulate(servers, requests).server]
        assert [answer.server for answer in pool.match_all(file)] == expected
        assert pool.audit().ok


def test_ctrl_c_does_not_wait_for_a_lock_that_another_holds(neo4j_uri, await_waiter, direct, monkeypatch):
    direct.ingest(SERVERS)
    monkeypatch.setenv("RMGRAPH_TIMEOUT", "10000")
    command = ["match", "--at", "0,0", "--store", neo4j_uri, "--pool", direct.name]
    with closing(open_store(neo4j_uri)) as holder:
        holder.lock(direct.name)
        with started(*command) as child:
            await_waiter()
            child.send_signal(signal.SIGINT)
            out, errors = finish(child)
    assert (out, child.returncode) == ("", 130)
    assert_one_line(errors, "Interrupted")
    assert direct.match("next", (0, 0)).seq == 1


def test_a_closed_pipe_stops_the_run_in_one_line_and_the_job_resumes(store, pool):
    with started("match", "-", "--format", "jsonl", "--store", store, "--pool", pool.name) as child:
        print(line(EVENTS[0]), end="", file=child.stdin, flush=True)
        printed = parse(child.stdout.readline())
        child.stdout.close()
        print("".join(map(line, EVENTS[1:])), end="", file=child.stdin, flush=True)
        errors = child.stderr.read()
        assert child.wait(LIMIT) == 1
    assert_one_line(errors, "cannot write the output")
    assert pool.status().requests <= 2
    assert_resumes(pool, printed)


@pytest.fixture
def frozen(store, pool):
    limit = {"RMGRAPH_TIMEOUT": "3"}
    with process([sys.executable, "-c", FREEZES, store, pool.name], env=os.environ | limit) as child:
        assert os.WIFSTOPPED(os.waitpid(child.pid, os.WUNTRACED)[1]), child.stderr.read()
        yield child


def thaw(child):
    child.send_signal(signal.SIGCONT)
    out, errors = finish(child)
    assert child.returncode == 0, errors
    return int(out)


@pytest.mark.parametrize("store", [pytest.param("neo4j", marks=pytest.mark.neo4j)], indirect=True)
def test_neo4j_takes_the_lock_from_a_frozen_controller_which_decides_anew_on_waking(pool, frozen):
    assert pool.match("other", (0.5, 0.5)).seq == 1
    assert thaw(frozen) == 2
    assert pool.export() == serial(SERVERS, [(id, (0.5, 0.5)) for id in ("other", "frozen")])[1]
    assert pool.audit().ok


@pytest.mark.parametrize("store", ["file"], indirect=True)
def test_a_frozen_controller_keeps_a_files_writers_out_but_not_its_readers(store, pool, frozen, monkeypatch):
    monkeypatch.setenv("RMGRAPH_TIMEOUT", "0.3")
    refused = run("match", "--at", "0,0", "--store", store, "--pool", pool.name, expect=1)
    assert_one_line(refused.stderr, "locked", "RMGRAPH_TIMEOUT")
    assert (pool.export(), pool.audit().ok) == ([], True)
    assert thaw(frozen) == 1


@pytest.mark.parametrize("store", [pytest.param("neo4j", marks=pytest.mark.neo4j)], indirect=True)
def test_a_wait_for_neo4js_lock_ends_in_one_line(store, pool, monkeypatch):
    with closing(open_store(store)) as holder:
        holder.lock(pool.name, long=True)
        monkeypatch.setenv("RMGRAPH_TIMEOUT", "3")
        refused = run("match", "--at", "0,0", "--store", store, "--pool", pool.name, expect=1)
    assert_one_line(refused.stderr, "Neo4j at", "RMGRAPH_TIMEOUT")
    assert pool.match("next", (0, 0)).seq == 1
