"""Taking an order, changing it, and finding it again."""

import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

FLEET = {"cab-7": (39.30, -76.60), "cab-8": (39.27, -76.64)}
PICKUP = (39.2904, -76.6122)
TIME = "Pickup time, if not now"


def typed(seconds_from_now):
    return datetime.fromtimestamp(time.time() + seconds_from_now, UTC).strftime("%Y-%m-%dT%H:%M")


def test_the_form_keeps_what_is_typed_asks_about_slips_and_edits_an_order(pool, enter):
    pool.ingest(FLEET, metric="geo", speed=10, lead=600)
    pool.add("van", (39.31, -76.63), tags=["ramp"])
    pool.match("old", PICKUP)
    pool.release("old")
    room = enter(timezone_id="UTC")
    question = room.page.get_by_role("dialog")

    room.press("New request")
    room.fill({"Pickup": "39.2904, -76.6122", "Name": "Ada Park", "Id": "old"})
    room.click(FLEET["cab-8"])
    expect(room.panel.locator("h2")).to_have_text("Server cab-8")
    room.press("Back to draft")
    expect(room.field("Name")).to_have_value("Ada Park")
    room.press("Send request")
    room.says("Request old has ended (completed), so no server is sent.")
    room.field("Name").fill("")  # now it is the very same order
    room.notices.click()
    room.press("Send request")
    room.says("Request old has ended (completed), so no server is sent.")

    room.fill({"Id": "fare", "Pickup": "-76.6122 39.2904"})
    room.press("Send request")
    room.says("look swapped")
    expect(room.page.locator("body")).not_to_contain_text("--")

    room.fill({"Pickup": "(39.2904, −76.6122)", "Needs": "Ramp", TIME: typed(-3_600)})
    room.press("Send request")
    expect(question).to_contain_text("has passed. Send a server now?")
    room.press("Send one now")
    expect(question).to_contain_text("No server has “Ramp”. The fleet's word is “ramp”.")
    room.press("Go back", "ramp")
    expect(room.field("Needs")).to_have_value("ramp")
    assert pool.requests() == []
    room.fill({TIME: typed(3 * 3_600)})
    room.press("Send request")
    room.says("Request fare is booked.")
    assert pool.requests()[0].location == PICKUP

    room.press("Edit")
    room.fill({"Pickup": "39.28, -76.62", "Needs": "", "Note": "Back door", TIME: ""})
    room.field("Destination").click()
    room.click((39.295, -76.63))
    room.press("Save")
    room.says("Saved. Request fare")
    expect(room.ids("running")).to_have_text(["fare"])
    (fare,) = pool.requests()
    assert (fare.location, fare.needs, fare.data) == ((39.28, -76.62), (), {"note": "Back door"})
    assert fare.to == pytest.approx((39.295, -76.63), abs=5e-4)


def test_orders_are_found_by_any_part_have_a_link_and_an_unserved_one_is_tried_again(pool, enter):
    pool.ingest({"cab-7": FLEET["cab-7"]}, metric="geo")
    long_ago = time.time() - 5 * 86_400
    pool.match("ancient", PICKUP, data={"name": "Ada Young"}, time=long_ago)
    pool.release("ancient", time=long_ago)
    pool.match("done", PICKUP, data={"name": "Ada Park", "phone": "(410) 555-0142"})
    pool.release("done")
    pool.match("ride", PICKUP, data={"name": "Bo Adams", "phone": "410 555 0199"})
    pool.match("left", PICKUP)
    pool.match("left-too", PICKUP)
    room = enter(permissions=["clipboard-read", "clipboard-write"])
    found = room.page.locator("#requests .row .id")
    expect(room.ids("unserved")).to_have_text(["left-too", "left"])
    expect(room.figure("Not served").locator("dd")).to_have_text("2")

    for text, ids in (("5550142", ["done"]), ("555-0199", ["ride"]), ("ADA", ["ride", "done"])):
        room.search(text)
        expect(found).to_have_text(ids)
    room.press("Search before the last two days")
    expect(found).to_have_text(["ride", "done", "ancient"])

    room.search("CAB-7", "Enter")
    past = room.panel.get_by_label("Its past jobs")
    expect(past.locator(".id")).to_have_text(["done", "ancient"])
    past.get_by_role("button", name="done").click()
    room.press("Copy link")
    room.says("The link is copied.")
    assert room.page.evaluate("navigator.clipboard.readText()") == room.page.url
    room.page.reload()
    expect(room.fact("Name")).to_have_text("Ada Park")

    room.row("left").click()
    room.press("Try again", "Try them all")
    room.says("Still no server can take request left.")
    pool.release("left-too")
    pool.release("ride")
    expect(room.ids("unserved")).to_have_text(["left"])
    room.press("Try again")
    room.says("Request left goes to cab-7.")
