"""Two operators work on one pool at once."""

import time

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

FLEET = {"a": (0, 0), "b": (4, 4), "c": (8, 8), "d": (9, 9)}


def test_the_second_operator_is_told_of_the_first_and_overrules_no_one(pool, enter):
    def both_open(id):
        for room in (one, other):
            room.search(id, "Enter")
            expect(room.panel.locator("h2")).to_contain_text(id)

    def holder():
        return pool.explain("ride").decision.server

    pool.ingest(FLEET, lead=600)
    pool.match("ride", (1, 1), data={"account": 7})
    pool.match("later", (2, 2), pickup_at=time.time() + 3 * 3_600)
    one, other = enter(), enter()

    # The other's hand is already on the button, and their page has even caught up.
    both_open("ride")
    other.button("Assign to c").hover()
    one.press("Assign to b")
    expect(other.panel.locator(".holder .id")).to_have_text("b")
    other.press("Assign to c")
    other.says("Request 'ride' has changed: it is with server 'b' now. Nothing was done.")
    assert holder() == "b"

    other.press("Withdraw")
    one.press("Assign to d")
    expect(other.panel.locator(".holder .id")).to_have_text("d")
    other.press("Withdraw it")
    other.says("has changed: it is with server 'd' now")
    assert (holder(), pool.explain("ride").stage) == ("d", "on_the_way")

    # Edits of different things both stand, and the second edit of the same thing is held up.
    for room in (one, other):
        room.press("Edit")
    one.fill({"Note": "Front door", "Name": "Ada"})
    other.fill({"Note": "Back door", "Phone": "555 0142"})
    one.press("Save")
    expect(other.row("ride")).to_contain_text("Ada")
    other.press("Save")
    other.says("The same part of request ride has changed meanwhile.")
    other.press("Save")
    expect(one.fact("Note")).to_have_text("Back door")
    assert pool.explain("ride").decision.data == {
        "account": 7,
        "name": "Ada",
        "phone": "555 0142",
        "note": "Back door",
    }

    other.press("Withdraw")
    one.press("Complete", "Complete it")
    one.says("has ended as completed")
    other.press("Withdraw it")
    other.says("it had already ended (completed)")

    both_open("later")
    other.button("Reserve for b").hover()
    one.press("Reserve for a")
    expect(other.panel.locator(".holder")).to_have_text("Reserved fora")
    other.press("Reserve for b")
    other.says("has changed: it is with server 'a' now")
    (later,) = pool.requests()
    assert (later.stage, later.assign_to, pool.servers("a").state) == ("booked", "a", "free")
    other.press("Unreserve")
    expect(one.panel.locator(".holder")).to_have_text("No server")

    both_open("c")
    other.button("Pause").hover()
    one.press("Pause")
    expect(other.panel.locator(".state")).to_have_text("Paused")
    assert other.page.locator("button:hover").inner_text() == "Pause"
    expect(other.button("Pause")).to_be_disabled()
