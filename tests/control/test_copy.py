"""`copy` between every two kinds of store: the copy is whole, and decides as the original does."""

import random
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest

import rmgraph
from rmgraph import Add, Release, Request, Retire
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.stores import open_store

GRID = np.array([(x, y) for x in range(4) for y in range(4)], float)


def streets():
    tails, heads = np.nonzero(np.abs(GRID[:, None] - GRID).sum(axis=2) == 1)
    lengths = 1 + np.random.default_rng(0).random(len(tails))
    return Roads([f"n{node}" for node in range(len(GRID))], tails, heads, lengths, GRID)


def plane(chance):
    return chance.uniform(0, 3), chance.uniform(0, 3)


PLACES = [f"p{number}" for number in range(6)]
# The settings of each kind of pool, and how to draw a location in it.
KINDS = {
    "geo": (
        {"metric": "geo", "reject_beyond": 90_000},
        lambda chance: (chance.uniform(59, 62), chance.uniform(9, 12)),
    ),
    "five dimensions": ({"t": 1.5}, lambda chance: tuple(chance.random() for _ in range(5))),
    "network": ({"network": streets()}, plane),
    "table": (
        {"costs": Costs(PLACES, PLACES, np.random.default_rng(0).random((6, 6)))},
        lambda chance: chance.choice(PLACES),
    ),
    "forecast": ({}, plane),
    "learned": ({"learn": True}, plane),
}


@pytest.fixture(params=["file", pytest.param("neo4j", marks=pytest.mark.neo4j)])
def target_store(request, tmp_path):
    return str(tmp_path / "copy.db") if request.param == "file" else request.getfixturevalue("neo4j_uri")


@pytest.fixture
def target(target_store, pool_name):
    with rmgraph.connect(target_store, f"{pool_name}-target") as pool:
        yield pool
        with suppress(rmgraph.NotFoundError):
            pool.drop()


def shift(name, place):
    """Requests until some go unserved, with every kind of fleet event among them."""
    events = [Add(f"{name}-cab", place(), 2)]
    for number in range(30):
        events.append(Request(f"{name}{number}", place()))
        if number % 3 == 2:
            events.append(Release(f"{name}{number - 2}", place() if number % 2 else None))
    return [*events, Retire(f"{name}-cab")]


def contents(store, name):
    with closing(open_store(store)) as opened:
        header = opened.header(name)
        return (
            replace(header, name="", uid="", version=0, copied_from=None, copied_step=None),
            sorted(opened.servers(header), key=lambda server: server.number),
            sorted(opened.requests(header, "all"), key=lambda request: request.seq),
            opened.history(header).tolist(),
            opened.log(header, 0, 10**6),
        )


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_is_whole_and_goes_on_to_the_same_decisions(store, connect, target_store, target, kind):
    (settings, draw), chance, source = KINDS[kind], random.Random(kind), connect()

    def place():
        return draw(chance)

    source.ingest([(f"s{number}", place(), 1 + number % 2) for number in range(16)], **settings)
    if kind == "forecast":
        source.forecast([place() for _ in range(20)], expect=50)
    source.match_all(shift("early", place))
    source.copy(target)
    assert contents(target_store, target.name) == contents(store, source.name)
    assert target.audit().ok

    later = shift("late", place)
    assert target.match_all(later, batch=9) == source.match_all(later)
    spare = place()
    for pool in (source, target):
        pool.add("spare", spare, 3)
    retried = source.retry_unserved()
    assert retried
    assert target.retry_unserved() == retried
    assert target.export() == source.export()
    assert target.audit().ok


def test_a_copy_never_replaces_a_pool(connect, target):
    source = connect()
    source.ingest({"ours": 0})
    target.ingest({"theirs": 1})
    with pytest.raises(rmgraph.ConflictError, match="already has a pool"):
        source.copy(target)
    assert target.match("r", 0).server == "theirs"


def test_a_copy_holds_one_version_and_lets_writers_in_while_it_loads(connect, target):
    source, writer = connect(), connect()
    source.ingest([("a", 0, 10)])
    source.match("before", 1)
    before = source.export()
    source.copy(target, progress=lambda done, total: writer.match(f"during {done}", 2))
    assert len(source.export()) > len(before)
    assert target.export() == before
    assert target.audit().ok


def test_replace_takes_the_place_only_of_an_unused_copy_of_the_same_pool(connect, target):
    source, other = connect(), connect("-other")
    for pool in (source, other):
        pool.ingest([("a", 0, 10)])
    for night in range(2):
        source.match(f"r{night}", 1)
        source.copy(target, replace=True)
        assert (target.export(), target.audit().ok) == (source.export(), True)
    assert [name for name in target.pool_names() if name.startswith(target.name)] == [target.name]
    with pytest.raises(rmgraph.ConflictError, match="not known to be a copy"):
        other.copy(target, replace=True)
    target.match("its own", 2)
    with pytest.raises(rmgraph.ConflictError, match="events of its own"):
        source.copy(target, replace=True)
    assert len(target.export()) == 3


def test_a_replace_that_is_cut_short_leaves_the_earlier_copy(connect, target):
    def cut_short(done, total):
        raise KeyboardInterrupt

    source = connect()
    source.ingest([("a", 0, 10)])
    source.copy(target)
    source.match("r", 1)
    with pytest.raises(KeyboardInterrupt):
        source.copy(target, replace=True, progress=cut_short)
    assert (target.export(), target.audit().ok) == ([], True)
    source.copy(target, replace=True)
    assert target.export() == source.export()
