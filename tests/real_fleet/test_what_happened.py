"""The figures, the ended requests and searches in the log, against what a whole day's records say."""

import json
import math
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

import rmgraph
from rmgraph import InputError, Move
from rmgraph.views import log as log_view
from rmgraph.views import plain
from tests.day import MORNING
from tests.helpers import run, table
from tests.real_fleet.referee import Referee
from tests.real_fleet.shift import RULES, SPEED, Shift, through

SETTINGS = RULES | {"rescue": True, "silent_after": 1_800.0, "speed": SPEED, "max_cost": 0.5}
ALWAYS = {"since": MORNING - 3_600, "until": MORNING + 40 * 3_600}
HOUR = 3_600


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    with rmgraph.connect(tmp_path_factory.mktemp("day") / "day.db") as pool:
        pool.create("euclidean", **SETTINGS)
        shift = Shift(through(pool), Referee(**SETTINGS), 24, 200)
        shift.play()
        yield pool, shift.events


@pytest.fixture
def pool(day, connect):
    """The same day on each store, in a few large commits."""
    _, events = day
    pool = connect()
    pool.create("euclidean", **SETTINGS)
    for start in range(0, len(events), 150):
        pool.send_many(events[start : start + 150])
    return pool


def hours_by_the_records(pool):
    """For each hour, its counts, its waits, and how late its servers were."""
    hours = {}

    def hour(time):
        return hours.setdefault(time // HOUR * HOUR, (Counter(), [], []))

    for request in pool.export():
        hour(request.arrived)[0]["requests"] += 1
        if request.ended is not None:
            hour(request.timeline[-1].time)[0][request.stage] += 1
        reached = None
        for change in request.timeline:
            if change.stage in ("at_pickup", "on_board"):
                reached = reached or change.time
            elif change.stage not in ("completed", "cancelled", "no_show"):
                reached = None
        if reached is not None:
            hour(reached)[1].append(max(reached - max(request.arrived, request.pickup_at or 0), 0))
            hour(reached)[2].append(reached - request.promised_at)
        explained = pool.explain(request.request)
        for declined in explained.declines:
            hour(declined.time)[0]["declines"] += 1
        for lost in explained.taken_back:
            hour(lost.time)[0][f"{lost.cause}s"] += 1
    return hours


def test_each_hour_has_what_the_records_say(day):
    pool, _ = day
    expected = hours_by_the_records(pool)
    counted = ("requests", "completed", "cancelled", "no_show", "expired", "lapses", "declines", "rescues")
    for period in pool.stats(every="1h", **ALWAYS):
        counts, waits, errors = expected.get(period.start, (Counter(), [], []))
        assert [getattr(period, name) for name in counted] == [counts[name] for name in counted]
        if waits:
            assert (period.wait_mean, period.eta_error) == pytest.approx(
                (np.mean(waits), np.mean(errors)), abs=0.01
            )
            assert period.wait_p90 == pytest.approx(np.quantile(waits, 0.9, method="inverted_cdf"), rel=0.03)
        else:
            assert (period.wait_mean, period.wait_p90, period.eta_error) == (None, None, None)
    (whole,) = pool.stats()
    assert all(getattr(whole, name) for name in counted)


def test_the_answers_do_not_depend_on_the_store_or_on_the_size_of_commits(day, pool, connect, monkeypatch):
    alone, _ = day
    pool.copy(connect("-copy"))
    for asked in ({}, {"every": "15m"}, {"every": "2h", "by": "server"}):
        assert pool.stats(**asked) == connect("-copy").stats(**asked) == alone.stats(**asked)

    ended = [each for each in alone.export() if each.ended is not None]
    ended.sort(key=lambda each: (each.ended, each.seq), reverse=True)
    pages = [pool.requests("ended", limit=70)]
    while pages[-1]:
        pages.append(pool.requests("ended", limit=70, after=pages[-1][-1].seq))
    assert [each for page in pages for each in page] == ended
    noon = MORNING + 4 * HOUR
    of_one = [each for each in ended if each.server == "cab-3" and noon <= each.ended < noon + 4 * HOUR]
    assert pool.requests("ended", "cab-3", since=noon, until=noon + 4 * HOUR) == of_one != []

    monkeypatch.setattr(log_view, "_STEPS_PER_READ", 70)
    whole = list(alone.log())
    searches = [{"request": each.request} for each in alone.export()[::10]]
    searches += [{"server": "cab-5"}, {"event": "decline"}, {"event": ["move", "pause"], "server": "cab-2"}]
    searches += [{"since": whole[400].time}, {"since": noon, "until": whole[-300].time}]
    for search in searches:
        expected = [row.step for row in whole if passes(row, **search)]
        assert (
            [row.step for row in pool.log(**search)]
            == [row.step for row in alone.log(**search)]
            == expected
            != []
        )


def passes(row, request=None, server=None, event=None, since=0, until=math.inf):
    text = json.dumps(plain.log_row(row) | {"warnings": None})
    names = [f'"{name}"' for name in (request, server) if name]
    return (
        since <= row.time < until
        and row.event.kind in (event or row.event.kind)
        and all(name in text for name in names)
    )


def test_forget_keeps_the_pools_figures_and_erases_the_servers(pool):
    noon = MORNING // HOUR * HOUR + 5 * HOUR
    before = pool.stats(every="1h"), pool.stats(every="1h", by="server")
    pool.forget(before=noon)
    assert pool.stats(every="1h") == before[0]
    assert pool.stats(every="1h", by="server") == [row for row in before[1] if row.start >= noon] != before[1]
    if "://" not in pool.store:
        with closing(sqlite3.connect(pool.store)) as file:
            assert file.execute("SELECT min(first) FROM figures WHERE kind = 'servers'").fetchone()[0] >= noon


def test_a_servers_row_has_its_time_on_duty_and_busy(line):
    pool = line({"a": 0, "b": 50}, accept_within=60)
    pool.match("r1", 1, time=100)
    pool.accept("r1", "a", time=110)
    pool.pause("a", time=500)
    pool.match("r2", 1, time=600)
    pool.release("r1", time=1_000)  # b's offer lapses here
    pool.resume("a", time=2_000)
    pool.retire("b", time=2_050)
    rows = [
        (row.start, row.server, row.completed, row.offers, row.lapses, row.on_duty, row.busy)
        for row in pool.stats(0, every="15m", by="server")
    ]
    assert rows == [
        (0, "a", 0, 1, 0, 900, 800),
        (0, "b", 0, 1, 0, 900, 300),
        (900, "a", 1, 0, 0, 100, 100),
        (900, "b", 0, 1, 1, 900, 900),
        (1_800, "a", 0, 1, 0, 50, 50),
        (1_800, "b", 0, 0, 1, 250, 200),
    ]


def test_a_late_report_moves_a_wait_to_the_period_in_which_it_ended(line):
    pool = line({"a": 0}, speed=1)
    pool.match("r", 100, time=700)
    pool.pickup("r", time=1_000)
    assert [row.wait_mean for row in pool.stats(0, 1_800, "15m")] == [None, 300]
    pool.release("r", time=1_500)
    pool.arrive("r", time=850)
    assert [(row.wait_mean, row.eta_error) for row in pool.stats(0, 1_800, "15m")] == [
        (150, 50),
        (None, None),
    ]


def test_days_begin_at_midnight_in_the_zone_even_when_the_clocks_change(line):
    pool = line({"a": 0})
    pool.match("r", 1, time="2024-03-31T23:30+02:00")
    days = pool.stats("2024-03-30", "2024-04-02", "1d", timezone="Europe/Oslo")
    assert [(day.start - days[0].start) / HOUR for day in days] == [0, 24, 47]
    assert [day.requests for day in days] == [0, 1, 0]
    assert [hour.start % HOUR for hour in pool.stats(every="1h", timezone="Asia/Kolkata")] == [1_800] * 25


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda pool: pool.stats(every="10m"), "whole quarters"),
        (lambda pool: pool.stats(0, 1e9, "15m"), "over 10,000 periods"),
        (lambda pool: pool.stats("yesterday"), "neither a time.*nor an age"),
        (lambda pool: pool.stats("1h", "2h"), "after until"),
        (lambda pool: pool.stats(by="cab"), "must be server"),
        (lambda pool: pool.stats(timezone="Oslo"), "Europe/Oslo"),
        (lambda pool: pool.requests(since="1h"), "go with the state ended"),
        (lambda pool: pool.requests("ended", after=7), "7 is not"),
        (lambda pool: list(pool.log(event="moved")), "no kind of event"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(line, ask, message):
    with pytest.raises(InputError, match=message):
        ask(line({"a": 0}))


def test_find_takes_a_part_of_an_id_or_of_the_data_in_any_case(line):
    pool = line({"a": 0})
    pool.match("Order-17", 1, data={"rider": {"name": "Åse Straße", "phone": "+47 555 01-42"}}, time=1)
    pool.match("other", 1, data={"notes": ["gate", 17]}, time=2)

    def found(text, state=None):
        return [each.request for each in pool.requests(state, find=text)]

    assert found("17", "unserved") == ["other"]
    assert found("ORDER") == found("åse strasse") == found("5550142") == ["Order-17"]
    assert found("name") == []
    pool.release("Order-17", time=3)
    assert (found("0142"), found("01-42", "ended")) == ([], ["Order-17"])


def test_a_search_for_a_request_reads_only_the_log_of_its_own_time(line, monkeypatch):
    pool = line({"a": 0}, lead=10)
    pool.match("r", 1, pickup_at=500, time=0)
    for second in range(1, 1_000):
        pool.send(Move("a", second, time=second) if second != 520 else rmgraph.Release("r", time=second))
    steps = []
    usual = pool._store.log_naming
    monkeypatch.setattr(
        pool._store,
        "log_naming",
        lambda header, after, to, text: steps.append(to - after) or usual(header, after, to, text),
    )
    assert [row.time for row in pool.log(request="r")] == [0, 490, 520]
    assert sum(steps) < 40


def test_the_commands_print_what_happened_and_its_trips_go_back_in(day, tmp_path):
    pool, _ = day
    store = ["--store", pool.store]
    (whole,) = table(run("stats", "--since", MORNING, *store).stdout)
    assert int(whole["requests"]) == pool.status().requests
    assert table(run("requests", "--state", "ended", "--since", MORNING, "--find", "R19", *store).stdout)[0][
        "request"
    ].startswith("r19")
    assert {
        row["event"] for row in table(run("log", "--request", "r7", "--event", "request", *store).stdout)
    } >= {"request"}

    (tmp_path / "week.csv").write_text(run("export", "--trips", *store).stdout)
    trips = table((tmp_path / "week.csv").read_text())
    assert 0.8 * int(whole["completed"]) < len(trips) <= int(whole["completed"])
    assert rmgraph.compare_trips(tmp_path / "week.csv", 24, speed=SPEED).requests == len(trips)
    with rmgraph.connect(tmp_path / "new.db") as new:
        new.create("euclidean")
        assert new.calibrate(tmp_path / "week.csv") == sum(bool(trip["dropoff_time"]) for trip in trips) > 30


def test_a_report_covers_its_time_and_draws_the_hours(day):
    pool, _ = day
    since, until = MORNING + 2 * HOUR, MORNING + 5 * HOUR
    made = rmgraph.report(pool, since=since, until=until)
    assert made.comparison.requests == sum(since <= each.arrived < until for each in pool.export())
    assert all(
        f'aria-label="{title}"' in made.html
        for title in ("Demand", "Outcomes", "True waits", "Promised and real")
    )
