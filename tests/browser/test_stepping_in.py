"""What an operator can do in the control room."""

import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.browser.room import TABLET

pytestmark = pytest.mark.slow

FLEET = {"a": (59.90, 10.70), "b": (59.92, 10.74), "c": (59.94, 10.80)}
PICKUP = (59.905, 10.71)


def holder(pool, id):
    return pool.explain(id).decision.server


def test_a_click_explains_a_request_and_it_can_be_assigned_and_withdrawn(pool, enter):
    pool.ingest(FLEET, metric="geo", speed=10)
    pool.match("ride", PICKUP)
    room = enter()
    room.click(PICKUP)
    expect(room.page.locator("#why")).to_have_text("a was the nearest free server that could take it.")
    expect(room.fact("Drive to pickup")).to_have_text("1 min · 788 m")
    expect(room.page.locator(".candidates .note")).to_have_text(["4 min · 2.36 km", "11 min · 6.36 km"])

    room.button("Assign to c").click()
    expect(room.notices).to_have_text("Request ride goes to c.")
    expect(room.page.locator("#why")).to_have_text("An operator chose c.")
    assert holder(pool, "ride") == "c"

    # The candidates hold still under the pointer.
    expect(room.page.locator(".candidates .id")).to_have_text(["b", "c"])
    room.page.mouse.move(0, 0)
    expect(room.page.locator(".candidates .id")).to_have_text(["a", "b"])

    # The same server again, after it has declined, is no replay.
    pool.decline("ride", "c")
    expect(room.page.locator(".candidates li").filter(has_text="declined")).to_contain_text("c")
    room.button("Assign to c").click()
    expect(room.page.locator(".notice.warning")).to_contain_text("declined")
    assert holder(pool, "ride") == "c"

    other = room.page.get_by_label("Another server")
    other.fill("nobody")
    other.press("Enter")
    expect(room.page.locator(".notice.error")).to_contain_text("has no server 'nobody'")
    other.fill("B")
    other.press("Enter")
    expect(room.ids("busy")).to_have_text(["b"])

    room.button("Withdraw").click()
    room.button("Keep it").click()
    assert len(pool.requests()) == 1
    room.button("Withdraw").click()
    expect(room.page.get_by_role("dialog")).to_contain_text("as cancelled? Then b is free again.")
    room.button("Withdraw it").click()
    expect(room.panel.locator(".state")).to_have_text("Cancelled")
    expect(room.button("Withdraw")).to_be_hidden()
    assert (pool.requests(), pool.export()[0].stage) == ([], "cancelled")


def test_a_tablet_pauses_and_resumes_a_server_and_books_a_request_on_the_map(pool, enter):
    pool.ingest(FLEET, metric="geo", lead=600)
    room = enter(TABLET, has_touch=True, timezone_id="Asia/Tokyo", locale="en-GB")
    room.page.touchscreen.tap(*room.pixel(FLEET["b"]))
    room.button("Pause").tap()
    expect(room.ids("paused")).to_have_text(["b"])
    assert pool.servers("b").state == "paused"
    room.button("Resume").tap()
    expect(room.ids("free")).to_have_text(["a", "b", "c"])
    assert [row.event.by_operator for row in pool.log() if row.event.kind != "add"] == [True, True]

    room.button("New request").tap()
    room.page.touchscreen.tap(*room.pixel((59.915, 10.745)))
    expect(room.page.locator(".candidates .id")).to_have_text(["b", "a", "c"])
    pickup_at = 60 * (time.time() // 60 + 90)
    in_tokyo = datetime.fromtimestamp(pickup_at + 9 * 3_600, UTC).strftime("%Y-%m-%dT%H:%M")
    given = {"Id": "fare", "Needs": "ramp, van", "Priority": "2", "Note": "Back door"}
    room.fill(given | {"Pickup time, if not now": in_tokyo})
    room.press("Send request", "Go on")  # though no server has those tags
    expect(room.ids("booked")).to_have_text(["fare"])
    expect(room.fact("Note")).to_have_text("Back door")
    expect(room.fact("Booked for")).to_contain_text(in_tokyo[-5:])
    (fare,) = pool.requests()
    assert fare.location == pytest.approx((59.915, 10.745), abs=5e-4)
    assert (fare.needs, fare.priority, fare.pickup_at) == (("ramp", "van"), 2, pickup_at)


def test_a_request_whose_answer_was_lost_can_be_sent_again(pool, enter):
    def lose_answer(route):
        route.fetch()
        route.abort()

    pool.ingest({"a": (0, 0, 0), "b": (4, 4, 4)})
    room = enter()
    expect(room.page.locator("#credit")).to_have_text("The map shows x and y.")
    room.page.route("**/events", lose_answer, times=1)
    room.button("New request").click()
    room.click((1, 3))
    room.page.keyboard.type("2\n")  # the map has left z to be typed
    expect(room.notices).to_contain_text("It is safe to try again.")
    room.button("Send request").click()
    expect(room.notices).to_contain_text("goes to")
    (only,) = pool.requests()
    assert only.location == pytest.approx((3, 1, 2), abs=0.05)


def test_the_keyboard_alone_does_everything(pool, enter):
    def press(*keys):
        for key in keys:
            room.page.keyboard.press(key)

    def tab_to(target):
        expect(target).to_be_enabled()
        for _ in range(40):
            if target.evaluate("target => target === document.activeElement"):
                break
            press("Tab")
        expect(target).to_be_focused()

    pool.ingest({"a": (0, 0), "b": (10, 10), "c": (10, 0)})
    room = enter()
    press("n")
    tab_to(room.field("Id"))
    press("x")
    tab_to(room.button("Send request"))
    press("m", "Enter")
    expect(room.field("Destination")).to_be_focused()
    press("Enter")
    expect(room.ids("running")).to_have_text(["x"])
    assert pool.requests()[0].location == pytest.approx((5, 5), abs=0.1)

    free = room.page.locator(".candidates .id").first.inner_text()
    tab_to(room.button(f"Assign to {free}"))
    press("Enter")
    expect(room.ids("busy")).to_have_text([free])
    tab_to(room.button("Withdraw"))
    press("Enter", "Tab", "Enter")
    expect(room.ids("free")).to_have_text(["a", "b", "c"])

    press("Escape")
    expect(room.panel).to_be_hidden()
    tab_to(room.row("a"))
    press("ArrowDown", "Enter", "Tab", "Tab", "Enter")
    expect(room.ids("paused")).to_have_text(["b"])
    press("/", "c", "ArrowDown", "Enter")
    expect(room.panel.locator("h2")).to_have_text("Server c")
    press("Escape")
    expect(room.row("c")).to_be_focused()


def test_the_read_token_sees_everything_and_no_control(pool, enter):
    pool.ingest(FLEET, metric="geo")
    pool.match("ride", PICKUP)
    room = enter(token="RMGRAPH_READ_TOKEN")
    room.row("ride").click()
    room.page.keyboard.press("n")
    expect(room.page.locator(".candidates .id")).to_have_text(["b", "c"])
    expect(room.panel.locator("button, input")).to_have_text(["✕", "a", "Copy link", ""])
    expect(room.page.get_by_text("Read-only")).to_be_visible()
    room.row("b").click()
    expect(room.panel).to_contain_text("Past jobs")
    expect(room.panel.locator("button, input")).to_have_text(["✕", ""])
    expect(room.page.locator("nav button:visible")).to_have_text(["Today"])
