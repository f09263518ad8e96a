"""An operator assigns and amends."""

import numpy as np
import pytest

from rmgraph import Amend, ConflictError, InputError, NotFoundError
from rmgraph.metrics.sources import Costs


def test_an_assign_overrides_each_rule_with_a_warning_even_in_a_strict_pool(line):
    pool = line({"A": 0, "B": 50}, max_cost=20, accept_within=30, silent_after=60, strict=True)
    pool.resume("A", tags=["ramp"], time=50)
    pool.match("r", 1, needs=["ramp"], time=61)
    moved = pool.assign("r", "B", time=62)
    assert (moved.server, moved.previous_server, moved.by_hand, moved.accept_by) == ("B", "A", True, None)
    assert [any(word in each for each in moved.warnings) for word in ("ramp", "--max-cost", "silent")] == [
        True
    ] * 3
    assert "chosen by hand" in pool.explain("r").text
    with pytest.raises(ConflictError, match="operator"):
        pool.release("r", server="A", time=63)

    assert pool.decline("r", "B", time=64).server == "A"  # the former holder is not barred
    pool.pause("B", time=65)
    again = pool.assign("r", "B", time=66)
    assert [any(word in each for each in again.warnings) for word in ("declined", "paused")] == [True] * 2
    assert (pool.decline("r", "B", time=64).replayed, pool.decline("r", "B", time=67).server) == (True, "A")


def test_an_assign_refuses_what_cannot_be_done_and_changes_nothing(line):
    pool = line({"A": 0, "B": 5, "old": 9}, patience=50)
    pool.retire("old", time=1)
    pool.match_all({"r": 0, "q": 5})
    version = pool.status().version
    for server, error, cause in (
        ("B", ConflictError, "no free slot"),
        ("old", ConflictError, "retired"),
        ("nobody", NotFoundError, "no server"),
    ):
        with pytest.raises(error, match=cause):
            pool.assign("r", server)
    with pytest.raises(ConflictError, match="assign_to names server 'B', which has no free slot"):
        pool.match("p", 1, assign_to="B")
    assert pool.status().version == version
    pool.release("q")
    with pytest.raises(ConflictError, match="released"):
        pool.assign("q", "B")


def test_a_pair_that_a_table_forbids_cannot_be_assigned(connect):
    pool = connect()
    pool.ingest(
        {"A": "a", "B": "b"}, costs=Costs(["a", "b"], ["x", "y"], np.array([[1, np.inf], [np.inf, 2]]))
    )
    pool.match("r", "x", assign_to="A")
    with pytest.raises(ConflictError, match="forbidden"):
        pool.assign("r", "B")
    assert (pool.amend("r", "y").server, pool.audit().findings) == ("B", ())


def test_an_old_assign_is_stale_and_a_repeated_one_a_replay(line):
    pool = line({"A": 0, "B": 5, "C": 9})
    pool.match("r", 0, time=1)
    pool.accept("r", "A", time=10)
    assert pool.assign("r", "B", time=9).status == "stale"
    assert [pool.assign("r", server, time=10).replayed for server in "BCB"] == [False, False, True]
    assert [pool.assign("r", server).replayed for server in "CBB"] == [True, False, True]
    assert not pool.status().bound_applies


def test_assign_to_takes_the_place_of_the_search_unless_it_names_no_server(line):
    pool = line({"A": 0, "B": 50})
    assert (pool.match("r", 1, assign_to="B").server, pool.match("r", 1, assign_to="B").replayed) == (
        "B",
        True,
    )
    with pytest.raises(ConflictError, match="assign_to"):
        pool.match("r", 1, assign_to="A")
    ignored = pool.match("q", 1, assign_to="Z")
    assert (ignored.server, "'Z'" in ignored.warnings[0]) == ("A", True)
    assert pool.match("q", 1, assign_to="Z").replayed


def test_an_amended_request_keeps_a_holder_that_passes_whatever_its_duty(line):
    pool = line({"A": 0, "B": 50}, max_cost=20)
    first = pool.match("r", 1, data={"floor": 1}, time=1)
    pool.pause("A", time=2)
    kept = pool.amend("r", 9, data={"floor": 2}, time=3)
    assert (kept.server, kept.cost, kept.data, pool.status().online_cost) == ("A", 9, {"floor": 2}, 9)
    moved = pool.amend("r", 45, time=4)
    assert (moved.server, moved.cause, moved.previous_server) == ("B", "amend", "A")
    assert pool.amend("r", needs=["ramp"], time=5).status == "unserved"
    assert pool.amend("r", needs=[], time=6).server == "B"
    assert pool.match("r", 1, data=first.data).replayed


def test_a_holder_that_was_chosen_by_hand_keeps_an_amended_request(line):
    pool = line({"A": 0, "B": 50}, max_cost=20)
    pool.match("r", 1, assign_to="A")
    kept = pool.amend("r", 49, ["ramp"])
    assert (kept.server, kept.cost, len(kept.warnings)) == ("A", 49, 2)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0, 1)])
def test_the_newest_value_of_each_field_wins_in_any_order(line, order):
    pool = line({}, patience=600)
    pool.match("r", 1, time=1)
    amends = [Amend("r", 2, priority=7, time=10), Amend("r", 3, ["van"], time=20), Amend("r", 4, time=30)]
    for index in order:
        pool.send(amends[index])
    (request,) = pool.requests()
    assert (request.location, request.needs, request.priority) == ((4,), ("van",), 7)
    assert pool.amend("r", 5, time=29).status == "stale"


def test_an_amend_that_is_empty_is_refused_and_one_that_is_too_late_gets_a_warning(line):
    pool = line({"A": 0})
    pool.match("r", 1)
    with pytest.raises(InputError, match="changes nothing"):
        pool.amend("r")
    pool.release("r")
    late = pool.amend("r", 5)
    assert (late.cost, late.released, "too late" in late.warnings[0]) == (1, True, True)
