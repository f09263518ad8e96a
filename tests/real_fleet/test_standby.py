"""Where idle servers should wait."""

import json

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import rmgraph
from rmgraph import Add, InputError, Release, Request
from rmgraph.matching import standby
from rmgraph.metrics.sources import Costs
from tests.helpers import run


def ask(pool, places, needs=(), time=0):
    """Requests come and go at these places. None finds a server, so the fleet stays where it is."""
    ids = [f"r{pool.status().requests + number}" for number in range(len(places))]
    pool.send_many([Request(id, place, needs, time=time) for id, place in zip(ids, places, strict=True)])
    pool.send_many([Release(id, time=time) for id in ids])


def around(middle, count):
    return np.linspace(middle - 10, middle + 10, count).tolist()


def targets(pool):
    return {advice.server: advice.location[0] for advice in pool.standby()}


def test_servers_go_to_where_the_demand_is_and_then_stay(connect):
    pool = connect()
    pool.create("line", learn=True)
    ask(pool, around(1_000, 20) + around(5_000, 40))
    pool.send_many([Add(f"s{k}", k, time=0) for k in range(8)])
    version = pool.status().version
    advice = pool.standby()
    assert pool.status().version == version
    assert sorted(round(each.location[0], -3) for each in advice) == [1_000] * 2 + [5_000] * 4
    assert all(each.cost == pytest.approx(each.location[0] - int(each.server[1])) for each in advice)
    for each in advice:
        pool.move(each.server, each.location, time=1)
    assert pool.standby() == []


def test_it_needs_learned_prices_and_recent_requests(line):
    pool = line({})
    with pytest.raises(InputError, match="--learn"):
        pool.standby()
    pool.configure(learn=True)
    now = 1_000
    assert pool.standby() == []
    ask(pool, around(1_000, 30), time=now)
    pool.add("s", 0, time=now)
    assert 990 <= targets(pool)["s"] <= 1_010
    pool.pause("s", time=now)
    ask(pool, around(-1_000, 10), time=now + 3_600)
    pool.resume("s", time=now + 3_600)
    assert -1_010 <= targets(pool)["s"] <= -990


def test_only_idle_servers_on_duty_are_moved(line):
    pool = line({}, learn=True)
    ask(pool, around(1_000, 40))
    for id in ("idle", "paused", "half full"):
        pool.add(id, 0, capacity=2, time=0)
    pool.pause("paused", time=0)
    pool.match("ride", 0, assign_to="half full", time=0)
    assert list(targets(pool)) == ["idle"]


def test_a_rare_tag_goes_to_those_who_need_it_and_no_other_server_does(line):
    pool = line({}, learn=True)
    ask(pool, around(1_000, 40))
    ask(pool, around(-5_000, 10), needs=["ramp"])
    ask(pool, around(9_000, 10), needs=["boat"])
    pool.send_many([Add("ramp", 900, tags=["ramp"], time=0), *(Add(f"s{k}", -k, time=0) for k in range(6))])
    found = targets(pool)
    assert round(found.pop("ramp"), -3) == -5_000
    assert {round(place, -3) for place in found.values()} == {1_000}


def test_a_server_that_is_about_to_finish_covers_its_destination(line):
    pool = line({}, learn=True, patience=600)
    ask(pool, around(1_000, 30) + around(-3_000, 28))
    pool.add("busy", 0, time=0)
    pool.match("ride", -3_000, time=0)
    pool.add("idle", 0, time=0)
    pool.heading("ride", 1_000, 30, time=0)
    assert round(targets(pool)["idle"], -3) == -3_000
    pool.heading("ride", -3_000, 30, time=1)
    assert round(targets(pool)["idle"], -3) == 1_000


def test_on_a_network_the_place_is_a_node_and_the_cost_is_along_the_roads(tmp_path):
    roads = nx.path_graph([f"n{k}" for k in range(30)])
    nx.set_edge_attributes(roads, 7, "length")
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.create(network=roads, learn=True)
        ask(pool, ["n28", "n29"] * 10)
        pool.send_many(
            [Add("unneeded", "n0", time=0), Add("away", "n1", time=0), Add("there", "n29", time=0)]
        )
        assert [(each.server, each.location, each.cost) for each in pool.standby()] == [("away", "n28", 189)]


def test_in_a_table_the_place_is_one_of_the_rows(tmp_path):
    costs = Costs(["depot", "rank", "island"], ["mall"], np.array([[50], [5], [np.inf]]))
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.create(costs=costs, learn=True)
        ask(pool, ["mall"] * 10)
        pool.send_many([Add("a", "depot", time=0), Add("b", "island", time=0)])
        assert [(each.server, each.location) for each in pool.standby()] == [("a", "rank")]


def test_assigning_in_blocks_drives_little_more_than_the_optimum():
    rng = np.random.default_rng(0)
    idle = rng.normal(0, 2, (600, 2))
    zones = standby._zones(rng.normal(1, 1, (2_000, 2)), 450)
    drives = (cdist(zones.centres, idle) - zones.radii[:, None]).clip(0) ** 1.5
    zone_of = standby._assign(zones, np.arange(450), idle)
    (servers,) = np.nonzero(zone_of >= 0)
    assert sorted(zone_of[servers]) == list(range(450))
    assert drives[zone_of[servers], servers].sum() < 1.15 * drives[linear_sum_assignment(drives)].sum()


@pytest.mark.slow
def test_the_command_gives_the_place_in_the_pools_own_columns(tmp_path):
    with rmgraph.connect(tmp_path / "rmgraph.db") as pool:
        pool.create("geo", learn=True)
        ask(pool, [(59.95, 10.75)] * 10)
        pool.add("cab", (59.9, 10.75), time=0)
    (row,) = json.loads(run("standby", "--format", "json", cwd=tmp_path).stdout)
    assert row == {"server": "cab", "lat": 59.95, "lon": 10.75, "cost": pytest.approx(5_566, abs=1)}
