"""The operator's job on a phone."""

import pytest
from playwright.sync_api import expect

from rmgraph import Request
from tests.browser.room import PHONE

pytestmark = pytest.mark.slow

PICKUP, DESTINATION = (39.29, -76.61), (39.30, -76.59)


@pytest.fixture
def phone(enter):
    return lambda: enter(PHONE, has_touch=True, is_mobile=True)


def test_a_radio_cab_joins_drives_its_trips_and_retires(pool, phone):
    def stage_after(*buttons, is_now):
        room.press(*buttons)
        expect(room.panel.locator(".state")).to_contain_text(is_now)

    pool.create("geo", speed=10, accept_within=600, silent_after=600)
    room = phone()
    room.press("New server")
    room.fill({"Id": "radio", "Place": "39.28, -76.62", "Tags": "ramp"})
    room.press("Add server")
    room.says("Server radio has joined the fleet.")
    heard = pool.servers("radio").last_seen

    room.press("New request")
    room.fill({"Id": "ride", "Pickup": "39.29, -76.61", "Destination": "39.3, -76.59"})
    stage_after("Send request", is_now="Offered")
    stage_after("Accepted", is_now="On the way")
    stage_after("At pickup", is_now="At the pickup")
    stage_after("On board", is_now="On board")
    expect(room.button("No-show")).to_be_disabled()
    room.press("Edit")
    expect(room.field("Pickup")).to_be_disabled()
    room.fill({"Note": "Pays cash"})
    room.press("Save")
    expect(room.fact("Note")).to_have_text("Pays cash")
    stage_after("Complete", "Complete it", is_now="Completed")
    radio = pool.servers("radio")
    assert (radio.state, radio.location, radio.tags, radio.last_seen) == (
        "free",
        DESTINATION,
        ("ramp",),
        heard,
    )

    pool.match("absent", PICKUP)
    room.search("absent", "Enter")
    stage_after("No-show", "End it", is_now="No-show")

    room.press("Today")
    for name, value in {"Requests": "2", "Served": "1", "Mean wait": "under 1 min", "Lost": "1"}.items():
        expect(room.panel.locator(f"tr:has(th:text-is('{name}')) td").first).to_have_text(value)

    room.search("radio", "Enter")
    stage_after("Retire", "Retire it", is_now="Not in the fleet")
    assert pool.servers("radio").state == "retired"


def test_rows_hold_still_and_the_panel_and_the_alarms_are_in_sight(pool, phone):
    pool.ingest({f"cab-{k}": (k, k) for k in range(12)}, patience=600)
    pool.send_many([Request(f"ride-{k}", (k, k)) for k in range(6)])
    room = phone()
    expect(room.ids("running")).to_have_count(6)
    last = room.row("cab-5")
    last.scroll_into_view_if_needed()
    before = last.bounding_box()

    pool.release("ride-0")
    pool.match("picky", (1, 1), needs=["ramp"])
    expect(room.figure("Waiting").locator("dd")).to_have_text("1")
    expect(room.page.locator("#running .left .id")).to_have_text(["ride-0"])
    assert last.bounding_box() == before
    room.press("Update the lists")
    expect(room.ids("waiting")).to_have_text(["picky"])

    last.tap()
    expect(room.button("Pause")).to_be_in_viewport(ratio=1)
    expect(room.page.locator("#map")).to_be_in_viewport(ratio=1)
    room.press("Close")
    last.scroll_into_view_if_needed()
    pool.drop()
    expect(room.page.locator("#connection")).to_have_text("Not connected")
    for alarm in (room.page.get_by_role("alert"), room.page.locator("#connection"), room.figure("Silent")):
        expect(alarm).to_be_in_viewport(ratio=1)
