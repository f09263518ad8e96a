"""`forget` erases what is finished, keeps the totals, and shares the pool with live writers."""

import math
import sqlite3
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

import rmgraph
from rmgraph import Move, Release, Request
from rmgraph.control import forgetting
from rmgraph.local_neo4j.waiting import wait_until
from rmgraph.stores.sqlite.store import SqliteStore
from tests.day import MORNING, in_square, play
from tests.faults.jobs import LIMIT
from tests.referee import Referee


@pytest.fixture
def on_connecting(monkeypatch):
    """Has a function called with each SQLite connection that is opened from then on."""

    def install(prepare, connect=sqlite3.connect):
        def prepared(*arguments, **options):
            prepare(db := connect(*arguments, **options))
            return db

        monkeypatch.setattr(sqlite3, "connect", prepared)

    return install


def trips(day, count):
    """Each is released at once, so a few servers will do."""
    return [
        event
        for k in range(count)
        for event in (Request(f"{day}-{k}", k % 23, time=day), Release(f"{day}-{k}", k % 19, time=day))
    ]


def test_forgetting_keeps_the_totals_the_audit_and_what_is_not_finished(connect, tmp_path, monkeypatch):
    monkeypatch.setattr(forgetting, "_REQUESTS", 25)
    monkeypatch.setattr(forgetting, "_EVENTS", 100)
    with rmgraph.connect(tmp_path / "source.db") as source:
        source.create("euclidean", patience=150)
        events, _ = play(source.send, Referee(math.dist, 150), in_square, cabs=30, count=600)
    pool, other, noon = connect(), connect(), MORNING + 1_800
    pool.create("euclidean", patience=150)
    other.match_all(events[:-50], batch=47)
    before, rows, log = pool.status(), pool.export(), list(pool.log())
    ended = {
        row.event.id for row in log if row.time < noon and row.answer.status in ("released", "withdrawn")
    }
    ended |= {
        d.request for row in log for d in row.answer.decided if row.time < noon and d.status == "expired"
    }

    assert (pool.forget(noon, rebuild=False), pool.forget(noon)) == (len(ended), 0)
    after = pool.status()
    assert pool.export() == [row for row in rows if row.request not in ended]
    assert list(pool.log()) == [row for row in log if row.time >= noon]
    same = {name: getattr(before, name) for name in ("version", "sealed", "offline_cost", "forgotten")}
    assert (replace(after, **same), after.forgotten) == (before, len(ended))
    assert pool.audit().findings == ()
    other.match("afterwards", (0.5, 0.5), time=events[-50].time)
    pool.copy(copy := connect("-copy"))
    assert copy.audit().findings == ()
    assert "forgotten" in rmgraph.compare(copy).notes[-1]


@pytest.mark.parametrize("rebuild", [True, False])
def test_erased_places_and_data_are_in_no_property_and_no_byte(
    connect, store, request, tmp_path, on_connecting, rebuild
):
    on_connecting(lambda db: db.execute("PRAGMA secure_delete = OFF"))  # as most builds of SQLite have it
    pool, secrets = connect(), (0.123456789012, 0.987654321098)
    pool.ingest({"cab": 3}, patience=10, learn=True)
    gone = [Request("old", secrets[0], data={"who": "secret-name"}), Request("late", secrets[1])]
    events = [*(replace(e, time=1) for e in gone), Release("old", time=20), Request("new", 5, time=30)]
    pool.match_all(events)

    def traces():
        if "://" in store:
            query = "MATCH (n {pool: $pool}) RETURN properties(n), [(n)-[e]->() | properties(e)]"
            held = str(request.getfixturevalue("cypher")(query, pool=pool.name)).encode()
        else:
            held = b"".join(file.read_bytes() for file in tmp_path.glob("pools.db*"))
        forms = [b"secret-name", *(form for x in secrets for form in (str(x).encode(), struct.pack("<d", x)))]
        return [form for form in forms if form in held]

    assert len(traces()) >= 3
    assert pool.forget(before=25, rebuild=rebuild) == 2
    assert (traces(), [row.request for row in pool.export()]) == ([], ["new"])
    assert pool.audit().ok


def test_a_pool_that_forgets_daily_stops_growing(tmp_path):
    sizes = []
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({f"cab{k}": k for k in range(20)})
        for day in range(1, 7):
            pool.match_all(trips(day, 300))
            pool.forget(day)
            sizes.append(sum(file.stat().st_size for file in tmp_path.iterdir()))
    assert max(sizes[2:]) <= 1.05 * sizes[1]


def test_under_steady_traffic_a_store_stops_growing_without_a_rebuild(connect, store, request, tmp_path):
    pool, sizes = connect(), []
    pool.ingest({f"cab{k}": k for k in range(20)})
    for day in range(10, 24):
        pool.send_many(trips(day, 100))
        for k in range(5):
            pool.move(f"cab{k}", k + day / 100, time=day)
        assert pool.forget(day - 2, rebuild=False) == (100 if day > 12 else 0)
        if "://" in store:
            query = "MATCH (n {pool: $pool}) RETURN count(n) + sum(COUNT { (n)-->() }) AS size"
            sizes.append(request.getfixturevalue("cypher")(query, pool=pool.name)[0]["size"])
        else:
            sizes.append(sum(file.stat().st_size for file in tmp_path.iterdir()))
    assert sizes[0] < sizes[2]
    assert max(sizes[7:]) <= sizes[6] * (1 if "://" in store else 1.05)
    assert pool.audit().findings == ()


