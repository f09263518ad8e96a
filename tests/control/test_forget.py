"""`forget` erases what is finished, keeps the totals, and shares the pool with live writers."""

import math
import struct
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import rmgraph
from rmgraph import Release, Request
from rmgraph.control import forgetting
from tests.day import MORNING, in_square, play
from tests.referee import Referee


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

    assert (pool.forget(noon), pool.forget(noon)) == (len(ended), 0)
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


def test_erased_places_and_data_are_in_no_property_and_no_byte(connect, store, request, tmp_path):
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
    assert pool.forget(before=25) == 2
    assert (traces(), [row.request for row in pool.export()]) == ([], ["new"])
    assert pool.audit().ok


def test_a_pool_that_forgets_daily_stops_growing(tmp_path):
    sizes = []
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({f"cab{k}": k for k in range(20)})
        for day in range(1, 7):
            trips = [
                (Request(f"{day}-{k}", k % 23, time=day), Release(f"{day}-{k}", k % 19, time=day))
                for k in range(300)
            ]
            pool.match_all([event for trip in trips for event in trip])
            pool.forget(day)
            sizes.append(sum(file.stat().st_size for file in tmp_path.iterdir()))
    assert max(sizes[2:]) <= 1.05 * sizes[1]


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
