"""Offers that lapse, and servers that fall silent."""

import pytest

from rmgraph import ConflictError


def outcomes(answer):
    return [(each.request, each.status, each.server, each.cause) for each in answer.decided]


def test_an_offer_lapses_at_its_time_and_goes_to_the_next_server(line):
    pool = line({"A": 0, "B": 50}, accept_within=30)
    assert pool.match("r", 1, time=10).accept_by == 40
    assert pool.tick(39.9).decided == ()
    (lapse,) = pool.tick(40).decided
    assert (lapse.server, lapse.cause, lapse.previous_server, lapse.accept_by) == ("B", "lapse", "A", 70)
    with pytest.raises(ConflictError, match="held by server 'B'"):
        pool.accept("r", "A", time=39)
    with pytest.raises(ConflictError, match="its offer has lapsed"):
        pool.release("r", server="A", time=41)
    assert "A (1), which let the offer lapse" in pool.explain("r").text
    assert list(pool.log())[-1].answer.decided[0].cause == "lapse"


def test_a_late_accept_stands_while_the_server_still_holds_the_request(line):
    pool = line({"A": 0, "B": 50}, accept_within=30)
    pool.match("r", 1, time=10)
    assert (pool.accept("r", "A", time=99).status, pool.accept("r", "A").replayed) == ("accepted", True)
    assert (pool.tick(999).decided, pool.status().offered) == ((), 0)


def test_a_replay_and_a_refusal_fire_no_timer(line):
    pool = line({"A": 0, "B": 50}, accept_within=30)
    pool.match("r", 1, time=10)
    assert pool.match("r", 1, time=99).accept_by == 40
    with pytest.raises(ConflictError):
        pool.accept("r", "B", time=99)
    assert pool.servers("A").requests == ("r",)


def test_a_new_request_comes_after_the_lapse_that_it_reaches(line):
    pool = line({"A": 0, "B": 50}, accept_within=30)
    pool.match("r", 1, time=10)
    later = pool.match("q", 49, time=45)
    assert (later.server, outcomes(later)) == ("A", [("r", "assigned", "B", "lapse")])


def test_the_only_server_gets_it_again_until_three_lapses_pause_it(line):
    pool = line({"A": 0}, accept_within=30, patience=100)
    pool.match("r", 1, time=0)
    assert [outcomes(pool.tick(time)) for time in (30, 60)] == [[("r", "assigned", "A", "lapse")]] * 2
    third = pool.tick(90)
    assert (outcomes(third), third.auto_paused) == ([("r", "waiting", None, "lapse")], ("A",))
    assert outcomes(pool.tick(101)) == [("r", "expired", None, None)]  # by its old deadline
    assert (
        pool.resume("A", time=1).status == "resumed"
    )  # the pool's pause has left the time of its duty alone


@pytest.mark.parametrize("ending", ["accept", "decline", "resume"])
def test_overlapping_offers_count_as_one_lapse_and_an_answer_ends_the_row(line, ending):
    pool = line({}, accept_within=30)
    pool.add("A", 0, capacity=3, time=0)
    for number in range(3):
        pool.match(f"r{number}", 1, time=number)
    assert [pool.tick(time).auto_paused for time in (35, 70)] == [(), ()]
    getattr(pool, ending)(*(["A"] if ending == "resume" else ["r0", "A"]), time=71)
    assert [pool.tick(time).auto_paused for time in (105, 140, 175)] == [(), (), ("A",)]


def test_a_lapsed_request_does_not_overtake_a_more_urgent_one(line):
    pool = line({"A": 0}, accept_within=30, patience=100)
    pool.match("r", 1, time=0)
    pool.match("urgent", 9, priority=1, time=1)
    assert outcomes(pool.add("B", 5, time=30)) == [
        ("r", "assigned", "A", "lapse"),
        ("urgent", "assigned", "B", None),
    ]


def test_lifting_the_settings_makes_offers_firm_and_brings_silent_servers_back(line):
    pool = line({"A": 0, "B": 50}, accept_within=300, silent_after=60)
    pool.match("r", 1, time=10)
    pool.tick(60)
    pool.configure(accept_within="off", silent_after="off")
    assert (pool.tick(999).decided, [server.state for server in pool.servers()]) == ((), ["busy", "free"])


def test_a_silent_server_keeps_its_request_and_gets_no_other_until_it_is_heard(line):
    pool = line({"B": 50}, silent_after=60, patience=600)
    pool.add("A", 0, capacity=2, time=0)
    pool.match("r", 1, time=10)
    pool.move("B", 50, time=30)  # the same place
    later = pool.match("q", 1, time=60)
    assert (later.server, later.silenced, pool.status().silent) == ("B", ("A",), 1)
    assert "A (1) was silent" in pool.explain("q").text
    assert (pool.servers("A").state, pool.servers("A").requests) == ("silent", ("r",))
    assert pool.match("p", 1, time=61).status == "waiting"
    assert outcomes(pool.move("A", 0, time=62)) == [("p", "assigned", "A", None)]


def test_a_stale_or_repeated_report_is_not_heard_but_one_without_a_time_is(line):
    pool = line({"A": 0}, silent_after=60)
    pool.move("A", 1, time=10)
    pool.tick(70)
    assert (pool.move("A", 1, time=10).replayed, pool.move("A", 2, time=5).status) == (True, "stale")
    assert (pool.servers("A").state, pool.servers("A").last_seen) == ("silent", 10)
    assert (pool.move("A", 1).replayed, pool.servers("A").state) == (False, "free")


def test_a_fleet_that_was_ingested_counts_as_heard_at_the_first_event(line):
    pool = line({}, silent_after=60)
    pool.ingest({"A": 0, "B": 5})
    assert [pool.tick(time).silenced for time in (1_000, 1_059, 1_060)] == [(), (), ("A", "B")]


def test_a_grace_gives_offers_and_servers_their_full_time_again(line):
    pool = line({"A": 0, "dead": 9}, accept_within=30, silent_after=60)
    pool.move("A", 0, time=55)
    pool.match("r", 1, time=60)
    assert pool.grace(time=500).decided == ()
    assert ([server.state for server in pool.servers()], pool.requests()[0].accept_by) == (
        ["busy", "silent"],
        530,
    )
    pool.accept("r", "A", time=500)
    assert [pool.tick(time).silenced for time in (559, 560)] == [(), ("A",)]
