"""On a SQLite with the WAL-reset bug, no commit may run beside a checkpoint."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import rmgraph
from rmgraph.stores.sqlite import connection, write_ahead_log


def checkpoint_after(size, monkeypatch):
    for module in (connection, write_ahead_log):
        monkeypatch.setattr(module, "LOG_BYTES", size)


def test_the_file_changes_only_at_checkpoints_and_each_keeps_other_writers_out(tmp_path, monkeypatch):
    store, connect, were_locked = tmp_path / "pools.db", sqlite3.connect, []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(connect(store, timeout=0, isolation_level=None)) as rival:
                try:
                    rival.execute("BEGIN IMMEDIATE")
                    were_locked.append(False)
                except sqlite3.OperationalError as error:
                    were_locked.append(error.sqlite_errorcode == sqlite3.SQLITE_BUSY)

    def watched(*arguments, **options):
        db = connect(*arguments, **options)
        db.set_trace_callback(try_to_write)
        return db

    monkeypatch.setattr(sqlite3, "connect", watched)
    checkpoint_after(6 << 20, monkeypatch)  # later than SQLite would checkpoint by itself
    with rmgraph.connect(store) as pool:
        pool.ingest({"cab": 0})
        size = store.stat().st_size
        for number in range(1_000):
            pool.match(f"r{number}", 0, data={"note": "x" * 10_000})
            assert (store.stat().st_size > size) == bool(were_locked)
            if were_locked:
                break
        for rebuild in (False, True):
            checkpoints = len(were_locked)
            pool.match(f"before {rebuild}", 0)
            pool.forget(older_than=0, rebuild=rebuild)
            assert len(were_locked) > checkpoints > 0
    assert all(were_locked)


def test_the_log_stays_short_beside_several_writers_and_no_commit_is_lost(tmp_path, monkeypatch):
    checkpoint_after(100_000, monkeypatch)
    store = tmp_path / "pools.db"

    def write(name):
        sizes = []
        with rmgraph.connect(store, name) as pool:
            pool.ingest({"cab": 0})
            for number in range(1, 151):
                pool.move("cab", number)
                sizes.append((tmp_path / "pools.db-wal").stat().st_size)
            assert [row.event.location for row in pool.log()] == [(number,) for number in range(1, 151)]
            assert pool.audit().ok
        return max(sizes)

    with ThreadPoolExecutor(3) as threads:
        assert max(threads.map(write, "abc")) < 2_000_000  # all the commits together write 7 MB
