"""Every check fires when the store is corrupted behind rmgraph's back, and names the culprit."""

import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest

import rmgraph
from rmgraph.metrics.sources import Costs
from rmgraph.stores.audit import CHECKS
from rmgraph.stores.neo4j.statements import FOLDER
from tests.helpers import named

R = "MATCH (r:Request {pool: $pool, id: 'r0'}) "
S = "MATCH (s:Server {pool: $pool, id: '%s'}) "
# The check, the id that it must name, and the damage in SQL and in Cypher. r0 has s0; `spare` is free.
DAMAGE = [
    ("feasibility", "r0", "UPDATE requests SET dual = 900 WHERE id = 'r0'", R + "SET r.dual = 900.0"),
    (
        "tight_edges",
        "r0",
        "UPDATE requests SET slot_dual = -7 WHERE id = 'r0'",
        R + "MATCH (r)-[e:OFFLINE]->() SET e.dual = -7.0",
    ),
    ("dual_signs", "s0", "UPDATE servers SET dual = 1 WHERE id = 's0'", S % "s0" + "SET s.dual = 1.0"),
    (
        "dual_signs",
        "spare",
        "UPDATE servers SET dual = -1 WHERE id = 'spare'",
        S % "spare" + "SET s.dual = -1.0",
    ),
    ("dual_signs", "r0", "UPDATE requests SET dual = -1 WHERE id = 'r0'", R + "SET r.dual = -1.0"),
    (
        "same_servers",
        "spare",
        "UPDATE requests SET offline = 'spare' WHERE id = 'r0'",
        R
        + S % "spare"
        + "MATCH (r)-[e:OFFLINE]->() DELETE e CREATE (r)-[:OFFLINE {cost: 1.0, dual: 0.0}]->(s)",
    ),
    ("capacity", "s0", "UPDATE servers SET capacity = 0 WHERE id = 's0'", S % "s0" + "SET s.capacity = 0"),
    (
        "online_edges",
        "r0",
        "UPDATE requests SET server = NULL WHERE id = 'r0'",
        R + "MATCH (r)-[e:ASSIGNED]->() DELETE e",
    ),
    (
        "online_edges",
        "r0",
        "UPDATE requests SET status = 'unserved' WHERE id = 'r0'",
        R + S % "spare" + "CREATE (r)-[:ASSIGNED {cost: 1.0}]->(s)",
    ),
    (
        "stored_costs",
        "r0",
        "UPDATE requests SET cost = 1.001 WHERE id = 'r0'",
        R + "MATCH (r)-[e:ASSIGNED]->() SET e.cost = 1.001",
    ),
    ("dual_sum", None, "UPDATE requests SET dual = dual / 2 WHERE id = 'r0'", R + "SET r.dual = r.dual / 2"),
    ("lemma_1", None, "UPDATE requests SET phi = 0", "MATCH (r:Request {pool: $pool}) SET r.phi = 0.0"),
    (
        "sealed_pairs",
        "r0",
        "UPDATE requests SET sealed_cost = 1 WHERE id = 'r0'",
        R + "SET r.sealed_cost = 1.0",
    ),
    ("prices", "spare", "UPDATE servers SET price = 2 WHERE id = 'spare'", S % "spare" + "SET s.price = 2.0"),
    ("totals", None, "UPDATE requests SET seq = 9 WHERE id = 'r0'", R + "SET r.seq = 9"),
    (
        "spots",
        "spare",
        f"UPDATE servers SET location = x'{struct.pack('<2d', 5, 5).hex()}' WHERE id = 'spare'",
        S % "spare" + "SET s.location = point({x: 5.0, y: 5.0})",
    ),
    (
        "needs",
        "r0",
        """UPDATE requests SET needs = '["ramp"]' WHERE id = 'r0'""",
        R + "SET r.needs = ['ramp']",
    ),
    (
        "declines",
        "r0",
        """UPDATE requests SET declined_by = '["s0"]' WHERE id = 'r0'""",
        R + "SET r.declined_by = ['s0']",
    ),
    ("pauses", "r0", "UPDATE servers SET paused = 0 WHERE id = 's0'", S % "s0" + "SET s.paused = 0"),
    (
        "cost_limit",
        "r1",
        "UPDATE pools SET header = json_set(header, '$.max_cost', 5)",
        "MATCH (p:Pool {name: $pool}) SET p.max_cost = 5.0",
    ),
    (
        "expiry",
        "r0",
        "UPDATE requests SET expires = 5, decided = 6 WHERE id = 'r0'",
        R + "SET r.expires = 5, r.decided = 6",
    ),
    (
        "expiry",
        "r0",
        "UPDATE requests SET status = 'waiting', waiting = 1, expires = 5 WHERE id = 'r0'",
        R + "SET r.status = 'waiting', r.waiting = true, r.expires = 5",
    ),
    (
        "expiry",
        "r0",
        "UPDATE requests SET status = 'expired', expires = 5, ended = 4 WHERE id = 'r0'",
        R + "SET r.status = 'expired', r.expires = 5, r.ended = 4",
    ),
    ("pauses", "r0", "UPDATE servers SET silent = 0 WHERE id = 's0'", S % "s0" + "SET s.silent = 0"),
    ("offers", "r0", "UPDATE requests SET accept_by = 5 WHERE id = 'r0'", R + "SET r.accept_by = 5.0"),
    (
        "offers",
        "r0",
        "UPDATE requests SET accept_by = 9e9, accepted = 5 WHERE id = 'r0'",
        R + "SET r.accept_by = 9e9, r.accepted = 5.0",
    ),
    (
        "bookings",
        "r0",
        "UPDATE requests SET status = 'booked', booked = 5, pickup_at = 5 WHERE id = 'r0'",
        R + "SET r.status = 'booked', r.booked = 5.0, r.pickup_at = 5.0",
    ),
    ("headings", "r0", "UPDATE requests SET free_at = 5 WHERE id = 'r0'", R + "SET r.free_at = 5.0"),
    ("headings", "r0", "UPDATE requests SET awaited = 'x' WHERE id = 'r0'", R + "SET r.awaited = 'x'"),
    ("bookings", "r0", "UPDATE requests SET booked = 9e9 WHERE id = 'r0'", R + "SET r.booked = 9e9"),
    (
        "silence",
        "spare",
        "UPDATE servers SET silent = 1 WHERE id = 'spare'",
        S % "spare" + "SET s.silent = 1",
    ),
    (
        "silence",
        "spare",
        "UPDATE pools SET header = json_set(header, '$.silent_after', 5, '$.silence_since', 0)",
        "MATCH (p:Pool {name: $pool}) SET p.silent_after = 5.0, p.silence_since = 0.0",
    ),
]


