"""A pool's map changes: blocks, speeds, and a new map."""

import gzip
import itertools
import random
import sqlite3
import subprocess
import sys
import time

import pandas as pd
import pytest

import rmgraph
from rmgraph import Block, InputError, NotFoundError, Request, Unblock
from rmgraph.control import new_streets
from rmgraph.stores.neo4j.store import Neo4jStore
from rmgraph.stores.sqlite.store import SqliteStore
from tests import released
from tests.helpers import run, shared
from tests.streets.maps import BLOCK, TOWN, at, osm, street, write

A_BLOCK = BLOCK * 3.6 / 25  # seconds, on a residential street
# A short way from 11 to 31, a long one around the north, and a stub at each end.
RING = osm(street(11, 21, 31), street(11, 13, 33, 31), street(31, 41), street(11, 1))


def speeds_file(folder, text):
    (folder / "speeds.csv").write_text(text)
    return folder / "speeds.csv"


def quote(pool, x, y):
    return {each.server: each.cost for each in pool.candidates(at(x, y), limit=100)}


@pytest.fixture
def town(tmp_path):
    with rmgraph.connect(tmp_path / "town.db") as pool:
        pool.ingest({"cab": at(0, 1)}, network=write(tmp_path, RING), weight="length")
        yield pool


class Grid:
    """What a pool has been told of a town of 5 by 5 junctions, and the map that would say the same."""

    def __init__(self, rng):
        self.rng = rng
        self.blocks = {}
        self.speeds = {}
        self.draw_streets()

    def draw_streets(self):
        """Each street has a node in its middle, whose coordinates are odd."""
        corners = [10 * x + y for x in range(0, 10, 2) for y in range(0, 10, 2)]
        ways = [(a, a + step, a + 2 * step) for a in corners for step in (1, 10) if a + 2 * step in corners]
        self.kinds = {way: self.rng.choice(["residential", "primary"]) for way in ways}

    def map(self, as_changed=True):
        ways = []
        for way, kind in self.kinds.items():
            if as_changed and way in self.blocks.values():
                continue
            for pair in itertools.pairwise(way):
                forward, backward = (
                    self.speeds.get(ends) if as_changed else None for ends in (pair, pair[::-1])
                )
                tags = {"highway": kind}
                # A car drives at four fifths of the limit.
                tags |= {"maxspeed:forward": str(forward / 0.8)} if forward else {}
                tags |= {"maxspeed:backward": str(backward / 0.8)} if backward else {}
                tags |= {"oneway": "-1"} if forward == 0 else {}
                ways.append((pair, tags))
        return osm(*ways)

    def change(self, pool, folder):
        rng = self.rng
        inner = [way for way in self.kinds if all(0 < part < 8 for node in way for part in divmod(node, 10))]
        kind = rng.choice(["block", "block", "unblock", "traffic", "map"])
        if kind == "block":
            name, way = rng.choice("abc"), rng.choice(inner)
            self.blocks[name] = way
            pool.block(name, at(*divmod(way[1], 10)))
        elif kind == "unblock" and self.blocks:
            name = rng.choice(sorted(self.blocks))
            del self.blocks[name]
            pool.unblock(name)
        elif kind == "traffic":
            self.speeds = {
                way[1:][:: rng.choice([1, -1])]: rng.choice([8, 16, 40])
                for way in rng.sample(list(self.kinds), 9)
            }
            self.speeds[rng.choice(inner)[:2]] = 0
            pool.traffic(
                speeds_file(folder, "".join(f"{a},{b},{kmh}\n" for (a, b), kmh in self.speeds.items()))
            )
        else:
            self.draw_streets()
            pool.configure(network=write(folder, self.map(as_changed=False)))


