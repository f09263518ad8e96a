"""Events and trips read their times alike."""

import datetime as dt
import io
import json
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import rmgraph
from rmgraph import ReadOptions
from rmgraph.readers import Shape, read_points, read_stream, read_trips
from rmgraph.readers.options import Strictness

LINE = Shape("coordinates", 1)
STRICT = Strictness(every_field=True, pickup_at=True)
EIGHT = 1_710_316_800  # 13 March 2024, 08:00 UTC
HALF_PAST = EIGHT + 1_800
NEW_YORK = {"timezone": "America/New_York"}


def utc(text):
    return dt.datetime.fromisoformat(text + "Z").timestamp()


@pytest.fixture
def events(write):
    """The times and the warnings of requests at these times."""

    def events(*times, field="time", strictness=STRICT, **options):
        path = write(f"id;x;{field}\n" + "".join(f"r{row};1;{time}\n" for row, time in enumerate(times)))
        points = read_points(path, "requests", LINE, ReadOptions(**options), None, strictness)
        return [getattr(event, field) for event in points.events()], " ".join(points.warnings)

    return events


@pytest.fixture
def trips(write):
    def trips(*rows, header="start_time;end_time", **options):
        path = write(f"start_x;end_x;{header}\n" + "".join(f"1;2;{row}\n" for row in rows))
        return read_trips(path, ReadOptions(**options))

    return trips


def streamed(*times, **options):
    lines = "\n".join(json.dumps({"event": "move", "id": "a", "x": 1, "time": time}) for time in times)
    return list(read_stream(io.BytesIO(lines.encode()), LINE, ReadOptions(**options)))


def minutes(trips):
    return ((trips.end - trips.start) / 60).tolist()


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        (EIGHT, HALF_PAST, {}),
        (EIGHT * 10**3, HALF_PAST * 10**3, {}),
        (EIGHT * 10**9, HALF_PAST * 10**9, {}),
        (EIGHT * 10**3, HALF_PAST * 10**3, {"time_unit": "milliseconds", **NEW_YORK}),
        (20240313080000, 20240313083000, {}),
        (202403130800, 202403130830, {}),
        (20240313040000, 20240313043000, NEW_YORK),
        (45364.3333333, 45364.3541667, {"time_unit": "days"}),
        (45364.375, 45364.3958333, {"time_unit": "days", "timezone": "Europe/Oslo"}),
        ("20240313T090000+0100", "20240313t083000z", {}),
        ("13/03/2024 08:00", "13/03/2024 08:30", {}),
        ("13.03.24 9:00", "13.03.24 9:30", {"timezone": "+01:00"}),
        ("3/13/2024 4:00 AM", "3/13/2024 4:30 AM", {"timezone": ZoneInfo("America/New_York")}),
        ("Wed, 13 Mar 2024 08:00:00 GMT", "2024-03-13 09:30:00+01", NEW_YORK),
        ("2024-03-13 04:00", "2024-03-13T08:30Z", NEW_YORK),
    ],
)
def test_every_spelling_is_read_in_events_bookings_trips_and_the_stream(
    events, trips, first, second, options
):
    right = [EIGHT, HALF_PAST]
    assert events(first, second, **options)[0] == right
    assert events(first, second, field="pickup_at", **options)[0] == right
    assert [line.event.time for line in streamed(first, second, **options)] == right
    trip = trips(f"{first};{second}", **options)
    assert [*trip.start, *trip.end] == right


def test_cells_that_are_times_keep_their_zone_or_take_the_given_one(workbook, tmp_path):
    local = dt.datetime(2024, 3, 13, 4)
    sources = [workbook(Day=[["id", "x", "time"], ["r", 1, local]])]
    sources.append(pd.DataFrame({"id": ["r"], "x": [1], "date": [local.date()], "time": [local.time()]}))
    for name, moment in {"local": local, "zoned": pd.Timestamp("2024-03-13 09:00", tz="Europe/Oslo")}.items():
        frame = pd.DataFrame({"id": ["r"], "x": [1], "time": [moment]})
        frame.to_parquet(tmp_path / name)
        sources += [frame, tmp_path / name]
    for source in sources:
        assert read_points(source, "requests", LINE, ReadOptions(**NEW_YORK)).events()[0].time == EIGHT


def test_day_numbers_stay_seconds_with_a_warning_unless_the_unit_is_given(events, caplog):
    days = (45364.3333333, 45364.3541667)
    times, warning = events(*days)
    assert (times, "--time-unit days" in warning) == (list(days), True)
    assert events(*days, time_unit="seconds") == (list(days), "")
    assert events(32_400.5, 36_000) == ([32_400.5, 36_000], "")
    assert [line.event.time for line in streamed(*days)] == list(days)
    assert ["--time-unit days" in message for message in caplog.messages] == [True]


def test_a_guessed_unit_is_named_and_a_given_one_is_followed(events, trips):
    times, warning = events(EIGHT, "", HALF_PAST * 1_000)
    assert (times, "read as milliseconds" in warning) == ([EIGHT, None, HALF_PAST], True)
    assert events(1_500, time_unit="milliseconds") == ([1.5], "")
    assert minutes(trips("45364;45364.25", time_unit="seconds")) == [0.25 / 60]