@pytest.fixture
def corrupt(store, pool_name, request):
    def damage(sql, cypher):
        if "://" in store:
            request.getfixturevalue("cypher")(cypher, pool=pool_name)
        else:
            with closing(sqlite3.connect(store)) as db, db:
                db.execute(sql)

    return damage


def fill(pool):
    pool.ingest({"s0": (0, 0), "s1": (10, 0), "spare": (40, 0)})
    pool.match_all({"r0": (1, 0), "r1": (-1, 0)})
    return pool


@pytest.mark.parametrize(("check", "culprit", "sql", "statement"), DAMAGE, ids=[row[0] for row in DAMAGE])
def test_check_fires(connect, corrupt, check, culprit, sql, statement):
    pool = fill(connect())
    assert pool.audit().ok
    corrupt(sql, statement)
    assert any(
        found.check == check and culprit in (found.request, found.server) for found in pool.audit().findings
    )


def test_every_check_has_a_cypher_file_and_is_seen_to_fire():
    assert {row[0] for row in DAMAGE} == set(CHECKS) == {file.stem for file in (FOLDER / "audit").iterdir()}


def pairs_reported_infeasible(pool):
    return {(found.request, found.server) for found in pool.audit().findings if found.check == "feasibility"}


def infeasible_pairs_by_a_full_scan(pool):
    whole, space = pool.snapshot()
    points = space.embed([server.location for server in whole.servers])
    duals = np.array([server.dual for server in whole.servers])
    return {
        (request.id, whole.servers[row].id)
        for request in whole.requests
        for row in np.flatnonzero(
            duals + request.dual > 3 * space.costs_to(points, space.embed([request.location]))
        )
    }


@pytest.mark.parametrize(
    ("metric", "dimensions"), [("geo", 2), ("line", 1), ("manhattan", 3), ("euclidean", 12), ("manhattan", 5)]
)
def test_feasibility_finds_exactly_the_pairs_that_a_scan_of_all_pairs_finds(
    connect, corrupt, metric, dimensions
):
    rng, pool = np.random.default_rng(0), connect()
    pool.ingest(named("s", 50 + rng.random((600, dimensions))), metric=metric)
    pool.match_all(named("r", 50 + rng.random((150, dimensions))))
    assert pool.audit().ok
    corrupt("UPDATE requests SET dual = 5 * dual", "MATCH (r:Request {pool: $pool}) SET r.dual = 5 * r.dual")
    broken = infeasible_pairs_by_a_full_scan(pool)
    assert len(broken) > 150
    assert pairs_reported_infeasible(pool) == broken


def test_feasibility_misses_no_pair_in_a_large_pool_with_both_equal_and_distinct_duals(tmp_path):
    rng = np.random.default_rng(0)
    file = tmp_path / "pools.db"
    with rmgraph.connect(file) as pool:
        pool.ingest(named("s", rng.random((2_500, 2))))
        pool.match_all(named("r", rng.random((2_000, 2))))
        duals = [server.dual for server in pool.snapshot()[0].servers]
        assert duals.count(0) > 1_000
        assert len(set(duals)) > 500
        with closing(sqlite3.connect(file)) as db, db:
            db.execute("UPDATE requests SET dual = 2 * dual")
        broken = infeasible_pairs_by_a_full_scan(pool)
        assert len(broken) > 2_000
        assert pairs_reported_infeasible(pool) == broken


def test_a_table_is_audited_but_for_the_check_that_needs_a_metric(connect, corrupt):
    pool = connect()
    pool.ingest(
        {"s0": "a", "s1": "b"}, costs=Costs(["a", "b"], ["x", "y"], np.array([[1.0, 1.0], [2.0, 9.0]]))
    )
    pool.match("r0", "x")
    assert (pool.audit().ok, pool.audit().skipped) == (True, ("lemma_1",))
    corrupt(
        "UPDATE requests SET dual = 7, cost = 5",
        R + "MATCH (r)-[e:ASSIGNED]->() SET r.dual = 7.0, e.cost = 5.0",
    )
    assert {"feasibility", "stored_costs"} <= {found.check for found in pool.audit().findings}
