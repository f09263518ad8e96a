"""Many controllers at once, on one pool."""

import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import pytest

import rmgraph
from rmgraph.control import lifecycle
from rmgraph.metrics import formula
from rmgraph.model.delta import Delta
from rmgraph.model.snapshot import new_pool
from rmgraph.stores import open_store
from rmgraph.stores.base import Stale
from tests.faults.jobs import (
    LIMIT,
    LONG,
    finish,
    fleet,
    job,
    line,
    parse,
    printed_form,
    process,
    serial,
    started,
    stored_events,
)

EACH = 150 if LONG else 25

# Commits batch after batch until its input closes, and says whether that is why it stopped.
BULK = """
import select, sys
import rmgraph

with rmgraph.connect(*sys.argv[1:], engine="networkx") as pool:
    rows = ((f"bulk{number}", (0.5, 0.5)) for number in range(100_000))
    for number, _ in enumerate(pool.feed(rows, batch=20)):
        if not number:
            print("writing", flush=True)
        if select.select([sys.stdin], [], [], 0)[0]:
            print("stopped")
            break
"""

# Makes the pool when told to, in several transactions, and prints how many servers were new.
FIRST_INGEST = """
import sys
import rmgraph
from rmgraph.control import lifecycle

lifecycle._MOST_ROWS = 40
with rmgraph.connect(*sys.argv[1:3]) as pool:
    print("ready", flush=True)
    sys.stdin.readline()
    print(pool.ingest({f"s{k}": (k, 0) for k in range(100)} | {sys.argv[3]: (0, 1)}))
"""


