import json

import numpy as np
import pytest

from rmgraph.readers import ReadOptions, Shape, read_points


def features(ids, name, values):
    point = {"type": "Point", "coordinates": [10.7, 59.9]}
    return json.dumps(
        {
            "features": [
                {"id": id, "properties": {name: value}, "geometry": point}
                for id, value in zip(ids, values, strict=True)
            ]
        }
    )


def feed(**data):
    return json.dumps({"last_updated": 1, "data": data})


@pytest.mark.parametrize(
    "name", ["order_id", "OrderID", "orderid", "Order No", "uuid", "booking_ref", "vehicle"]
)
def test_a_column_that_looks_like_an_id_is_named_but_not_taken(write, name):
    points = read_points(write(f"vendor_id,{name},x\n1,A,1\n1,B,2\n"), "requests")
    assert points.ids == ["points:1", "points:2"]
    assert [f"id={name}" in warning for warning in points.warnings] == [True]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("id,order_id,x\n1,A,1\n", {}),
        ("order_id,x\nA,1\n", {"id": ""}),
        ("paid,zone_id,x\n1,7,1\n2,7,2\n", {}),
    ],
)
def test_there_is_no_such_warning_once_the_id_is_settled(write, content, columns):
    assert read_points(write(content), "requests", options=ReadOptions(columns)).warnings == []


@pytest.mark.parametrize(
    ("own", "name", "ids", "warns"),
    [
        (["0", "1"], "server_id", ["A", "B"], False),
        ([4, 9], "Server", ["A", "B"], False),
        (["0", "1"], "vehicle_id", ["0", "1"], True),
        (["p", "q"], "server_id", ["p", "q"], True),
        (["p", "q"], "name", ["p", "q"], False),
    ],
)
def test_a_features_number_gives_way_to_a_server_id(write, own, name, ids, warns):
    points = read_points(write(features(own, name, "AB")), "servers")
    assert (points.ids, f"--column id={name}" in "".join(points.warnings)) == (ids, warns)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("X,Y\n10.700,60.010\n10.715,60.000\n", "--column lat=Y --column lon=X"),
        ("x,y\n35.68,139.76\n", "--column lat=x --column lon=y"),
        (
            "x_coord,y_coord\n-122.41942,37.77493\n-74.00597,40.71427\n",
            "--column lat=y_coord --column lon=x_coord",
        ),
    ],
)
def test_x_and_y_that_look_like_degrees_stay_planar_with_a_warning(write, content, flags):
    points = read_points(write(content), "servers")
    assert points.shape.kind == "coordinates"
    assert flags in points.warnings[0]
    assert read_points(write(content), "servers", Shape("coordinates")).warnings == []


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (50, 0), (1_000, 500_000)])
def test_an_ordinary_plane_draws_no_warning(write, scale, shift):
    points = np.random.default_rng(0).random((30, 2)) * scale + shift
    assert read_points(write("x,y\n" + "".join(f"{x},{y}\n" for x, y in points)), "servers").warnings == []


@pytest.mark.parametrize(
    ("kind", "id", "yes", "no"), [("bikes", "bike_id", 1, 0), ("vehicles", "vehicle_id", True, False)]
)
def test_disabled_and_reserved_vehicles_are_left_out_and_named(write, kind, id, yes, no):
    at = {"lat": 52.4, "lon": 10.7, "is_disabled": no, "is_reserved": no}
    rows = [{id: "broken", "is_disabled": yes}, {id: "good", **at}, {id: "taken", **at, "is_reserved": yes}]
    path = write(feed(**{kind: rows}))
    points = read_points(path, "servers")
    assert (points.ids, points.skipped) == (["good"], [])
    assert ["'broken'" in points.warnings[0], "'taken'" in points.warnings[1]] == [True, True]
    assert read_points(path, "servers", options=ReadOptions({"is_reserved": ""})).ids == ["good", "taken"]


def test_a_stations_capacity_is_summed_over_its_types_of_vehicle(write):
    def counts(*numbers):
        return [{"vehicle_type_ids": ["bike"], "count": number} for number in numbers]

    capacities = [
        {"vehicle_docks_capacity": counts(5, "2")},
        {"vehicle_docks_capacity": [], "vehicle_types_capacity": counts(16)},
        {"vehicle_type_capacity": {"bike": 3, "cargo": 1}},
        {"capacity": 9, "vehicle_docks_capacity": counts(9, 9)},
        {"vehicle_types_capacity": counts(0)},
    ]
    stations = [{"station_id": n, "lat": 59, "lon": 10, **own} for n, own in enumerate(capacities)]
    assert read_points(write(feed(stations=stations)), "servers").capacities.tolist() == [7, 16, 4, 9, 0]


@pytest.mark.parametrize(
    ("order_by", "ids"), [("rank", "bac"), ("+rank", "bac"), ("-rank", "acb"), ("−Rank", "acb")]
)
def test_a_minus_sorts_descending_with_ties_in_file_order(write, order_by, ids):
    path = write("id,x,rank\na,0,2\nb,0,1\nc,0,2\n")
    assert read_points(path, "requests", options=ReadOptions(order_by=order_by)).ids == list(ids)


@pytest.mark.parametrize("order_by", ["~rank", "rank-", "--rank"])
def test_any_other_sign_is_refused(write, refusal, order_by):
    assert "-NAME" in refusal(
        read_points, write("x,rank\n0,2\n"), "requests", None, ReadOptions(order_by=order_by)
    )
