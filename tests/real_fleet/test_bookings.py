"""Requests for later."""

import pytest

from rmgraph import ConflictError, InputError, Request
from rmgraph.stores import open_store


def test_a_booking_is_decided_a_lead_before_its_pickup_and_waits_until_a_patience_after(line):
    pool = line({}, lead=100, patience=50)
    assert pool.match("r", 1, pickup_at=1_000, time=0).status == "booked"
    assert "decided at 1970-01-01T00:15:00Z" in pool.explain("r").text
    assert (pool.tick(899).decided, pool.status().booked, pool.status().unserved) == ((), 1, 0)
    assert [(each.status, each.cause) for each in pool.tick(900).decided] == [("waiting", "booking")]
    assert [len(pool.tick(time).decided) for time in (1_050, 1_051)] == [0, 1]


def test_a_booking_goes_before_the_request_that_reaches_it(line):
    pool = line({"A": 0}, lead=0)
    pool.match("booked", 9, pickup_at=100, time=0)
    later = pool.match("hailed", 0, time=101)
    assert (later.status, later.decided[0].server) == ("unserved", "A")


def test_assign_to_takes_its_slot_only_when_the_booking_is_due(line):
    pool = line({"A": 0, "B": 50}, lead=0)
    for id in ("first", "second"):
        pool.match(id, 1, pickup_at=100, assign_to="B", time=0)
    assert pool.status().free_slots == 2
    first, second = pool.tick(100).decided
    assert (first.server, first.by_hand, second.server, second.by_hand) == ("B", True, "A", False)
    assert "no free slot" in second.warnings[0]
    assert "meant for server B" in pool.explain("second").text


def test_an_amend_moves_a_booking_and_books_a_running_request_again(line):
    pool = line({"A": 0}, lead=100)
    pool.match("r", 1, pickup_at=1_000, time=0)
    assert pool.amend("r", pickup_at=50, time=1).server == "A"
    again = pool.amend("r", pickup_at=500, time=2)
    assert (again.status, again.previous_server, pool.status().free_slots) == ("booked", "A", 1)
    assert pool.match("r", 1, pickup_at=1_000).replayed
    with pytest.raises(ConflictError, match="pickup_at"):
        pool.match("r", 1, pickup_at=500)
    pool.configure(lead="off")
    assert [len(pool.tick(time).decided) for time in (399, 400)] == [0, 1]  # it keeps the last lead


def test_a_booking_can_be_withdrawn_and_forgotten(line):
    pool = line({"A": 0}, lead=100)
    pool.match("r", 1, pickup_at=1_000, time=0)
    assert (pool.release("r", time=1).status, pool.tick(2_000).decided) == ("withdrawn", ())
    assert (pool.forget(5), pool.export()) == (1, [])


def test_pickup_at_is_ignored_without_a_lead_and_must_be_readable_with_one(line, tmp_path):
    pool = line({"A": 0, "B": 5})
    decision = pool.match("r", 1, pickup_at="2099-01-01T00:00Z")
    assert (decision.server, "--lead" in decision.warnings[0]) == ("A", True)
    file = tmp_path / "orders.csv"
    file.write_text("id,x,pickup_at\nq,1,the station\n")
    assert pool.match_all(file)[0].server == "B"
    pool.configure(lead=60)
    assert pool.match("r", 1, pickup_at="2099-01-01T00:00Z").replayed
    with pytest.raises(InputError, match="line 2: pickup_at 'the station'"):
        pool.match_all(file)
    with pytest.raises(InputError, match="pickup_at 1700000000000 is thousands of years ahead"):
        pool.match("p", 1, pickup_at=1_700_000_000_000)


def test_a_controller_reads_only_the_next_bookings_and_misses_none(connect, store, monkeypatch):
    first = connect()
    first.create("line", lead=0)
    times = [1_000 + number // 40 for number in range(1_200)]  # more share a time than a first page holds
    first.match_all([Request(f"r{k}", 0, pickup_at=time, time=0) for k, time in enumerate(times)])
    kind = type(open_store(store))
    read = []
    requests = kind.requests
    monkeypatch.setattr(
        kind, "requests", lambda *given, **more: read.append(requests(*given, **more)) or read[-1]
    )

    second = connect()
    second.tick(999)
    assert sum(map(len, read)) < 40
    due = [pool.tick(time).decided for pool, time in ((second, 1_000), (first, 1_020), (second, 1_029))]
    assert [each.request for decided in due for each in decided] == [f"r{k}" for k in range(1_200)]
    assert (list(map(len, due)), first.audit().findings) == ([40, 800, 360], ())