def shares(count):
    """Each controller's own events, with the same further ones among them for all."""
    common, jobs = job(EACH // 3, "common", "common-"), []
    for number in range(count):
        queues = [iter(job(EACH, number, f"c{number}-")), iter(common)]
        turns = random.Random(number).sample([0] * EACH + [1] * len(common), EACH + len(common))
        jobs.append([next(queues[turn]) for turn in turns])
    return jobs


def assert_one_serial_run(store, pool, servers, jobs, printed):
    order = stored_events(store, pool.name)
    assert set(order) == {event for events in jobs for event in events}
    answers, export = serial(servers, order)
    expected = dict(zip(order, answers, strict=True))
    assert printed == [[expected[event] for event in events] for events in jobs]
    assert pool.export() == export
    assert pool.audit().ok
    return order


def assert_is_a_moment_of(export, order):
    """An export holds the requests and releases of some first part of the history, and no others."""
    history = [(type(event), event.id) for event in order if not isinstance(event, rmgraph.Add)]
    held = {(rmgraph.Request, row.request) for row in export}
    held |= {(rmgraph.Release, row.request) for row in export if row.released}
    assert held == set(history[: len(held)])


def test_eight_controllers_make_one_serial_run_while_audit_and_export_see_whole_versions(store, connect):
    servers, jobs, pool = fleet(12 * EACH), shares(8), connect()
    pool.ingest(servers)
    command = [
        "match",
        "-",
        "--format",
        "jsonl",
        "--engine",
        "networkx",
        "--store",
        store,
        "--pool",
        pool.name,
    ]
    with ExitStack() as stack:
        children = [stack.enter_context(started(*command)) for _ in jobs]
        seen, exports = [""] * len(jobs), []
        # Each round hands every controller more events, and reads the pool while they work on them.
        for start in range(0, len(jobs[0]), 6):
            for child, events in zip(children, jobs, strict=True):
                print("".join(map(line, events[start : start + 6])), end="", file=child.stdin, flush=True)
            for _ in range(2):
                exports.append(pool.export())
                assert pool.audit().findings == ()
            for number, child in enumerate(children):
                seen[number] += "".join(child.stdout.readline() for _ in jobs[number][start : start + 6])
        for child in children:
            errors = finish(child)[1]
            assert child.returncode == 0, errors
    order = assert_one_serial_run(store, pool, servers, jobs, list(map(parse, seen)))
    final = [replace(row, released=False) for row in pool.export()]
    for export in exports:
        assert_is_a_moment_of(export, order)
        assert [replace(row, released=False) for row in export] == final[: len(export)]


def test_threads_that_share_one_pool_make_one_serial_run(store, connect):
    servers, jobs, pool = fleet(8 * EACH), shares(4), connect(engine="networkx")
    pool.ingest(servers)

    def work(events):
        answers = [printed_form(pool.send(event)) for event in events[:EACH]]
        assert pool.audit().ok
        return answers + list(map(printed_form, pool.match_all(events[EACH:], batch=3)))

    with ThreadPoolExecutor(len(jobs)) as threads:
        printed = list(threads.map(work, jobs))
    assert_one_serial_run(store, pool, servers, jobs, printed)


def test_single_requests_get_their_turn_beside_a_bulk_writer(store, connect):
    pool = connect(engine="networkx")
    # The bulk lies out of reach. With nothing to search, its writer leaves the shortest gaps.
    pool.ingest([("near", (0, 0), 10**6)], reject_beyond=0.1)
    with process([sys.executable, "-c", BULK, store, pool.name]) as bulk:
        assert bulk.stdout.readline() == "writing\n"
        answers = [pool.match(number, (0, 0)) for number in range(10)]
        out, errors = finish(bulk)
    assert out == "stopped\n", errors
    assert [answer.server for answer in answers] == ["near"] * 10
    assert pool.audit().ok


def test_of_the_changes_made_from_one_version_exactly_one_is_applied(store, connect):
    pool, rounds, rivals = connect(), 400 if LONG else 40, 6
    pool.ingest(fleet(1))
    together = threading.Barrier(rivals, timeout=LIMIT)

    def race(number):
        won = []
        with closing(open_store(store)) as opened:
            for _ in range(rounds):
                together.wait()
                before = opened.header(pool.name)
                together.wait()
                with suppress(Stale):
                    opened.commit(Delta(before, replace(before, version=before.version + 1, step=number)))
                    won.append(before.version)
        return won

    first = pool.status().version
    with ThreadPoolExecutor(rivals) as threads:
        wins = [version for won in threads.map(race, range(rivals)) for version in won]
    assert sorted(wins) == list(range(first, first + rounds))


def test_first_ingests_at_the_same_moment_make_one_pool_with_every_server(store, connect):
    pool = connect()
    with ExitStack() as stack:
        command = [sys.executable, "-c", FIRST_INGEST, store, pool.name]
        children = [stack.enter_context(process([*command, f"own{number}"])) for number in range(4)]
        assert [child.stdout.readline() for child in children] == ["ready\n"] * 4
        for child in children:
            print(file=child.stdin, flush=True)
        results = [finish(child) for child in children]
    assert sorted(out for out, _ in results) == ["1\n", "1\n", "1\n", "101\n"], results
    assert pool.status().servers == 104
    assert pool.audit().ok


def test_a_loader_that_was_taken_for_dead_but_finished_keeps_its_pool(store, connect, monkeypatch):
    pool, left = connect(), []
    monkeypatch.setattr(lifecycle, "_MOST_ROWS", 1)
    new = new_pool(pool.name, formula("line", 1), 3.0, ["a", "b"], [(0.0,), (1.0,)], [1, 1])
    with closing(open_store(store)) as loader, closing(open_store(store)) as rival:
        assert lifecycle.load(loader, new, lambda done, total: left.append(rival.header(pool.name)))
        assert not left[0].ready
        with pytest.raises(Stale):
            rival.purge(left[0])
    assert pool.match("r", 1).server == "b"


def test_a_controller_that_waits_for_neo4js_lock_gets_it_without_a_deadlock(neo4j_uri, direct, await_waiter):
    direct.ingest(fleet(1))
    with closing(open_store(neo4j_uri)) as holder, closing(open_store(neo4j_uri)) as waiter:
        before = holder.lock(direct.name)
        after = replace(before, version=before.version + 1)
        with ThreadPoolExecutor(1) as thread:
            waiting = thread.submit(waiter.lock, direct.name)
            await_waiter()
            holder.commit(Delta(before, after))
            assert waiting.result() == after