@pytest.mark.parametrize("seed", range(2))
def test_after_any_changes_quotes_are_those_of_a_new_pool_on_that_map(connect, tmp_path, seed):
    rng = random.Random(seed)
    grid = Grid(rng)

    def somewhere():
        return at(rng.uniform(0, 8), rng.uniform(0, 8))

    pools = [connect(), connect()]
    pools[0].ingest({f"cab{k}": somewhere() for k in range(12)}, network=write(tmp_path, grid.map()))
    for turn in range(10):
        rng.choice(pools).match(f"r{turn}", somewhere())
        grid.change(rng.choice(pools), tmp_path)
        rng.choice(pools).move(f"cab{turn}", somewhere())
        free = {each.id: each.location for each in pools[0].servers() if each.state == "free"}
        with rmgraph.connect(tmp_path / "new.db", str(turn)) as new:
            new.ingest(free, network=write(tmp_path, grid.map()))
            for place in (somewhere(), somewhere()):
                expected = {each.server: each.cost for each in new.candidates(place, limit=20)}
                for pool in pools:
                    found = {each.server: each.cost for each in pool.candidates(place, limit=20)}
                    assert found == pytest.approx(expected)
    assert connect().audit().ok
    pools[0].copy(connect("-copy"))
    assert connect("-copy").candidates(place) == pools[1].candidates(place)


def test_a_block_takes_nothing_back_and_changes_no_paid_cost(town):
    town.add("other", at(0, 1))
    paid = town.match("r1", at(4, 1)).cost
    assert town.block("works", at(2, 1.1)).status == "blocked"

    assert town.match("r2", at(4, 1)).cost == pytest.approx(8 * BLOCK, rel=1e-4)
    assert (town.export()[0].cost, town.status().sealed) == (paid, 1)
    assert [(each.id, each.radius) for each in town.status().blocks] == [("works", None)]
    assert town.audit().ok
    assert any("edition 1" in note and "paid 1 of" in note for note in rmgraph.compare(town).notes)
    with sqlite3.connect(town.store) as file:
        file.execute("UPDATE requests SET cost = 1")
    assert [each.request for each in town.audit().findings if each.check == "stored_costs"] == ["r2"]


def test_for_each_name_the_newest_event_wins(town):
    assert town.block("works", at(2, 1), time=100).status == "blocked"
    assert town.block("works", at(2, 1), time=100).replayed
    assert town.unblock("works", time=50).status == "stale"
    assert town.unblock("works", time=200).status == "unblocked"
    assert town.block("works", at(2, 1), time=150).status == "stale"
    assert "no block" in town.unblock("early", time=300).warnings[0]
    assert town.block("early", at(2, 1), time=250).status == "stale"
    assert town.status().blocks == ()
    with pytest.raises(NotFoundError, match="no block 'typo'"):
        town.unblock("typo")
    town.block("stays", at(2, 3), time=400)
    town.forget(before=1_000)
    assert "works" not in town.snapshot()[0].header.streets.blocks
    assert [each.id for each in town.status().blocks] == ["stays"]


@pytest.mark.parametrize("batch", [1, 2, 10])
def test_a_block_ends_before_the_event_that_reaches_its_time(town, batch):
    town.ingest({"b": at(0, 1), "c": at(0, 1), "d": at(0, 1)})
    events = [
        Block("works", at(2, 1), until=100, time=0),
        Request("r1", at(4, 1), time=99),
        Request("r2", at(4, 1), time=100),
        Block("works", at(2, 1), time=110),
        Request("r3", at(4, 1), time=120),
        Unblock("works", time=130),
        Request("r4", at(4, 1), time=140),
    ]
    costs = [
        round(each.cost / BLOCK) for each in town.match_all(events, batch=batch) if each.status == "assigned"
    ]
    assert costs == [8, 4, 8, 4]
    assert town.audit().ok


FAR_LANE = TOWN.replace(
    "</osm>",
    '<node id="900" lat="0.001" lon="0.03"/><way id="90"><nd ref="51"/><nd ref="900"/><tag k="highway" '
    'v="residential"/></way></osm>',
)


