import gzip

import pytest

from rmgraph.readers import ReadOptions, Shape, read_points

TRIPS = "VendorID,pickup_lon,pickup_lat,dropoff_lon,dropoff_lat\n1,10,50,11,51\n"


@pytest.mark.parametrize(
    ("content", "shape", "location"),
    [
        ("x\n1\n", Shape("coordinates", 1), (1,)),
        ("z,y,x\n3,2,1\n", Shape("coordinates", 3), (1, 2, 3)),
        ("x2,x1,x3,x4\n2,1,3,4\n", Shape("coordinates", 4), (1, 2, 3, 4)),
        ("x0,x1\n1,2\n", Shape("coordinates", 2), (1, 2)),
        ("stop_lon,stop_lat\n2,1\n", Shape("geo", 2), (1, 2)),
        ('{"position": {"lat": 1, "lng": 2}}', Shape("geo", 2), (1, 2)),
        ("place\nLong Island\n", Shape("place"), "Long Island"),
        ("name,place\nLong Beach,Long Island\n", Shape("place"), "Long Island"),
        ("place\nZu\u0308rich\xa0HB\n", Shape("place"), "Zürich HB"),
    ],
)
def test_the_columns_decide_the_shape(write, content, shape, location):
    points = read_points(write(content), "requests")
    assert (points.shape, [event.location for event in points.events()]) == (shape, [location])


def test_the_pool_decides_between_kinds_of_location(write):
    path = write("lat,lon,x,place\n1,2,3,depot\n")
    assert read_points(path, "requests", Shape("coordinates")).locations.tolist() == [[3]]
    assert read_points(path, "requests", Shape("place")).locations == ["depot"]


def test_two_pairs_of_coordinates_are_listed_with_their_flags(write, refusal):
    message = refusal(read_points, write(TRIPS), "requests")
    assert "--column lat=pickup_lat --column lon=pickup_lon, or --column lat=dropoff_lat" in message


def test_one_chosen_coordinate_brings_its_partner(write):
    points = read_points(write(TRIPS), "servers", options=ReadOptions({"lat": "Dropoff_Lat"}))
    assert (points.ids, points.locations.tolist()) == (["points:1"], [[51, 11]])


def test_a_column_can_be_switched_off(write):
    options = ReadOptions({"id": "", "event": "", "z": ""})
    points = read_points(write("id,event,x,y,z\na,concert,1,2,3\na,fair,4,5,6\n"), "requests", None, options)
    assert (points.ids, points.kinds, points.shape.dimensions) == (["points:1", "points:2"], None, 2)


def test_generated_ids_count_data_rows_before_ordering_and_skipping(write):
    path = write(gzip.compress(b"x,at\n1,9\n\nbad,5\n3,1\n", mtime=0), "day.1.csv.gz")
    points = read_points(path, "requests", options=ReadOptions(order_by="at", skip_bad_rows=True))
    assert (points.ids, list(points.lines)) == (["day.1:3", "day.1:1"], [5, 2])


@pytest.mark.parametrize(
    ("content", "shape", "columns", "cause"),
    [
        ("id,lat\na,1\n", None, {}, "no location columns"),
        ("x,y\n1,2\n", Shape("geo", 2), {}, "no lat and lon columns"),
        (
            "x,y,z\n1,2,3\n",
            Shape("coordinates", 2),
            {},
            "dimension 3 ('x', 'y', 'z'), but the pool has dimension 2",
        ),
        ("x1,x3\n1,2\n", None, {}, "no column x2"),
        ("x,z\n1,2\n", None, {}, "no y column"),
        ("x1,y1,x2,y2\n1,2,3,4\n", None, {}, "no single x and y"),
        ("lat,lon,lat\n1,2,3\n", None, {}, "columns 1 and 3 are both named 'lat'"),
        ("lat,lon\n1,2\n", None, {"lat": "north"}, "no column 'north'; its columns are 'lat', 'lon'"),
        ("lat,lon\n1,2\n", None, {"lat": "lon", "lon": "lon"}, "one column stands for two"),
        ("lat,lon\n1,2\n", None, {"height": "lat"}, "--column does not know 'height'"),
    ],
)
def test_unusable_columns_are_refused_with_the_cause(write, refusal, content, shape, columns, cause):
    assert cause in refusal(read_points, write(content), "requests", shape, ReadOptions(columns))


def test_a_comma_before_three_digits_needs_evidence_or_a_flag(write, refusal):
    assert "'1,234' may mark decimals or thousands" in refusal(
        read_points, write("x;y\n1,234;5\n"), "servers"
    )

    def first_x(content, **options):
        return read_points(write(content), "servers", options=ReadOptions(**options)).locations[0, 0]

    assert first_x("x;y\n1,234;5\n", decimal="comma") == 1.234
    assert first_x("x;y\n1,234;5\n", decimal="point") == 1234
    assert first_x("x;y\n1,234;5,5\n") == 1.234
    assert first_x("x;y\n1,234;5.5\n") == 1234
    assert first_x("x;y\n1.234;5,5\n") == 1234
    assert first_x("lat;lon\n59,912;10,751\n") == 59.912


def test_an_empty_capacity_is_one_with_a_warning(write):
    points = read_points(write("x,capacity\n1,\n2,3.0\n"), "servers")
    assert points.capacities.tolist() == [1, 3]
    assert "capacity is empty in 1" in points.warnings[0]
