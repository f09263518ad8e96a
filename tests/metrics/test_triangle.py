import json
import sqlite3
from contextlib import closing

import rmgraph

# The cost 900 exceeds the detour 2 + 1 + 1, by less than a billionth of the largest cost.
COSTS = [[1, 1], [2, 900], [1e12, 1e12]]


def matched(pool):
    pool.ingest({place: place for place in range(3)}, costs=COSTS)
    assert [decision.cost for decision in pool.match_all({"p": 0, "q": 1})] == [1, 900]
    return pool


def test_a_huge_cost_elsewhere_excuses_no_broken_triangle(connect):
    audit = matched(connect()).audit()
    assert (audit.ok, audit.skipped) == (True, ("lemma_1",))


def test_a_pool_that_was_stored_as_a_metric_by_mistake_passes_its_audit(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        matched(pool)
    with closing(sqlite3.connect(tmp_path / "pools.db")) as db, db:
        header = json.loads(db.execute("SELECT header FROM pools").fetchone()[0])
        db.execute("UPDATE pools SET header = ?", [json.dumps(header | {"triangle": True})])
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        audit = pool.audit()
    assert (audit.ok, audit.skipped) == (True, ("lemma_1",))
