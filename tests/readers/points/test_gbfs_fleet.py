"""Following a GBFS feed, whose vehicles come and go."""

import json

import pytest

import rmgraph
from rmgraph import NotFoundError, ReadOptions

MOVES = ReadOptions(event="move")


@pytest.fixture
def snapshot(tmp_path):
    def write(minute, **vehicles):
        listed = [
            {
                "vehicle_id": id,
                "lat": lat,
                "lon": 10.7,
                "is_reserved": state == "reserved",
                "is_disabled": state == "disabled",
            }
            for id, (lat, state) in vehicles.items()
        ]
        file = tmp_path / f"{minute}.json"
        file.write_text(
            json.dumps({"last_updated": 1_710_316_800 + 60 * minute, "data": {"vehicles": listed}})
        )
        return file

    return write


@pytest.mark.parametrize("state", ["disabled", "reserved"])
def test_a_vehicle_gets_no_request_until_a_snapshot_shows_it_usable(connect, snapshot, state):
    pool = connect()
    pool.ingest(snapshot(0, a=(59.9, ""), b=(59.95, ""), c=(59.96, ""), never=(59.9, state)))
    pool.pause("c", time=0)
    unusable = snapshot(2, a=(59.9, state), b=(59.95, ""), c=(59.96, state), never=(59.9, state))
    assert [each.status for each in pool.match_all(unusable, options=MOVES)] == [
        "paused",
        "moved",
        "paused",
        "ignored",
    ]
    pool.match_all(snapshot(1, a=(59.9, "")), options=MOVES)  # which comes late
    assert [each.server for each in pool.candidates((59.9, 10.7))] == ["b"]

    pool.match_all(snapshot(3, a=(59.91, ""), c=(59.96, "")), options=MOVES)
    assert [each.state for each in connect().servers()] == ["free", "free", "paused"]
    assert pool.audit().ok


def test_the_error_for_a_new_id_gives_a_way_that_works(tmp_path, snapshot):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest(snapshot(0, a=(59.9, ""), b=(59.95, "")), silent_after=90)
        pool.match_all(snapshot(0, a=(59.9, ""), b=(59.95, "")), options=MOVES)
        later = snapshot(2, z9=(59.8, ""), b=(59.97, ""))
        with pytest.raises(NotFoundError, match=r"get new ids.*ingest --skip-bad-rows"):
            pool.match_all(later, options=MOVES)
        pool.ingest(later, options=ReadOptions(skip_bad_rows=True))
        pool.match_all(later, options=MOVES)
        assert {each.id: each.state for each in pool.servers()} == {"a": "silent", "b": "free", "z9": "free"}
