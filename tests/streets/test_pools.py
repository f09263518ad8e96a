import json
import sqlite3
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import rmgraph
from rmgraph import InputError, Release, Request
from rmgraph.metrics import network
from rmgraph.pages import streets
from rmgraph.service.control_room import live
from tests import released
from tests.helpers import named, run, shared
from tests.streets.maps import BLOCK, TOWN, at, write


def test_a_pool_keeps_its_streets_and_sends_the_cab_that_arrives_first(connect, tmp_path):
    file = write(tmp_path)
    connect().create(network=file)
    assert not connect().create(network=file)
    with pytest.raises(InputError, match="another network"):
        connect().create(network=file, profile="bike")
    file.unlink()
    connect().ingest({"just past": at(3.1, 1), "behind": at(1.5, 1)})

    pool = connect()
    decision = pool.match("r", at(3, 1.1))
    assert (decision.server, decision.cost) == ("behind", pytest.approx(1.5 * BLOCK * 3.6 / 25, rel=1e-4))
    assert (decision.eta, pool.status().unit) == (decision.cost, "s")
    assert "at a cost of 24.0 s" in pool.explain("r").text
    with pytest.raises(InputError, match="far from any road"):
        pool.match("lost", at(50, 1))
    pool.release("r", at(50, 1))
    assert pool.audit().ok


def test_a_days_decisions_are_the_same_on_any_engine_and_after_restarts(connect, monkeypatch):
    monkeypatch.setattr(network, "_LARGE", {"node": 0, "edge": 0})
    roads = rmgraph.read_network(shared("data/osm/krems.osm.gz"))
    rng = np.random.default_rng(0)
    places = np.median(roads.locations, axis=0) + rng.normal(0, 0.003, (200, 2))
    events = []
    for trip in range(80):
        events.append(Request(f"r{trip}", places[trip], time=trip))
        if trip >= 25:
            events.append(Release(f"r{trip - 25}", places[80 + trip], time=trip))
    for suffix in ("", "-restarted"):
        connect(suffix).ingest(named("cab", places[-30:]), network=roads, learn=True, patience=60)
    expected = connect(engine="compiled").match_all(events)
    found = [
        answer
        for start in range(0, len(events), 40)
        for answer in connect("-restarted", engine="networkx").match_all(events[start : start + 40])
    ]
    assert list(found) == list(expected)
    assert connect("-restarted").audit().ok


def test_the_audit_measures_along_edges(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({"cab": at(1.5, 1)}, network=write(tmp_path))
        pool.match("r", at(3, 1))
        with sqlite3.connect(tmp_path / "pools.db") as file:
            file.execute("UPDATE requests SET location = ?", [np.array(at(3.1, 1)).tobytes()])
        assert "stored_costs" in {finding.check for finding in pool.audit().findings}


def test_commands_and_pages_show_seconds_and_credit_the_map(tmp_path):
    store = ["--store", tmp_path / "pools.db"]
    run("create", "--network", "-", "--profile", "bike", *store, input=TOWN)
    with rmgraph.connect(store[1]) as pool:
        pool.ingest({"a": at(1.5, 1), "b": at(5, 2), "lost": at(1, 2)})
        pool.move("lost", at(50, 1))
        pool.match("r", at(3, 1))
        now = pool.overview()
        setup = live.setup(now)
        packed = streets.packed(now.metric, now.metric.source)
        html = rmgraph.report(pool).html
    assert "cost (s)" in run("match", "--at", "0.003,0.004", "--format", "table", *store).stdout
    assert (setup["unit"], setup["credit"]) == ("s", "© OpenStreetMap contributors")
    points = np.frombuffer(packed, "<f4", offset=16).reshape(-1, 3)[:, :2] + np.frombuffer(packed, "<f8", 2)
    assert [0.005, 0.003] in points.round(6).tolist()  # a bend
    assert 'openstreetmap.org/copyright">© OpenStreetMap contributors</a>, under the ODbL' in html
    assert "Spread of travel times" in html
    assert [server["state"] for server in live.records(now)["servers"]] == ["busy", "free", "away"]


@pytest.mark.parametrize(("column", "unit"), [("travel_time", "s"), ("metres", "m"), ("minutes", None)])
def test_a_columns_name_gives_the_unit(connect, column, unit):
    edges = pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], column: [1, 1]})
    for kind in ("network", "costs"):
        connect(kind).create(**{kind: edges}, gaps="forbidden" if kind == "costs" else None)
        assert connect(kind).status().unit == unit


_A_DAY = """
import json, sys
import numpy as np
import rmgraph
store, name, file, first, last = sys.argv[1:]
places = (np.array([52.0, 4.36]) + np.random.default_rng(0).normal(0, 0.005, (300, 2))).tolist()
with rmgraph.connect(store, name, engine="networkx") as pool:
    pool.ingest({f"cab{k}": places[k] for k in range(9)}, network=file, learn=True)
    for k in range(int(first), int(last)):
        decision = pool.match(f"r{k}", places[30 + k])
        print(json.dumps([decision.server, decision.cost, decision.phi]))
        if k >= 4:
            pool.release(f"r{k - 4}", places[150 + k])
"""


@pytest.mark.slow
def test_a_released_pool_on_a_small_network_goes_on_as_it_would_have(
    store, connect, pool_name, tmp_path, tmp_path_factory
):
    old = released.options(tmp_path_factory, 2)

    def day(store, first, last, **where):
        arguments = [store, pool_name, shared("data/roads/Delft.graphml"), first, last]
        command = [sys.executable, "-c", _A_DAY, *map(str, arguments)]
        printed = subprocess.run(command, capture_output=True, check=True, timeout=300, **where).stdout
        return list(map(json.loads, printed.splitlines()))

    connect()
    expected = day(tmp_path / "alone.db", 0, 24, **old)
    assert day(store, 0, 12, **old) + day(store, 12, 24) == expected


@pytest.mark.slow
def test_a_script_that_makes_its_pool_at_each_start_outlasts_a_new_reading_of_the_tags(
    tmp_path, tmp_path_factory
):
    krems = shared("data/osm/krems.osm.gz")
    store = ["--store", tmp_path / "pools.db"]
    run("create", "--network", krems, *store, **released.options(tmp_path_factory, 3))
    assert "keeps its map" in run("create", "--network", krems, *store).stderr
    for other in ([write(tmp_path)], [krems, "--profile", "foot"], [krems, "--weight", "length"]):
        assert "another network" in run("create", "--network", *other, *store, expect=2).stderr
