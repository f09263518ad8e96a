"""The events of a dispatcher's day, and their own fields, in files and the stream."""

import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmgraph import Add, Decline, Move, Pause, ReadOptions, Request, Resume, Tick
from rmgraph.events import FIELDS, SENDABLE
from rmgraph.readers import Shape, read_points, read_stream
from rmgraph.readers.options import LENIENT, Strictness
from rmgraph.readers.points.stream import read_record

LINE = Shape("coordinates", 1)


def events(path, options=None, strictness=LENIENT):
    return read_points(path, "requests", LINE, options or ReadOptions(), None, strictness).events()


def streamed(*records, strict=False):
    return list(
        read_stream(
            io.BytesIO("\n".join(map(json.dumps, records)).encode()), LINE, strictness=Strictness(strict)
        )
    )


def test_a_table_holds_every_kind_of_event(write):
    path = write(
        "event,id,x,time,tags,needs,priority,capacity,server,order\n"
        "add,cab,1,1970-01-01T01:00:00+01:00,van; ramp,,,2,,\n"
        ",r,2,10,,ramp,1.5,,,007\n"
        "decline,r,,1970-01-01 00:00:11,,,,,cab,\n"
        "move,cab,3,12,,,,,,\nmove,cab,4,13,,,,,,\npause,cab,,,,,,,,\nresume,cab,,,,,,,,\nresume,cab,5,,van,,,3,,\ntick,,,14,,,,,,\n"
    )
    assert events(path) == [
        Add("cab", (1,), 2, ("ramp", "van"), time=0),
        Request("r", (2,), ("ramp",), 1.5, time=10),
        Decline("r", "cab", time=11),
        Move("cab", (3,), time=12),
        Move("cab", (4,), time=13),
        Pause("cab"),
        Resume("cab"),
        Resume("cab", (5,), 3, ("van",)),
        Tick(time=14),
    ]
    assert events(path, ReadOptions(keep=["order"]))[1].data == {"order": "007"}


def test_only_kept_columns_of_a_table_go_into_data(write):
    assert events(write('id,x,data\nr,1,"{""a"": 1}"\n'))[0].data is None
    assert events(write('{"id": "r", "x": 1, "data": {"a": {"b": 1}}}\n', "r.jsonl"))[0].data == {
        "a": {"b": 1}
    }


@pytest.mark.parametrize("column", ["time", "priority"])
@pytest.mark.parametrize("cell", ["08:15", "high", "2999-01-01"])
def test_an_unreadable_column_is_ignored_with_a_warning_unless_the_pool_has_patience(
    write, refusal, column, cell
):
    path = write(f"id,x,{column}\na,1,5\nb,2,{cell}\n")
    points = read_points(path, "requests")
    assert points.events() == [Request("a", (1,)), Request("b", (2,))]
    assert f"line 3: {column} '{cell}'" in points.warnings[0]
    assert f"line 3: {column} '{cell}'" in refusal(events, path, None, Strictness(every_field=True))


def test_a_new_kind_of_event_and_needs_are_never_read_past():
    lines = streamed(
        {"event": "move", "id": "a", "x": 1, "time": "noon"},
        {"id": "r", "x": 1, "needs": {"ramp": True}},
        {"event": "decline", "id": "r"},
        {"id": "r", "x": 1, "time": "2999-01-01"},
        {"event": "add", "id": "a", "x": 1, "data": {"x": "y" * 20_000}},
    )
    causes = ["time 'noon'", "needs {'ramp'", "server is missing", "a day ahead", "the limit is 16,384"]
    assert [cause in line.error for line, cause in zip(lines, causes, strict=True)] == [True] * 5


@pytest.mark.parametrize("key", ["type", "Kind", "action", "event_type"])
def test_a_misnamed_event_is_refused_and_other_types_are_not(write, refusal, key):
    bad, unplaced, good = streamed(
        {key: "add", "id": "a", "x": 1}, {key: "retire", "id": "a"}, {key: "parcel", "id": "b", "x": 1}
    )
    assert (good.event, '"event"' in bad.error, '"event"' in unplaced.error) == (
        Request("b", (1,)),
        True,
        True,
    )
    path = write(f"{key},id,x\nadd,a,1\n")
    assert "line 2" in refusal(events, path)
    assert events(path, ReadOptions({"event": ""})) == [Request("a", (1,))]
    assert events(write(f"{key},id,x\nmove,a,1\n")) == [Request("a", (1,))]


def test_unknown_keys_and_a_missing_id_are_warned_of():
    odd, plain = streamed(
        {"x": 1, "neds": ["ramp"], "tags": ["van"]}, {"id": "r", "x": 1, "data": {"a": 1}, "time": 5}
    )
    assert [
        word in warning for word, warning in zip(('"id"', "'neds'", "'tags'"), odd.warnings, strict=True)
    ] == [True] * 3
    assert plain.warnings == ()


def test_servers_take_a_default_capacity_and_another_programs_tags_are_ignored(write):
    points = read_points(
        write('[{"id": "a", "x": 1, "tags": {"amenity": "taxi"}}]'),
        "servers",
        options=ReadOptions(capacity=4),
    )
    assert (points.events(), "tags is ignored" in points.warnings[0]) == ([Add("a", (1,), 4)], True)


@given(
    st.sampled_from([LINE, Shape("geo", 2)]),
    st.sampled_from(list(SENDABLE)),
    st.fixed_dictionaries(
        {"id": st.sampled_from(["a", " a ", "\xa0", 7, ""])},
        optional={
            **dict.fromkeys(("x", "lat", "lon"), st.sampled_from([0, 1, 2.5, 100, "1", True, 1e200])),
            "server": st.sampled_from(["s", 5]),
            "capacity": st.sampled_from([0, 2, 2.0, -1]),
            **dict.fromkeys(("tags", "needs"), st.sampled_from([[], ["b", "a"], "a;b", [None]])),
            **dict.fromkeys(
                ("time", "priority"), st.sampled_from([0, 1.5, "1,5", "2024-03-01T08:00Z", "noon"])
            ),
            "data": st.sampled_from([{}, {"lat": 1, "lon": 2}, [1]]),
        },
    ),
)
@settings(max_examples=500)
def test_the_short_cut_reads_what_the_general_reader_does(shape, kind, drawn):
    axes = ("x",) if shape == LINE else ("lat", "lon")
    record = {"event": kind} | {
        name: v for name, v in drawn.items() if name in (*FIELDS[kind], *axes * ("location" in FIELDS[kind]))
    }
    quick, general = (
        read_record(1, record, shape, options, Strictness(True, True))
        for options in (ReadOptions(), ReadOptions(sheet=""))
    )
    assert quick == general
