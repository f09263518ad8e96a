import io
import json
import struct

import numpy as np
import pytest

from rmgraph.readers import ReadOptions, Shape, read_points, read_stream, read_trips

OSLO = [[59.9, 10.7]]
# The easting of a zone's central meridian is 500 km, and UTM zone 32 has its at 9° E.
UTM, ON_THE_MERIDIAN = (500_000, 5_538_630.7), [[50, 9]]


def one(name, cell):
    return f'id,{name}\na,"{str(cell).replace(chr(34), 2 * chr(34))}"\n'


@pytest.mark.parametrize(
    ("name", "cell", "assumed"),
    [
        ("the_geom", "POINT (10.7 59.9)", "longitude, latitude"),
        ("wherever", "point z(10.7 59.9 12)", "longitude, latitude"),
        ("geom", "MULTIPOINT ((10.7 59.9))", "longitude, latitude"),
        ("geometry", "c(10.7, 59.9)", "longitude, latitude"),
        ("location", "(59.9, 10.7)", "latitude, longitude"),
        ("Location 1", "1 Storgata\nOslo\n(59.9, 10.7)", "latitude, longitude"),
        ("geo_point_2d", "59.9,10.7", "latitude, longitude"),
        ("position", "59,9; 10,7", "latitude, longitude"),
        ("coordinates", "[10.7, 59.9]", "longitude, latitude"),
        ("lon_lat", "10.7 59.9", None),
        ("LatLng", "[59.9, 10.7]", None),
        ("geom", "SRID=4326;POINT(10.7 59.9)", None),
        ("geom", struct.pack("<BIIdd", 1, 0x20000001, 4326, 10.7, 59.9).hex(), None),
        ("geojson", '{"type": "Point", "coordinates": [10.7, 59.9]}', None),
        ("location", {"latitude": "59.9", "longitude": "10.7"}, None),
    ],
)
def test_a_location_in_one_column_is_read_and_any_guess_is_told(write, name, cell, assumed):
    points = read_points(write(one(name, cell)), "servers")
    assert (points.shape.kind, points.locations.tolist()) == ("geo", OSLO)
    assert [f"assumed to hold {assumed}" in warning for warning in points.warnings] == [True] * bool(assumed)


@pytest.mark.parametrize(
    ("role", "kind", "expected"),
    [("latlon", "geo", [1, 2]), ("lonlat", "geo", [2, 1]), ("xy", "coordinates", [1, 2])],
)
def test_a_flag_says_what_the_numbers_are(write, role, kind, expected):
    points = read_points(write(one("p", "1,2")), "servers", options=ReadOptions({role: "p"}))
    assert (points.shape.kind, points.locations.tolist(), points.warnings) == (kind, [expected], [])


def test_numbers_that_fit_one_order_only_or_neither_decide(write):
    assert read_points(write(one("location", "(139.7, 35.6)")), "servers").locations.tolist() == [
        [35.6, 139.7]
    ]
    assert read_points(write(one("wkt", "POINT (600000 5300000)")), "servers").shape == Shape(
        "coordinates", 2
    )


def test_an_address_does_not_hide_the_geometry_beside_it(write):
    points = read_points(write("location,shape\nStorgata 1,POINT (10.7 59.9)\n"), "servers")
    assert points.locations.tolist() == OSLO


def test_the_stream_takes_an_array():
    (line,) = read_stream(io.BytesIO(b'{"id": "r", "location": [59.9, 10.7]}'), Shape("geo", 2))
    assert line.event.location == (59.9, 10.7)


def test_trips_may_have_each_end_in_one_column(write):
    trips = read_trips(
        write("start_time,end_time,pickup_point,dropoff_point\n1,2,POINT(10.7 59.9),POINT(11 60)\n")
    )
    assert (trips.pickups.tolist(), trips.dropoffs.tolist()) == (OSLO, [[60, 11]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("wkt\nPOINT (1 2)\nPOLYGON EMPTY\n", "line 3: wkt is 'POLYGON', not a Point"),
        ("wkt\nPOINT (1 2)\nPOINT EMPTY\n", "line 3: latitude is missing"),
        ("wkt\nPOINT (1 2)\nhere\n", "line 3: wkt 'here' is neither"),
        ("wkt\nSRID=4326;POINT (1 2)\nSRID=3857;POINT (1 2)\n", "another form or system"),
        ("pickup_point,dropoff_point\nPOINT (1 2),POINT (2 3)\n", "Pass --column location=NAME"),
        ('id,price\na,"1,5"\n', "has no location columns"),
    ],
)
def test_a_bad_cell_is_a_bad_row(write, refusal, content, cause):
    assert cause in refusal(read_points, write(content), "servers")


@pytest.mark.parametrize(
    "crs",
    [
        {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}},
        {"type": "EPSG", "properties": {"code": 32632}},
        "EPSG:32632",
    ],
)
def test_projected_geojson_goes_on_the_globe_unless_the_pool_is_flat(write, crs):
    feature = {
        "type": "Feature",
        "properties": {"id": "a"},
        "geometry": {"type": "Point", "coordinates": UTM},
    }
    path = write(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]}))
    np.testing.assert_allclose(read_points(path, "servers").locations, ON_THE_MERIDIAN, atol=1e-6)
    assert read_points(path, "servers", Shape("coordinates")).locations.tolist() == [list(UTM)]


def test_geoparquet_brings_its_system(tmp_path):
    import geopandas

    points = geopandas.points_from_xy(*zip(UTM, strict=True), crs=32632)
    geopandas.GeoDataFrame({"id": ["a"]}, geometry=points).to_parquet(tmp_path / "points.parquet")
    found = read_points(tmp_path / "points.parquet", "servers")
    np.testing.assert_allclose(found.locations, ON_THE_MERIDIAN, atol=1e-6)


@pytest.mark.parametrize("header", ["wkt", "name;wkt", "name;where", "Depot location\nname;wkt"])
def test_no_row_of_data_is_taken_for_the_header(write, header):
    rows = "".join(f"{'GPS shop;' * (';' in header)}POINT ({n} 50)\n" for n in range(1, 4))
    assert read_points(write(f"{header}\n{rows}"), "servers").locations[:, 1].tolist() == [1, 2, 3]


def test_a_header_alone_is_an_empty_file(write):
    assert read_points(write("id,location\n"), "requests", Shape("geo", 2)).ids == []
