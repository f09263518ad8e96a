"""A server that says which way it is going lies on a street that goes that way."""

import json

import pandas as pd
import pytest

import rmgraph
from rmgraph import InputError, Move
from tests.helpers import run, shared
from tests.streets.maps import BLOCK, at, osm, street, write

# Two carriageways, 22 m apart. The southern one leads east.
AVENUE = osm(
    street(10, 50, 90, oneway="yes"), street(90, 91), street(91, 51, 11, oneway="yes"), street(11, 10)
)
AVENUE = AVENUE.replace('lat="0.001"', 'lat="0.0002"')
BY_THE_NORTHERN = at(4, 0.15)
AHEAD, AROUND = 1, 3 + 0.2 + 4  # blocks to the rider at 5,0


def blocks_to_the_rider(pool):
    return round(pool.candidates(at(5, 0))[0].cost / BLOCK, 1)


@pytest.mark.parametrize(
    ("bearing", "blocks"), [(None, AROUND), (90, AHEAD), (46, AHEAD), (44, AROUND), (270, AROUND)]
)
def test_the_street_must_go_its_way_within_45_degrees(tmp_path, bearing, blocks):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.create(network=write(tmp_path, AVENUE), weight="length")
        pool.add("cab", BY_THE_NORTHERN, bearing=bearing)
        assert blocks_to_the_rider(pool) == blocks


def test_a_bearing_belongs_to_its_place_and_the_audit_knows_it(connect, tmp_path):
    pool = connect()
    fleet = pd.DataFrame({"id": ["cab"], "lat": BY_THE_NORTHERN[0], "lon": BY_THE_NORTHERN[1], "bearing": 90})
    pool.ingest(fleet, network=write(tmp_path, AVENUE), weight="length")
    assert blocks_to_the_rider(connect()) == AHEAD
    pool.move("cab", BY_THE_NORTHERN, time=1)
    assert blocks_to_the_rider(connect()) == AHEAD
    pool.move("cab", at(4, 0.16), time=2)
    assert blocks_to_the_rider(connect()) == AROUND
    pool.move("cab", at(4, 0.3), bearing=90, time=3)  # 33 m from the southern one
    assert blocks_to_the_rider(connect()) == AROUND
    pool.resume("cab", BY_THE_NORTHERN, bearing=100, time=4)
    assert pool.match("r", at(5, 0)).cost == pytest.approx(BLOCK, rel=1e-4)
    pool.send_many([Move("cab", at(4.5, 0.15), bearing=0), Move("cab", at(4.6, 0.15))])

    assert [row.event.bearing for row in pool.log() if row.event.kind == "move"] == [None, None, 90, 0, None]
    assert connect().audit().ok
    with pytest.raises(InputError, match="bearing 400 is not a number of degrees"):
        pool.move("cab", BY_THE_NORTHERN, bearing=400)


def test_the_cab_on_the_right_carriageway_is_sent(tmp_path):
    folder = shared("faults/places/carriageway")
    store = ["--store", tmp_path / "pools.db"]
    run("create", "--network", folder / "map.osm", *store)
    decision = json.loads(
        run("match", folder / "events.jsonl", "--format", "jsonl", *store).stdout.splitlines()[-1]
    )
    assert (decision["server"], round(decision["cost"])) == ("near", 11)


def test_a_bearing_that_does_not_fit_is_ignored_with_a_warning(connect):
    pool = connect()
    pool.ingest({"cab": (1, 1)})
    (answer,) = pool.send_many([{"event": "move", "id": "cab", "x": 2, "y": 2, "bearing": "NE"}])
    assert (answer.status, answer.warnings[0][:18]) == ("moved", "bearing is ignored")
