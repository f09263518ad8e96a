import datetime as dt

import pytest

from rmgraph.readers import ReadOptions, Shape, read_points, read_trips


def ordered(write, times, **options):
    path = write("id;x;at\n" + "".join(f"{name};1;{time}\n" for name, time in zip("abc", times, strict=True)))
    return read_points(path, "requests", options=ReadOptions(order_by="at", **options))


@pytest.mark.parametrize(
    "times",
    [
        ("10", "9,5", "100"),
        ("5", "1", "5"),
        ("2024-01-02 08:00", "2024-01-02", "2024-01-02T08:00:00.5"),
        ("2024-01-02T08:00Z", "2024-01-02T09:00+02:00", "2024-01-02 08:01 UTC"),
        ("01/02/2024", "31/01/2024", "02/02/2024"),
        ("2/1/2024 9:00 AM", "1/31/2024 12:00 PM", "2/1/2024 1:00 PM"),
        ("01.02.2024", "02.01.2024", "03.02.2024"),
        ("3/1/2016 9:00", "3/1/2016 8:00", "3/1/2016 10:00"),
        ("1 Feb 2024", "Jan 31, 2024", "2024/02/03"),
        ("10:00", "9:30", "25:10"),
    ],
)
def test_arrival_order_follows_numbers_and_timestamps_and_keeps_ties(write, times):
    assert ordered(write, times).ids == ["b", "a", "c"]


def test_dates_that_sort_two_ways_need_their_order(write, refusal):
    times = ("01/02/2024", "02/01/2024", "03/03/2024")
    assert "line 2: at '01/02/2024' may start with the day or the month" in refusal(ordered, write, times)
    assert ordered(write, times, date_order="dmy").ids == ["b", "a", "c"]
    assert ordered(write, times, date_order="mdy").ids == ["a", "b", "c"]


@pytest.mark.parametrize("odd", ["", "soon", "May", "17", "2024-02-30", "2024-01-02T08:00Z"])
def test_a_time_that_cannot_be_compared_is_a_bad_row(write, odd):
    points = ordered(write, ("2024-01-02", odd, "2024-01-01"), skip_bad_rows=True)
    assert points.ids == ["c", "a"]
    assert "line 3: at " in points.skipped[0]


def test_trips_are_sorted_and_must_take_time(write):
    path = write("start_x,end_x,start_time,end_time\n1,2,50,60\n3,4,10,10\n5,6,0,30\n")
    trips = read_trips(path, ReadOptions(skip_bad_rows=True))
    assert (trips.pickups.tolist(), trips.dropoffs.tolist()) == ([[5], [1]], [[6], [2]])
    assert (trips.start.tolist(), trips.end.tolist(), trips.shape) == (
        [0, 50],
        [30, 60],
        Shape("coordinates", 1),
    )
    assert "line 3: the trip ends at '10', not after its start" in trips.skipped[0]


@pytest.mark.parametrize(
    "times",
    [
        [dt.datetime(2024, 1, 1, 12), dt.datetime(2024, 1, 1, 18)],
        [45292.5, 45292.75],
        [1704110400000, 1704132000000],
    ],
)
def test_trip_times_are_seconds_whatever_their_unit(workbook, times):
    trips = read_trips(workbook(Trips=[["from_x", "to_x", "started_at", "ended_at"], [1, 2, *times]]))
    assert (trips.start[0], trips.end[0]) == (1704110400, 1704132000)


def test_trip_columns_with_other_names_are_asked_for_and_taken(write, refusal):
    path = write("a,b,c,d,t0,t1\n1,2,3,4,5,6\n")
    assert "--column pickup_lat=NAME" in refusal(read_trips, path)
    columns = {"pickup_lat": "a", "pickup_lon": "b", "dropoff_lat": "c", "dropoff_lon": "d"}
    assert "--column pickup_time=NAME" in refusal(read_trips, path, ReadOptions(columns))
    trips = read_trips(path, ReadOptions({**columns, "pickup_time": "t0", "dropoff_time": "t1"}))
    assert (trips.dropoffs.tolist(), trips.end.tolist()) == ([[3, 4]], [6])


def test_a_date_column_completes_a_time_of_day(write):
    header = "start_x,end_x,start_date,start_time,end_date,end_time\n"
    trips = read_trips(write(header + "1,2,1970-01-01,23:59,1970-01-02,00:01\n"))
    assert (trips.start[0], trips.end[0]) == (86_340, 86_460)
