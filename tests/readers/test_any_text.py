"""Every reader either reads a text or refuses it with an InputError."""

import contextlib

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rmgraph import InputError
from rmgraph.readers import ReadOptions, read_costs, read_network, read_points, read_trips

SKIP = ReadOptions(skip_bad_rows=True)
PIECES = [
    *',;\t"\n\r {}[]:-.\0é',
    "id",
    "lat",
    "lon",
    "x",
    "event",
    "release",
    "place",
    "from",
    "to",
    "length",
]
PIECES += ["1", "2,5", "1e999", "2024-01-02", '{"x":', "null", "capacity"]


@settings(max_examples=150, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_is_read_or_refused_with_an_input_error(write, text):
    path = write(text)
    with contextlib.suppress(InputError):
        points = read_points(path, "requests", None, SKIP)
        assert len(points.events()) == len(points.lines)
    with contextlib.suppress(InputError):
        assert (read_costs(path).cells >= 0).all()
    with contextlib.suppress(InputError):
        assert (read_network(path).lengths >= 0).all()
    with contextlib.suppress(InputError):
        trips = read_trips(path, SKIP)
        assert (trips.end > trips.start).all()
