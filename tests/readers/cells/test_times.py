import pytest

from rmgraph.readers import ReadOptions, read_points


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
