"""`--event`: feeds of vehicles and trackers' exports move the fleet."""

import io
import json

import pytest
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

import rmgraph
from rmgraph import Move, ReadOptions, Release
from rmgraph.readers import read_points
from rmgraph.readers.options import GEO, Strictness

NOON = 1_710_331_200
MOVES = ReadOptions(event="move")


@pytest.fixture
def pool(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        yield pool


def latitudes(pool):
    return {server.id: server.location[0] for server in pool.servers()}


def statuses(answers):
    return ["replay" if answer.replayed else answer.status for answer in answers]


def gtfs(time, **latitudes):
    """Its entities are numbered afresh in each snapshot."""
    entities = [
        {
            "id": str(row),
            "vehicle": {"vehicle": {"id": id}, "position": {"latitude": lat, "longitude": 10.75}},
        }
        for row, (id, lat) in enumerate(latitudes.items())
    ]
    return {"header": {"gtfsRealtimeVersion": "2.0", "timestamp": str(time)}, "entity": entities}


def binary(feed):
    return ParseDict(feed, FeedMessage()).SerializeToString()


def gbfs(time, **latitudes):
    vehicles = [{"bike_id": id, "lat": lat, "lon": 10.75} for id, lat in latitudes.items()]
    return {"last_updated": time, "data": {"bikes": vehicles}}


@pytest.mark.parametrize(("feed", "encode"), [(gtfs, json.dumps), (gtfs, binary), (gbfs, json.dumps)])
def test_snapshots_move_the_fleet_in_the_order_of_their_times(pool, write, feed, encode):
    def send(time, **latitudes):
        return statuses(pool.match_all(write(encode(feed(time, **latitudes)), "feed"), options=MOVES))

    pool.ingest(
        write(encode(feed(NOON, a=59.9, b=59.95)), "feed"),
        options=ReadOptions({"id": "vehicle_id"} if feed is gtfs else {}),
    )
    assert send(NOON + 60, b=59.91, a=59.96) == ["moved"] * 2
    assert send(NOON + 60, b=59.91, a=59.96) == ["replay"] * 2
    assert send(NOON + 30, a=59.93) == ["stale"]
    assert send(NOON + 90) == []
    assert latitudes(pool) == {"a": 59.96, "b": 59.91}


@pytest.mark.parametrize("encode", [json.dumps, binary])
def test_an_empty_feed_moves_nothing_and_gets_no_advice(write, encode):
    points = read_points(write(encode(gtfs(NOON)), "feed"), "requests", GEO, MOVES)
    assert (points.events(), points.warnings) == ([], [])


@pytest.mark.parametrize("length", [100, 128, 20_000])
def test_a_binary_feeds_header_may_have_any_length(write, length):
    feed = gtfs(NOON, a=59.5)
    feed["header"]["feedVersion"] = "v" * length
    points = read_points(write(binary(feed), "feed"), "requests", GEO, MOVES)
    assert points.events() == [Move("a", (59.5, 10.75), time=NOON)]


def test_a_vehicles_own_time_counts_and_other_entities_are_left_out(write, refusal):
    feed = gtfs(NOON, a=59.9, b=59.95, gone=59.9)
    feed["entity"][0]["vehicle"]["timestamp"] = NOON - 20
    del feed["entity"][1]["vehicle"]["vehicle"]
    feed["entity"][2]["is_deleted"] = True
    feed["entity"] += [{"id": "alert", "alert": {}}, {"id": "lost", "vehicle": {"vehicle": {"id": "c"}}}]
    path = write(json.dumps(feed, indent=1))
    points = read_points(path, "requests", GEO, MOVES)
    assert points.events() == [Move("a", (59.9, 10.75), time=NOON - 20), Move("1", (59.95, 10.75), time=NOON)]
    assert ["left out 3" in warning for warning in points.warnings] == [True]
    servers = read_points(path, "servers")
    assert (servers.ids, "--column id=vehicle_id" in servers.warnings[-1]) == (["0", "1"], True)
    assert read_points(path, "requests").ids == ["0", "1"]
    assert "--event move" in read_points(path, "requests").warnings[-1]
    assert "damaged" in refusal(read_points, write(binary(feed)[:-3]), "servers")


@pytest.mark.parametrize(("role", "options"), [("servers", ReadOptions()), ("requests", MOVES)])
def test_docked_vehicles_are_left_out_and_a_disabled_one_is_no_new_server(write, refusal, role, options):
    vehicles = [
        {"vehicle_id": "docked", "station_id": "7", "is_disabled": False},
        {"vehicle_id": "parked", "station_id": "7", "lat": 52.4, "lon": 10.7, "is_disabled": False},
        {"vehicle_id": "broken", "lat": 52.4, "lon": 10.7, "is_disabled": True},
    ]
    feed = {"last_updated": "2024-03-13T13:00:00+01:00", "data": {"vehicles": vehicles}}
    points = read_points(write(json.dumps(feed)), role, GEO, options)
    assert points.ids == (["parked"] if role == "servers" else ["parked", "broken"])
    assert "('docked'), as the feed gives only the station" in " ".join(points.warnings)
    del vehicles[0]["station_id"]
    assert "record 1: latitude is missing" in refusal(
        read_points, write(json.dumps(feed)), role, GEO, options
    )


def test_a_trackers_export_asks_for_its_id_and_its_time(pool, write, refusal, caplog):
    pool.ingest({"a": (59.9, 10.7)}, metric="geo")
    path = write(
        "deviceId,type,fixTime,latitude,longitude\n"
        "a,add,13.03.2024 08:03,59.93,10.7\n"
        "a,gps,13.03.2024 08:02,59.92,10.7\n"
        "new,gps,13.03.2024 08:02,59.9,10.7\n"
    )
    assert "--column id=deviceId" in refusal(pool.feed, path, options=MOVES)
    pool.feed(path, options=ReadOptions({"id": "deviceId"}, skip_bad_rows=True, event="move"))
    assert "--column time=fixTime" in caplog.text
    columns = {"id": "deviceId", "time": "fixTime"}
    error = refusal(pool.feed, path, options=ReadOptions(columns, event="move"))
    assert "line 4: there is no server 'new' to move (`rmgraph ingest`" in error
    answers = pool.match_all(path, options=ReadOptions(columns, skip_bad_rows=True, event="move"))
    assert (statuses(answers), latitudes(pool)) == (["moved", "stale"], {"a": 59.93})


def test_the_stream_and_pythons_rows_take_the_kind_too(pool, refusal):
    pool.ingest({"a": 0})
    lines = b'{"id": "a", "x": 5}\n{"event": "request", "id": "r", "x": 7}\n{"id": "new", "x": 1}\n'
    moved, decided, refused = pool.stream(io.BytesIO(lines), options=MOVES)
    assert (moved.status, decided.cost, "ingest" in refused.error) == ("moved", 2, True)
    assert (statuses(pool.match_all({"a": 9}, options=MOVES)), latitudes(pool)) == (["moved"], {"a": 9})
    assert "kind pause" in refusal(pool.match_all, {"a": 9}, options=ReadOptions(event="pause"))


def test_any_kind_may_be_named(write, refusal):
    assert read_points(write("id\nr\n"), "requests", GEO, ReadOptions(event="release")).events() == [
        Release("r")
    ]
    assert "no lat and lon" in refusal(read_points, write("id\na\n"), "requests", GEO, MOVES)
    assert "--event is request, add" in refusal(ReadOptions, event="drive")


@pytest.mark.parametrize(
    ("name", "cell", "is_named"),
    [
        ("timestamp", "60", True),
        ("created_at", "2024-03-13T08:00Z", True),
        ("Order Date", "45364.33", True),
        ("wait_time", "60", False),
        ("updated_at", "", False),
    ],
)
def test_a_column_that_may_be_the_time_is_named_where_times_count(write, name, cell, is_named):
    path = write(f"id,x,{name}\nr,1,{cell}\n")
    timed = Strictness(every_field=True)
    warnings = read_points(path, "requests", strictness=timed).warnings
    assert [f"time={name}" in warning for warning in warnings] == [True] * is_named
    assert read_points(path, "requests").warnings == []
    assert read_points(path, "requests", options=ReadOptions({"time": ""}), strictness=timed).warnings == []


@pytest.mark.parametrize("properties", [{"id": None}, {"ID": ""}])
def test_an_empty_id_property_gives_way_to_the_features_own(write, properties):
    point = {"type": "Point", "coordinates": [10.7, 59.9]}
    features = [
        {"type": "Feature", "id": "cabA", "properties": properties, "geometry": point},
        {"type": "Feature", "id": "other", "properties": {"id": "cabB"}, "geometry": point},
    ]
    assert read_points(write(json.dumps({"features": features})), "servers").ids == ["cabA", "cabB"]
