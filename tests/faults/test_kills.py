"""SIGKILL in the middle of a command, and the same command again."""

import random
import signal
import sys
import time

import pytest

import rmgraph
from tests.faults.jobs import (
    LONG,
    assert_one_line,
    finish,
    fleet,
    job,
    parse,
    process,
    serial,
    started,
    write_job,
)
from tests.helpers import run, write_csv

KILLS = 200 if LONG else 4

# Runs the command line, and is killed as it starts its nth write. Small parts make
# a load take several transactions.
DIES = """
import os, signal, sys
from rmgraph import cli, stores
from rmgraph.control import lifecycle

left, lifecycle._MOST_ROWS = int(sys.argv.pop(1)), 40

def count(frame, event, _):
    global left
    if event == "call" and frame.f_code.co_name in ("commit", "purge", "_guarded"):
        if isinstance(frame.f_locals.get("self"), stores.Store) and not (left := left - 1):
            os.kill(os.getpid(), signal.SIGKILL)

stores.open_store(sys.argv[-1]).close()
sys.setprofile(count)
cli.main()
"""


def test_a_killed_match_loses_nothing_printed_and_a_rerun_finishes_the_job(store, connect, tmp_path):
    chance, kills, pool = random.Random(7), 0, connect()
    for seed in range(KILLS):
        servers, events = fleet(300, seed), job(250, seed)
        answers, export = serial(servers, events)
        pool.ingest(servers)
        command = [
            "match",
            write_job(tmp_path / "job.jsonl", events),
            "--format",
            "jsonl",
            "--engine",
            "networkx",
        ]
        command += ["--store", store, "--pool", pool.name, "--batch"]
        stored = 0
        while kills < KILLS and stored < len(events) - 60:
            with started(*command, chance.choice([1, 1, 3, 10])) as child:
                seen = "".join(child.stdout.readline() for _ in range(stored + chance.randint(1, 20)))
                time.sleep(chance.uniform(0, 0.01))
                child.kill()
                printed = parse(seen + finish(child)[0])
            assert child.returncode in (0, -signal.SIGKILL)
            kills += child.returncode == -signal.SIGKILL
            assert printed == answers[: len(printed)]
            kept = {row.request: row.server for row in pool.export()}
            assert all(kept[row["request"]] == row["server"] for row in printed if "seq" in row)
            assert pool.audit().ok
            stored = len(printed)
        assert parse(run(*command, 50).stdout) == answers
        assert pool.export() == export
        assert pool.audit().ok
        pool.drop()
        if kills == KILLS:
            break
    assert kills


def killed_at_write(number, *arguments, store):
    with process([sys.executable, "-c", DIES, number, *arguments, "--store", store]) as child:
        errors = finish(child)[1]
    assert child.returncode == -signal.SIGKILL, errors


def assert_unusable(pool):
    for call in (lambda: pool.match("r", (0, 0)), pool.export, pool.audit, pool.status):
        with pytest.raises(rmgraph.NotFoundError, match=r"no pool|is not whole"):
            call()


@pytest.mark.parametrize("write", [1, 2, 3] if LONG else [3])
def test_a_killed_ingest_leaves_nothing_to_match_against(store, connect, tmp_path, write):
    servers, events, pool = fleet(100), job(30), connect()
    file = write_csv(tmp_path / "servers.csv", "id,x,y", [(id, *at) for id, at in servers.items()])
    killed_at_write(write, "ingest", file, "--pool", pool.name, store=store)
    assert_unusable(pool)
    assert pool.ingest(file) == 100
    pool.match_all(events)
    assert pool.export() == serial(servers, events)[1]
    assert pool.audit().ok


@pytest.mark.parametrize("write", [1, 2, 3, 4, 5] if LONG else [5])
def test_a_killed_copy_leaves_no_half_pool_and_can_be_run_again(store, connect, write):
    source, target = connect(), connect("-copy")
    source.ingest(fleet(100))
    source.match_all(job(80))
    killed_at_write(write, "copy", "--pool", source.name, "--to-pool", target.name, store=store)
    assert_unusable(target)
    source.copy(target)
    assert target.export() == source.export()
    assert target.audit().ok


def test_a_killed_drop_leaves_an_unusable_pool_that_a_second_drop_clears(store, connect):
    pool = connect()
    pool.ingest(fleet(50))
    pool.match_all(job(30))
    # On Neo4j the requests are gone by then, and the servers are not.
    killed_at_write(5 if "://" in store else 2, "drop", "--yes", "--pool", pool.name, store=store)
    assert_unusable(pool)
    assert_one_line(run("status", "--pool", pool.name, "--store", store, expect=2).stderr, "is not whole")
    pool.drop()
    assert pool.ingest(fleet(5)) == 5
    assert (pool.status().servers, pool.export()) == (5, [])
    assert pool.audit().ok