def test_who_is_cut_off_is_named_and_comes_back_with_the_street(connect, tmp_path):
    pool, other = connect(), connect()
    pool.ingest({"out": at(29, 1), "in": at(1, 1)}, network=write(tmp_path, FAR_LANE), patience=600)
    pool.pause("in", time=0)
    pool.pause("out", time=0)
    assert other.match("far", at(28, 1), time=1).status == "waiting"

    warnings = " ".join(pool.block("bridge", at(6, 1), time=2).warnings)
    assert "off the map: 'far'" in warnings
    assert "get no requests: 'out'" in warnings
    assert not other.resume("in", time=3).decided
    assert (other.resume("out", time=3).decided, other.servers("out").state) == ((), "away")
    with pytest.raises(InputError, match="far from any road"):
        other.match("new", at(28, 1), time=4)
    assert other.match("far", at(28, 1), time=1).replayed
    assert pool.audit().ok

    lifted, new = other.send_many([Unblock("bridge", time=5), Request("new", at(27, 1), time=6)])
    assert [(each.request, each.server) for each in lifted.decided] == [("far", "out")]
    assert new.server == "in"
    assert pool.audit().ok


def test_a_controller_checks_places_against_the_map_that_is_in_use(connect, tmp_path):
    pool, other = connect(), connect()
    pool.ingest({"a": at(1, 1), "b": at(1, 1)}, network=write(tmp_path))
    other.match("first", at(3, 1))
    pool.configure(network=write(tmp_path, FAR_LANE))
    assert other.match("far", at(28, 1)).server == "b"
    assert "off the map: 'far'" in pool.configure(network=write(tmp_path)).warnings[0]
    with pytest.raises(InputError, match="far from any road"):
        other.match("too far", at(28, 1))
    with pytest.raises(InputError, match=r"'in a file'.*far from any road"):
        other.match_all({"fine": at(3, 1), "in a file": at(28, 1)})
    assert other.status().requests == 2


def chain(count, **more):
    return pd.DataFrame(
        {"from": [f"n{k}" for k in range(count - 1)], "to": [f"n{k}" for k in range(1, count)], **more}
    )


def test_a_change_that_cuts_off_much_is_refused_unless_forced(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({"west": "n0", "east": "n39"}, network=chain(40, length=1))
        version = pool.status().version
        for change in (
            lambda **force: pool.block("cut", "n28,n29", **force),
            lambda **force: pool.traffic(speeds_file(tmp_path, "n28,n29,0"), **force),
        ):
            with pytest.raises(InputError, match=r"cut off 11 of the map's 40 junctions.*--force"):
                change()
        with pytest.raises(InputError, match=r"leave 1 of the 2 servers off it.*--force"):
            pool.configure(network=chain(30, length=1))
        assert pool.status().version == version

        pool.block("ten", "n29,n30")
        assert pool.servers("east").state == "away"
        pool.unblock("ten")
        change(force=True)
        assert pool.move("east", "n35").status == "moved"
        with pytest.raises(InputError, match="not a node"):
            pool.move("east", "nowhere")
        pool.traffic(None)
        assert pool.match("r", "n30").cost == 5
        pool.configure(network=chain(30, length=2), force=True)
        assert pool.match("r2", "n3").cost == 6
        assert pool.audit().ok


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pool, folder: pool.block("b", at(50, 50)), "would close nothing"),
        (lambda pool, folder: pool.block("b", at(2, 2), 20), "no street within 20 m of"),
        (lambda pool, folder: pool.block("b", at(2, 2), -1), "not a distance above 0"),
        (lambda pool, folder: pool.block("b", at(2, 2), 5_000, force=True), "no two junctions"),
        (
            lambda pool, folder: pool.configure(network=write(folder, RING), weight="time"),
            "in seconds.*in metres",
        ),
        (lambda pool, folder: pool.configure(network=write(folder, RING[:300])), "cut short"),
        (lambda pool, folder: pool.configure(network=chain(3, metres=1)), "places as pool"),
        (lambda pool, folder: pool.configure(profile="bike"), "go with --network"),
        (
            lambda pool, folder: pool.traffic(speeds_file(folder, "11,21,30\n21,31,fast")),
            "line 2: the speed 'fast'",
        ),
        (lambda pool, folder: pool.traffic(speeds_file(folder, "11,21,-3")), "line 1: the speed -3"),
        (lambda pool, folder: pool.traffic(speeds_file(folder, "11,21.5,9")), "'21.5' is not a whole"),
        (lambda pool, folder: pool.traffic(speeds_file(folder, "11,21")), "line 1: the speed is missing"),
        (
            lambda pool, folder: pool.traffic(speeds_file(folder, "11,21" + ",30" * 2016)),
            "a week's typical speeds",
        ),
    ],
)
def test_a_bad_change_leaves_the_old_map_in_use(town, tmp_path, change, message):
    before = town.status()
    with pytest.raises(InputError, match=message):
        change(town, tmp_path)
    assert town.status() == before
    assert quote(town, 4, 1) == {"cab": pytest.approx(4 * BLOCK, rel=1e-4)}


