"""Requests that are held back from a far server."""

import pytest

import rmgraph
from rmgraph import Release, Request

FAR = 10_000


def short_of_cabs(path, far_slots):
    """It has seen cabs come free quickly. At time 10 it holds a request back from its only idle cab."""
    pool = rmgraph.connect(path)
    pool.ingest({f"cab{number}": number for number in range(30)}, learn=True, patience=100)
    for number in range(25):
        pool.match_all(
            [Request(f"trip{number}", 1, time=number / 10), Release(f"trip{number}", time=number / 10)]
        )
    pool.match_all([Request(f"busy{number}", number, time=5) for number in range(30)])
    pool.match("held", 0.5, time=10)
    assert pool.add("far", FAR, far_slots, time=10).decided == ()
    return pool


@pytest.mark.parametrize("change", [{"learn": False}, {"patience": "off"}])
@pytest.mark.parametrize("batch", [1, 100])
def test_a_held_request_keeps_its_turn_in_a_batch_after_holding_is_turned_off(tmp_path, change, batch):
    with short_of_cabs(tmp_path / "pools.db", far_slots=2) as pool:
        pool.configure(**change)
        first, second = pool.match_all(
            [Request("a", FAR, time=105), Request("b", FAR, time=106)], batch=batch
        )
    assert [(decision.request, decision.server) for decision in first.decided] == [("held", "far")]
    assert (first.server, second.server) == ("far", None)


def test_a_held_request_is_let_go_at_the_last_round_that_is_sure_to_be_in_time(tmp_path):
    with short_of_cabs(tmp_path / "pools.db", far_slots=3) as pool:
        pool.configure(window=30)
        assert (pool.match("a", FAR, time=50).server, pool.status().waiting) == ("far", 1)
        # The round after this one would come at 115, and the held request expires after 110.
        last = pool.match("b", FAR, time=85)
    assert [(decision.request, decision.server) for decision in last.decided] == [("held", "far")]
