"""Pools that were stored in format 1 stay usable, and a newer format is refused."""

import json
import sqlite3
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import pytest

import rmgraph
from rmgraph.model.header import FORMAT
from rmgraph.stores import open_store
from tests.helpers import run

FIXTURE = Path(__file__).with_name("format_1")
POOLS = ("fleet", "priced", "roads", "table")


def expected(pool, kind):
    rows = map(json.loads, (FIXTURE / "expected.jsonl").read_text().splitlines())
    return [row[kind] for row in rows if row["pool"] == pool and kind in row]


def execute(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


@pytest.fixture
def stored(store, connect, pool_name, request):
    """The fixture's pools by name, loaded without rmgraph."""
    if "://" in store:
        connect().ingest({"makes the indexes": 0})
        request.getfixturevalue("cypher")((FIXTURE / "pools.cypher").read_text(), prefix=pool_name)
        yield {name: connect(name) for name in POOLS}
        return
    execute(store, (FIXTURE / "pools.sql").read_text())
    pools = {name: rmgraph.connect(store, name) for name in POOLS}
    yield pools
    for pool in pools.values():
        pool.close()


def released_fields(assignment):
    return json.loads(json.dumps(dict(list(asdict(assignment).items())[:9])))


def test_format_1_passes_the_audit_and_exports_its_history(stored):
    for name, pool in stored.items():
        assert pool.audit().findings == ()
        assert [released_fields(row) for row in pool.export()] == expected(name, "stored")
    status = stored["fleet"].status()
    assert (status.format, status.retired, status.unserved, status.released) == (1, 1, 1, 1)
    assert status.sealed > status.released
    assert [step.request for step in stored["fleet"].explain("r2").path] == ["r2", "r1"]


@pytest.mark.parametrize("name", ["fleet", "roads", "table"])
def test_format_1_goes_on_with_the_decisions_it_would_have_made(stored, name):
    assert expected(name, "next")
    for row in expected(name, "next"):
        answer = stored[name].match(row["request"], row["location"])
        assert (answer.server, answer.cost, answer.phi) == pytest.approx(
            (row["server"], row["cost"], row["phi"])
        )
    assert stored[name].audit().findings == ()


def test_format_1_keeps_its_prices_and_goes_on_under_them(stored, store):
    pool = stored["priced"]
    with closing(open_store(store)) as opened:
        header = opened.header(pool.name)
        assert any(server.price for server in opened.servers(header))
        assert len(opened.history(header))
    assert pool.status().prices == "forecast"
    answers = pool.match_all((f"n{number}", (number, 0)) for number in range(4))
    assert [answer.status for answer in answers] == ["assigned"] * 3 + ["unserved"]
    pool.release("r1", (2, 2))
    assert [answer.status for answer in pool.retry_unserved()] == ["assigned"]
    assert pool.audit().findings == ()


def test_a_pool_of_a_newer_format_is_refused_by_name_and_left_alone(store, connect, request):
    pool = connect()
    pool.ingest({"a": 0})

    def set_format(number):
        if "://" in store:
            query = "MATCH (p:RmPool {name: $name}) SET p.format = $number"
            request.getfixturevalue("cypher")(query, name=pool.name, number=number)
        else:
            execute(store, f"UPDATE pools SET header = json_set(header, '$.format', {number})")

    before = pool.status()
    set_format(FORMAT + 1)
    calls = (pool.status, pool.audit, pool.export, pool.drop, lambda: pool.copy(connect("-copy")))
    try:
        for call in (*calls, lambda: pool.match("r", 0), lambda: pool.ingest({"b": 1})):
            with pytest.raises(rmgraph.StoreError, match=f"{pool.name}.* format {FORMAT + 1}.*Upgrade"):
                call()
    finally:
        set_format(FORMAT)
    assert pool.status() == before


def test_a_file_of_a_newer_format_is_refused_in_one_line(tmp_path):
    path = tmp_path / "pools.db"
    execute(path, (FIXTURE / "pools.sql").read_text() + f"PRAGMA user_version = {FORMAT + 1};")
    before = path.read_bytes()
    (line,) = run("drop", "--yes", "--pool", "fleet", "--store", path, expect=1).stderr.splitlines()
    assert f"{path} is in format {FORMAT + 1}" in line
    assert path.read_bytes() == before