def test_only_a_pool_on_roads_has_streets(connect, tmp_path):
    pool = connect()
    pool.create("geo")
    for change in (
        lambda: pool.block("b", (1, 1)),
        lambda: pool.traffic(None),
        lambda: pool.configure(network=write(tmp_path)),
    ):
        with pytest.raises(InputError, match="made with --network"):
            change()


@pytest.mark.parametrize(
    "content",
    [
        b"11,21,50\n11,21,5\n21,11,99\n7,8,9\n",
        b"\xef\xbb\xbffrom;to;speed\r\n11;21;50\r\n11;21;5,0\r\n21;11;99\r\n7;8;9\r\n\r\n",
        gzip.compress(b"11,21,50,1.3,roadworks, north side\n11,21,5,,slow\n21,11,99\n7,8,9"),
        b'Speeds at noon,,\n,,\nfrom,to,speed\n11.0,21.0,50\n11.0,21.0,5\n21.0,11.0,99\n"7,000,000",8,9\n',
    ],
    ids=["plain", "from a spreadsheet", "packed, with rates and comments", "a title, and ids as numbers"],
)
def test_a_speed_counts_as_given_from_the_first_node_to_the_second(tmp_path, content):
    (tmp_path / "speeds").write_bytes(content)
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({"cab": at(1, 1)}, network=write(tmp_path, osm(street(11, 21, 31, oneway="no"))))
        assert "3 in use, and 1 that fitted no street" in pool.traffic(tmp_path / "speeds").note
        assert quote(pool, 3, 1) == {"cab": pytest.approx(5 * A_BLOCK + A_BLOCK, rel=1e-4)}
        assert pool.traffic(tmp_path / "speeds").replayed
        pool.traffic(speeds_file(tmp_path, ""))
        assert (quote(pool, 3, 1), pool.status().traffic) == (
            {"cab": pytest.approx(2 * A_BLOCK, rel=1e-4)},
            False,
        )


