import json

import pytest

from rmgraph import InputError
from rmgraph.events import Add, Release, Request, Retire
from rmgraph.readers import ReadOptions, Shape, read_points

SKIP = ReadOptions(skip_bad_rows=True)


def test_one_bad_row_is_one_line_with_the_way_out(write, refusal):
    assert refusal(read_points, write("lat,lon\n1,2\n404.56,2\n", "requests.csv"), "requests") == (
        "requests.csv, line 3: latitude 404.56 is outside -90..90. Fix the row, or pass --skip-bad-rows."
    )


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("b,,2,1", "latitude is missing"),
        ("b,1", "longitude is missing"),
        ("b,north,2,1", "latitude 'north' is not a number"),
        ("b,1_0,2,1", "latitude '1_0' is not a number"),
        ("b,NaN,2,1", "latitude 'NaN' is not a finite number"),
        ("b,1,1e999,1", "longitude '1e999' is not a finite number"),
        ("b,1,181,1", "longitude 181 is outside -180..180"),
        ("b,0,0.0,1", "location 0,0"),
        ("b,120,30,1", "look swapped"),
        ("b,1,2,-1", "capacity -1 is not a whole number"),
        ("b,1,2,1.5", "capacity 1.5 is not a whole number"),
        ("b,1,2,1e13", "capacity 1e13 is not a whole number"),
        ("b,59,9,10,7,1", "the row has 6 cells, but the header has 4"),
        (" ,1,2,1", "id is missing"),
        ("b\0,1,2,1", "holds a NUL"),
        ("b" * 1001 + ",1,2,1", "longer than the limit of 1,000"),
        ("a,3,4,1", "duplicate id 'a', first used in line 2"),
        ("Total,4,6,2", "a row of totals"),
    ],
    ids=lambda value: value[:20].replace("\0", ""),
)
def test_a_bad_row_is_skipped_with_its_line_and_reason(write, row, reason):
    points = read_points(write(f"id,lat,lon,capacity\na,1,2,1\nc,3,4,1\n{row}\n"), "servers", None, SKIP)
    (message,) = points.skipped
    assert points.ids == ["a", "c"]
    assert message.startswith("points.csv, line 4: ")
    assert reason in message


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        ({"id": "\ud800", "x": 1}, "lone surrogate"),
        ({"id": True, "x": 1}, "neither text nor a number"),
        ({"id": 1e20, "x": 1}, "lost digits"),
        ({"id": "b", "x": True}, "x True is not a number"),
        ({"id": "b", "x": 10**400}, "not a finite number"),
        ({"id": "b", "x": 1e101}, "outside -1e+100..1e+100"),
        ([1], "not a JSON object"),
    ],
)
def test_json_values_of_the_wrong_type_are_bad_rows(write, record, reason):
    points = read_points(write(json.dumps([{"id": 12, "x": 1}, record])), "servers", None, SKIP)
    assert points.ids == ["12"]
    assert reason in points.skipped[0]


def test_a_server_may_be_called_total(write):
    assert read_points(write("id,x\na,1\nb,2\nTotal,7\n"), "servers").ids == ["a", "b", "Total"]


def test_many_bad_rows_are_counted_and_the_first_twenty_listed(write, refusal):
    summary, *rows = refusal(read_points, write("x\n1\n" + "no\n" * 30), "servers").splitlines()
    assert "30 bad rows of 31" in summary
    assert [row.split(":")[0] for row in rows] == [f"points.csv, line {n}" for n in range(3, 23)]


def test_lines_count_the_breaks_inside_cells(write):
    assert list(read_points(write('x,note\n1,"two\nlines"\n2,"a" b\n'), "servers").lines) == [2, 4]


def test_the_pools_check_joins_the_same_list(write, refusal):
    path = write("id,x,at\na,900,3\nb,no,2\nc,1,1\n")

    def check(points):
        assert points.ids == ["c", "a"]
        return {1: InputError("far from any road")}

    message = refusal(read_points, path, "requests", None, ReadOptions(order_by="at"), check)
    assert message.splitlines()[1] == "points.csv, line 2: far from any road."
    points = read_points(path, "requests", None, ReadOptions(order_by="at", skip_bad_rows=True), check)
    assert (points.ids, len(points.skipped)) == (["c"], 2)


def test_swapped_columns_are_refused_even_when_skipping(write, refusal):
    path = write("lat,lon\n-122.4,37.7\n-118.2,34.0\n-74.0,40.7\n")
    assert "look swapped" in refusal(read_points, path, "servers", None, SKIP)


def test_a_file_of_events_keeps_kinds_and_exact_repeats(write):
    rows = "add,s,1,2,3\n,r,3,4\nrelease,r\nrelease,r\nRelease,q,5,6\nretire,s\n"
    assert read_points(write("event,id,x,y,capacity\n" + rows), "requests").events() == [
        Add("s", (1, 2), 3),
        Request("r", (3, 4)),
        Release("r"),
        Release("r"),
        Release("q", (5, 6)),
        Retire("s"),
    ]


def test_releases_and_retirements_need_no_location_columns(write):
    points = read_points(write("event,request,server\nrelease,r,\nretire,,s\n"), "requests", Shape("geo", 2))
    assert points.events() == [Release("r"), Retire("s")]


@pytest.mark.parametrize(
    ("row", "reason"),
    [("request,r,1,3", "duplicate id"), ("release,r,1,", "y is missing"), ("cancel,r,,", "event 'cancel'")],
)
def test_a_bad_event_is_refused(write, refusal, row, reason):
    assert reason in refusal(read_points, write(f"event,id,x,y\nrequest,r,1,2\n{row}\n"), "requests")
