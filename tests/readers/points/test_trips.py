import datetime as dt

import pytest

from rmgraph.readers import ReadOptions, Shape, read_trips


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


@pytest.mark.parametrize(
    "places",
    ["PULocationID,DOLocationID", "pulocationid,dolocationid", "origin,destination", "from_zone,to_zone"],
)
def test_trips_without_coordinates_name_their_places(write, places):
    trips = read_trips(write(f"{places},pickup_time,dropoff_time\n007,NA,0,60\n"))
    assert (trips.pickups.tolist(), trips.dropoffs.tolist(), trips.shape) == (["007"], ["NA"], Shape("place"))


def test_names_are_read_in_place_of_coordinates_when_they_are_asked_for(write, refusal):
    header = "start_station_id,start_station_name,start_x,end_station_id,end_station_name,end_x"
    path = write(f"{header},start_time,end_time\n1,Mill,5,2,Quay,6,0,60\n")
    assert read_trips(path).pickups.tolist() == [[5]]
    assert read_trips(path, named=True).pickups.tolist() == ["1"]
    by_name = ReadOptions({"pickup_place": "start_station_name", "dropoff_place": "end_station_name"})
    assert read_trips(path, by_name).dropoffs.tolist() == ["Quay"]
    assert "line 2: dropoff place is missing" in refusal(read_trips, write("from,to,start,end\na,,0,1\n"))