def test_speeds_on_a_table_go_by_its_metres_and_end_at_their_time(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({"cab": "n0"}, network=chain(3, seconds=10, length=100), weight="seconds")
        pool.traffic(speeds_file(tmp_path, "n0,n1,3.6"), until=500)
        assert pool.candidates("n2")[0].cost == pytest.approx(110)
        pool.tick(500)
        assert pool.candidates("n2")[0].cost == 20
        with pytest.raises(InputError, match="after the pool's clock"):
            pool.traffic(tmp_path / "speeds.csv", until=400)


def test_where_costs_are_metres_a_warning_says_that_only_closures_count(town, tmp_path):
    (warning,) = town.traffic(speeds_file(tmp_path, "11,21,0\n11,13,5")).warnings
    assert "Only the speeds of 0" in warning
    assert quote(town, 4, 1) == {"cab": pytest.approx(8 * BLOCK, rel=1e-4)}


def stored_parts(pool, request):
    if "://" in pool.store:
        count = "MATCH (n:RmPart {pool: $pool}) RETURN count(*) AS count"
        return request.getfixturevalue("cypher")(count, pool=pool.name)[0]["count"]
    with sqlite3.connect(pool.store) as file:
        return file.execute("SELECT count(*) FROM parts").fetchone()[0]


@pytest.mark.parametrize("stop_after", ["put_aside", "commit of the step"])
def test_a_change_that_is_cut_short_leaves_one_map_whole_and_the_next_tidies_up(
    connect, tmp_path, monkeypatch, request, stop_after
):
    pool = connect()
    pool.ingest({"cab": at(0, 1)}, network=write(tmp_path, RING), weight="length")
    pool.traffic(speeds_file(tmp_path, "31,41,30"))
    size = stored_parts(pool, request)
    longer = RING.replace('ref="21"', 'ref="21"/><nd ref="22"').replace(
        "<way", '<node id="22" lat="0.002" lon="0.002"/><way', 1
    )

    def stop(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        if stop_after == "put_aside":
            patched.setattr(new_streets.NewStreets, "_apply", stop)
        else:
            for kind in (SqliteStore, Neo4jStore):
                patched.setattr(kind, "discard_maps", lambda self, header, is_kept: is_kept(0) or stop())
        with pytest.raises(KeyboardInterrupt):
            connect().configure(network=write(tmp_path, longer))
    blocks = 4 if stop_after == "put_aside" else 4 + 2**0.5
    assert quote(connect(), 4, 1) == {"cab": pytest.approx(blocks * BLOCK, rel=1e-4)}
    assert connect().audit().ok
    assert stored_parts(pool, request) > size

    pool.configure(network=write(tmp_path, longer))
    for kmh in (10, 20):
        pool.traffic(speeds_file(tmp_path, f"31,41,{kmh}"))
    assert stored_parts(pool, request) == size
    assert pool.audit().ok


def test_a_new_map_is_read_as_the_old_one_was_and_keeps_all_else(connect, tmp_path):
    pool = connect()
    pool.ingest(
        {"a": at(1, 1), "b": at(3, 3), "c": at(3, 1)}, network=write(tmp_path), profile="bike", lead=60
    )
    pool.pause("c")
    pool.match("running", at(2, 1))
    pool.match("booked", at(3, 1), pickup_at=time.time() + 9_000)
    pool.block("works", at(3, 3.5))
    before = pool.servers(), pool.requests("booked")

    assert "new map" in pool.configure(network=write(tmp_path, RING), patience=60).note
    assert pool.configure(network=write(tmp_path, RING)).replayed
    assert (pool.servers(), pool.requests("booked")) == before
    assert ([each.id for each in pool.status().blocks], pool.status().patience) == (["works"], 60)
    pool.unblock("works")
    assert quote(connect(), 3, 2) == {"b": pytest.approx(BLOCK * 3.6 / 15, rel=1e-4)}


@pytest.mark.parametrize("kind", ["coordinates", "names"])
def test_a_forecast_prices_the_same_places_on_a_new_map(tmp_path, kind):
    def network(order):
        edges = chain(9, length=100.0).iloc[order]
        if kind == "names":
            return edges
        return edges.assign(
            **{
                f"{end}_{axis}": edges[end].str[1:].astype(int) * scale
                for end in ("from", "to")
                for axis, scale in (("x", 100), ("y", 0))
            }
        )

    def place(k):
        return f"n{k}" if kind == "names" else (100 * k, 0)

    prices = []
    for name, first in (("changed", slice(None, None, -1)), ("new", slice(None))):
        with rmgraph.connect(tmp_path / "pools.db", name) as pool:
            pool.ingest({f"cab{k}": place(k) for k in range(9)}, network=network(first))
            pool.forecast([place(k % 2) for k in range(40)], 8)
            pool.configure(network=network(slice(None)))
            for k in range(5):
                pool.match(f"r{k}", place(1))
            prices.append([each.price for each in pool.servers()])
    assert prices[0] == prices[1]
    assert any(prices[0])


def test_a_running_controller_builds_an_announced_edition_beforehand(tmp_path, monkeypatch):
    monkeypatch.setattr(new_streets, "_MANY_EDGES", 0)
    with rmgraph.connect(tmp_path / "pools.db") as pool, rmgraph.connect(tmp_path / "pools.db") as running:
        pool.ingest({"cab": at(0, 1)}, network=write(tmp_path, RING), weight="length")
        running.move("cab", at(0.5, 1))
        prepared = []

        def meanwhile(seconds):
            if pool.snapshot()[0].header.streets.announced:
                running.move("cab", at(0, 1))
                prepared.append(running._control.maps._coming[1].result())

        monkeypatch.setattr(new_streets, "sleep", meanwhile)
        pool.traffic(speeds_file(tmp_path, "11,21,0"))
        assert running.match("r", at(4, 1)).cost == pytest.approx(8 * BLOCK, rel=1e-4)
        assert running.overview().metric is prepared[0].edition


def test_the_commands_change_the_streets_and_status_shows_it(tmp_path):
    store = ["--store", tmp_path / "pools.db"]
    run("create", "--network", write(tmp_path, RING), *store)
    run("block", "works", "--at", "0.001,0.002", "--radius", 30, "--until", "2100-01-01T00:00Z", *store)
    assert "1 that fitted no street" in run("traffic", "-", *store, input="11,13,5\n1,2,3\n").stderr
    run("configure", "--network", "-", *store, input=TOWN.replace('v="yes"', 'v="no"'))
    shown = run("status", "--format", "table", *store).stdout
    assert "works within 30 of 0.001,0.002 until 2100-01-01T00:00:00Z" in shown
    assert [line.split(",")[2] for line in run("log", *store).stdout.splitlines()[1:]] == [
        "block",
        "traffic",
        "map",
    ]


_FORECAST = """
import sys, numpy as np, rmgraph
places = (np.array([48.41, 15.6]) + np.random.default_rng(0).normal(0, 0.002, (60, 2))).tolist()
with rmgraph.connect(sys.argv[1]) as pool:
    pool.ingest({f"cab{k}": places[k] for k in range(20)}, network=sys.argv[2])
    pool.forecast(places[20:], 15)
"""


@pytest.mark.slow
def test_a_released_pool_takes_blocks_and_then_a_map_before_any_speeds(tmp_path, tmp_path_factory):
    krems = shared("data/osm/krems.osm.gz")
    store = tmp_path / "pools.db"
    subprocess.run(
        [sys.executable, "-c", _FORECAST, store, krems], check=True, **released.options(tmp_path_factory, 3)
    )
    with rmgraph.connect(store) as pool:
        snapshot, metric = pool.snapshot()
        pool.tick()
        pool.move("cab0", (48.41, 15.6))
        assert metric.points_at(pool.snapshot()[0].history.reshape(-1, 3)) == pytest.approx(
            snapshot.history.reshape(-1, 3), abs=1e-4
        )
        pool.block("works", (48.41, 15.6))
        with pytest.raises(InputError, match=r"lacks the ids of its nodes.*configure --network"):
            pool.traffic(speeds_file(tmp_path, "1,2,3"))
        pool.configure(network=krems)
        assert "1 that fitted no street" in pool.traffic(tmp_path / "speeds.csv").note
        assert pool.match("r", (48.411, 15.601)).status == "assigned"
        assert pool.audit().ok