def test_a_date_that_reads_two_ways_needs_its_order(events, write, refusal):
    unclear = "03/04/2024 08:00"
    assert "line 2: time '03/04/2024 08:00' may start" in refusal(events, unclear, skip_bad_rows=True)
    assert "--date-order" in streamed(unclear)[0].error
    assert events(unclear, date_order="mdy")[0] == [utc("2024-03-04 08:00")]
    times, warning = events(unclear, strictness=Strictness())
    assert (times, "--date-order" in warning) == ([None], True)
    path = write(f"id,x,time,pickup_at\nr,1,{unclear},13/04/2024 08:00\n")
    assert read_points(path, "requests").events()[0].time == utc("2024-04-03 08:00")


@pytest.mark.parametrize(
    ("cell", "options", "cause"),
    [
        ("08:15", {}, "--column date=NAME"),
        ("20241313080000", {}, "'20241313080000' is no date"),
        ("31/12/2999 08:00", {}, "'31/12/2999 08:00' is more than a day ahead"),
        ("1e308", {"time_unit": "days", **NEW_YORK}, "is beyond"),
        ("5", {"time_unit": "hours"}, "seconds, milliseconds or days"),
        ("5", {"timezone": "new york"}, "such as America/New_York"),
        ("5", {"timezone": "Europe"}, "is unknown"),
    ],
)
def test_what_cannot_be_read_names_its_cause(events, refusal, cell, options, cause):
    assert cause in refusal(events, cell, **options)


def test_times_with_and_without_a_zone_name_the_flag(events, trips, refusal):
    times, warning = events("2024-03-13 08:00", "2024-03-13T08:30Z")
    assert (times, "--timezone" in warning) == ([EIGHT, HALF_PAST], True)
    assert "--timezone" in refusal(trips, "2024-03-13 08:00;2024-03-13T08:30Z")


def test_the_order_of_events_says_which_of_a_repeated_hour_is_meant(events):
    night = [
        f"2024-11-03 {clock}" for clock in ("00:50", "01:30", "01:29", "01:55", "01:05", "01:40", "02:00")
    ]
    right = [
        utc(f"2024-11-03 {clock}")
        for clock in ("04:50", "05:30", "05:29", "05:55", "06:05", "06:40", "07:00")
    ]
    times, warning = events(*night, **NEW_YORK)
    assert (times, "came twice" in warning) == (right, True)
    assert [line.event.time for line in streamed(*night, **NEW_YORK)] == right
    assert "Pass --timezone" in events(*night)[1]


def test_events_lose_no_hour_when_the_clocks_go_forward(events):
    night = ("2024-03-10 01:59", "2024-03-10 03:01")
    assert events(*night, **NEW_YORK) == ([utc("2024-03-10 06:59"), utc("2024-03-10 07:01")], "")
    assert "Pass --timezone" in events(*night)[1]
    assert events("2024-05-14 01:59", "2024-05-14 03:01")[1] == ""
    times, warning = events("2024-03-10 02:30", **NEW_YORK)
    assert (times, "skipped" in warning) == ([utc("2024-03-10 07:30")], True)


def test_a_trip_keeps_its_length_when_the_clocks_go_back(trips, refusal):
    clocks = [("00:55", "01:07"), ("01:55", "01:07"), ("01:10", "01:22"), ("01:55", "02:07")]
    rows = [f"2024-11-03 {start};2024-11-03 {end}" for start, end in clocks]
    zoned = trips(*rows, **NEW_YORK)
    assert (minutes(zoned), zoned.warnings) == ([12] * 4, [])
    assert ((zoned.start - zoned.start[0]) / 60).tolist() == [0, 60, 75, 120]
    assert minutes(trips(*reversed(rows), **NEW_YORK)) == [12] * 4
    guessed = trips(*rows)
    assert (minutes(guessed), "line 3: the clocks seem" in guessed.warnings[0]) == ([12] * 4, True)
    assert "not after its start" in refusal(trips, "2024-07-03 01:55;2024-07-03 01:07")


def test_a_trip_gains_no_hour_when_the_clocks_go_forward(trips):
    row = "2024-03-31 01:55;2024-03-31 03:07"
    assert minutes(trips(row, timezone="Europe/Oslo")) == [12]
    assert "an hour too long" in trips(row).warnings[0]


def test_only_rounding_lets_a_trip_take_no_time(trips, refusal):
    assert minutes(trips("2024-03-13 08:00;2024-03-13 08:00")) == [0]
    assert "not after" in refusal(trips, "2024-03-13 08:00:07;2024-03-13 08:00:07")
    assert "not after" in refusal(trips, "2024-03-13;2024-03-13")


def test_trips_run_past_midnight_and_share_a_date_column(trips):
    assert minutes(trips("23:55;00:07")) == [12]
    days = trips("2024-03-14;08:00;08:10", "2024-03-13;23:55;00:07", header="date;start_time;end_time")
    assert (minutes(days), days.start[1]) == ([12, 10], EIGHT + 86_400)


def test_live_events_keep_to_iso_8601_and_seconds(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.create("line", lead=60)
        pool.add("a", 0, time=0)
        sent = [{"event": "move", "id": "a", "x": 1, "time": time} for time in (EIGHT * 1_000, "13/03/2024")]
        sent.append({"id": "r", "x": 1, "pickup_at": EIGHT * 1_000})
        assert ["seconds" in str(refusal) for refusal in pool.send_many(sent, live=True)] == [True] * 3
        assert pool.send_many(sent[:1])[0].status == "moved"
