import io
import os

import pytest

from rmgraph import limits
from rmgraph.events import Add, Release, Request, Retire
from rmgraph.readers import ReadOptions, Shape, StreamLine, read_stream

GEO = Shape("geo", 2)
GOOD = b'{"id": "r", "lat": 1, "lon": 2}\n'


def read(data, shape=GEO, **options):
    return list(read_stream(io.BytesIO(data), shape, ReadOptions(**options)))


def test_every_kind_of_event_is_read_with_its_line():
    lines = read(
        b'\xef\xbb\xbf{"id": 7, "Latitude": 1, "lng": "2"}\r\n\n'
        b'{"event": "add", "id": " s", "lat": 3, "lon": 4, "capacity": 2}\n'
        b'{"event": "release", "request": "7"}\n'
        b'{"event": "release", "id": "8", "lat": 5, "lon": 6}\n'
        b'{"event": "retire", "server": "s"}'
    )
    assert {line.line: line.event for line in lines} == {
        1: Request("7", (1, 2)),
        3: Add(" s", (3, 4), 2),
        4: Release("7"),
        5: Release("8", (5, 6)),
        6: Retire("s"),
    }


def test_a_line_is_handed_on_before_the_next_one_exists():
    reading, writing = os.pipe()
    with open(reading, "rb") as source, open(writing, "wb", buffering=0) as sink:
        stream = read_stream(source, GEO)
        for number in 1, 2:
            sink.write(GOOD)
            assert next(stream) == StreamLine(number, Request("r", (1, 2)), None, "r")


@pytest.mark.parametrize(
    ("line", "cause", "name"),
    [
        (b"{oops", "not valid JSON", None),
        (b'{"id": "\xff"}', "0xff is not UTF-8", None),
        (b"[1, 2]", "not a JSON object", None),
        (b"[" * 900, "nested deeper", None),
        (b" " * 5_000 + b"x", "longer than the limit", None),
        (b'{"id": "b", "lat": 0, "lon": 0}', "0,0", "b"),
        (b'{"id": "b", "x": 1}', "no lat and lon", "b"),
        (b'{"id": "\\ud800", "lat": 1, "lon": 2}', "lone surrogate", None),
        (b'{"event": "release"}', "id is missing", None),
        (b'{"event": "add", "lat": 1, "lon": 2}', "id is missing", None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_line_gets_an_error_and_the_stream_goes_on(monkeypatch, line, cause, name):
    monkeypatch.setattr(limits, "LINE_BYTES", 1_000)
    bad, good = read(line + b"\n" + GOOD)
    assert (bad.line, bad.event, bad.id) == (1, None, name)
    assert cause in bad.error
    assert (good.line, good.id) == (2, "r")


def test_requests_without_ids_never_share_one():
    data = b'{"place": "depot"}\n' * 2
    assert len({line.event.id for _ in range(2) for line in read(data, Shape("place"))}) == 4


def test_chosen_columns_need_not_be_on_every_line():
    data = b'{"ride": "r", "a": 1, "b": 2}\n{"event": "release", "ride": "r"}\n'
    lines = read(data, columns={"id": "ride", "lat": "a", "lon": "b"})
    assert [line.event for line in lines] == [Request("r", (1, 2)), Release("r")]


def test_a_stream_cannot_be_reordered(refusal):
    assert "Drop --order-by" in refusal(read, GOOD, order_by="at")