def test_a_round_with_little_to_erase_costs_the_same_in_a_large_store(tmp_path, on_connecting, monkeypatch):
    def steps_of_sqlite(size):
        store, steps = tmp_path / f"{size}.db", []
        with rmgraph.connect(store, engine="networkx") as pool:
            pool.ingest({f"cab{k}": k for k in range(size)}, patience=60)
            pool.send_many(trips(1, 3))
            pool.match_all(trips(2, size), batch=10)
        with monkeypatch.context() as patch, rmgraph.connect(store, preload=True) as pool:
            patch.setattr(forgetting, "_EVENTS", 20)
            patch.setattr(SqliteStore, "source", None)  # which would read a whole network
            on_connecting(lambda db: db.set_progress_handler(lambda: steps.append(1), 10))
            assert pool.forget(2, rebuild=False) == 3
            return len(steps)

    assert 0 < steps_of_sqlite(400) < 1.2 * steps_of_sqlite(20)


def test_another_writer_keeps_its_fleet_in_memory_unless_a_pair_was_sealed(connect):
    pool, writer = connect(), connect()
    writer.ingest({"a": 0, "b": 10, "c": 100})
    writer.send_many([Request("far", 100, time=1), Release("far", time=1)])
    # The second request takes the first one's place in the offline matching, which leaves that paired with b.
    writer.send_many([Request("first", 4, time=2), Request("second", -20, time=2), Release("first", time=2)])
    loaded = writer._control._dispatcher
    assert pool.forget(2, rebuild=False) == 1
    assert not writer.match("far", 100, time=3).replayed
    assert writer._control._dispatcher is loaded

    sealed = pool.status().sealed
    assert (pool.forget(3, rebuild=False), pool.status().sealed) == (1, sealed + 1)
    writer.send_many([Release("second", time=4), Move("b", 5, time=4), Request("third", 6, time=4)])
    assert writer._control._dispatcher is not loaded
    assert pool.audit().findings == ()


def test_a_long_read_holds_up_neither_forgetting_nor_writers(tmp_path):
    store = tmp_path / "pools.db"
    with rmgraph.connect(store) as pool, closing(sqlite3.connect(store, isolation_level=None)) as reader:
        pool.ingest({"cab": 0})
        pool.send_many([Request("secret-rider", 1, time=1), Release("secret-rider", time=1)])
        reader.execute("BEGIN")
        assert reader.execute("SELECT id FROM requests").fetchall() == [("secret-rider",)]
        assert (pool.forget(2, rebuild=False), pool.match("next", 1).server) == (1, "cab")
        reader.execute("ROLLBACK")
        assert pool.forget(2, rebuild=False) == 0
        assert not [file for file in tmp_path.iterdir() if b"secret-rider" in file.read_bytes()]


def test_closing_from_another_thread_stops_it_between_two_commits(tmp_path, monkeypatch):
    store = tmp_path / "pools.db"
    with rmgraph.connect(store) as pool, rmgraph.connect(store) as other, ThreadPoolExecutor(1) as thread:
        other.ingest({"cab": 0})
        other.send_many(trips(1, 30))

        def commit_while_closing(*arguments, commit=SqliteStore.commit):
            thread.submit(pool.close)
            assert wait_until(lambda: pool._closed, LIMIT)
            commit(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(forgetting, "_REQUESTS", 10)
            patch.setattr(SqliteStore, "commit", commit_while_closing)
            with pytest.raises(rmgraph.StoreError, match="is closed"):
                pool.forget(2, rebuild=False)
        assert (other.status().forgotten, other.audit().findings) == (10, ())
        assert (other.forget(2, rebuild=False), list(other.log())) == (20, [])


def test_a_full_run_finds_requests_whose_ending_is_no_longer_in_the_log(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({"cab": 0})
        pool.send_many(trips(1, 3))
        with closing(sqlite3.connect(pool.store)) as db, db:
            db.execute("DELETE FROM log")
        assert (pool.forget(2), pool.export()) == (3, [])


def test_forgetting_beside_a_live_writer_loses_nothing(connect, monkeypatch):
    monkeypatch.setattr(forgetting, "_REQUESTS", 10)
    pool, writer = connect(), connect()
    pool.ingest({f"cab{k}": k for k in range(40)})
    pool.match_all([event for k in range(100) for event in (Request(k, k % 37, time=1), Release(k, time=1))])
    with ThreadPoolExecutor(1) as thread:
        written = thread.submit(lambda: [writer.match(f"live{k}", k) for k in range(30)])
        assert pool.forget(older_than="30d") == 100
    assert [(row.request, row.server) for row in pool.export()] == [
        (d.request, d.server) for d in written.result()
    ]
    assert pool.audit().findings == ()
