"""What the control room shows, and how it keeps up with its pool."""

import itertools
import math
import re
import time
from functools import partial

import numpy as np
import pytest
from playwright.sync_api import expect

import rmgraph
from rmgraph import Add, Move, Request
from rmgraph.local_neo4j.waiting import wait_until
from rmgraph.metrics.sources import Costs
from tests.browser.room import DESK, MARKUP, PHONE, TABLET
from tests.faults.jobs import LIMIT
from tests.streets.maps import at, write

pytestmark = pytest.mark.slow

ALARM = re.compile("alarm")


def test_requests_pass_through_the_lists_as_the_feed_tells(pool, enter):
    pool.ingest({"a": (0, 0), "b": (10, 10)}, patience=600, accept_within=600, lead=60)
    room = enter()
    asked = []
    room.page.on("request", lambda request: asked.append(request.url))

    pool.match("first", (2, 0))
    pool.match("picky", (5, 5), needs=["ramp"])
    pool.match("later", (8, 2), pickup_at=time.time() + 7_300)
    expect(room.ids("booked")).to_have_text(["later"])
    expect(room.row("later")).to_contain_text("in 2 h 01")
    expect(room.ids("offered")).to_have_text(["first"])
    expect(room.ids("waiting")).to_have_text(["picky"])
    expect(room.ids("busy")).to_have_text(["a"])
    expect(room.page).to_have_title(f"(1) {pool.name} · rmgraph")
    marks = [((0, 0), "busy"), ((10, 10), "free"), ((0, 2), "offered"), ((5, 5), "waiting")]
    assert wait_until(lambda: all(room.shows(*mark) for mark in marks), LIMIT)

    pool.decline("first", "a")
    pool.accept("first", "b")
    expect(room.ids("running")).to_have_text(["first"])
    expect(room.ids("free")).to_have_text(["a"])
    pool.move("b", (2, 8))
    assert wait_until(lambda: room.shows((8, 2), "busy") and room.paint((4, 2)), LIMIT)  # and its line
    assert room.paint((10, 10)) is None

    pool.release("first", (9, 9))
    pool.retire("a")
    pool.add("van", (5, 6), tags=["ramp"])
    expect(room.ids("offered")).to_have_text(["picky"])
    expect(room.ids("free")).to_have_text(["b"])
    expect(room.ids("ended")).to_have_text(["first"])
    assert wait_until(lambda: room.shows((9, 9), "free") and not room.paint((4, 2)), LIMIT)
    assert [url for url in asked if url.endswith("/view")] == []  # it never read the whole pool again


def test_a_trip_shows_its_times_its_places_a_late_server_and_how_it_has_ended(pool, enter):
    pool.ingest({"a": (0, 0), "b": (900, 900)}, speed=1)
    pool.match("earlier", (0, 0))
    pool.pickup("earlier")  # so `a` is known to report its stages
    pool.release("earlier")
    pool.match("ride", (240, 0), to=(240, 600))
    room = enter()
    note, holder = room.row("ride").locator(".note"), room.panel.locator(".holder")
    expect(note).to_have_text("a · 4 min away")
    room.row("ride").click()
    expect(room.page.locator(".place-name")).to_have_text(["Pickup", "Destination"])
    room.field("Follow on the map").check()

    pool.move("a", (-360, 0))
    expect(holder).to_contain_text("10 min away")
    expect(note).to_have_text("a · 10 min away")
    expect(room.row("ride").locator(".badge")).to_have_text("6 min late")
    expect(room.row("ride")).to_have_class(ALARM)
    expect(room.figure("Late")).to_have_class(ALARM)
    box = room.page.locator("#map").bounding_box()
    middle = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert wait_until(lambda: math.dist(room.pixel((0, -360)), middle) < 4, LIMIT)

    pool.pickup("ride")
    expect(note).to_have_text("a · on board · 10 min to go")
    expect(room.row("ride").locator(".badge")).to_be_hidden()
    expect(room.fact("Destination")).to_have_text("240, 600")
    expect(room.page.locator("#timeline dd")).to_have_text(["Ordered: on the way · a", "On board · a"])
    expect(room.page.locator(".place-name")).to_have_text(["Pickup", "Destination"])

    ordered = pool.match("absent", (900, 900)).time
    pool.release("absent", outcome="no_show")
    assert pool.arrive("absent", time=ordered).status == "at_pickup"  # this comes after the end
    pool.release("ride")
    expect(room.page.locator("#ended .note")).to_have_text(["completed · a", "no-show · b", "completed · a"])


def test_long_waits_lapsed_offers_and_silent_servers_stand_out(pool, enter, tmp_path):
    then = time.time() - 400
    with rmgraph.connect(tmp_path / "past.db") as past:  # where no service ticks it
        past.create("euclidean", patience=3_600, accept_within=200, silent_after=300)
        past.send_many([Add(id, (k, k), time=then) for k, id in enumerate(["slow", "next", "mute"])])
        past.add("gone", (9, 0), time=then)
        past.match("stranded", (9, 1), assign_to="gone", time=then)
        past.accept("stranded", "gone", time=then)
        past.match("old", (2, 0), needs=["ramp"], time=then)
        past.match("lapsing", (0, 0.3), time=then)
        past.send_many([Move("slow", (0, 0), time=then + 190), Move("next", (1, 1), time=then + 190)])
        past.match("new", (0, 2), needs=["ramp"])
        past.copy(pool)
    # The device's clock is a day slow, and the ages are right all the same.
    room = enter()
    room.page.clock.set_system_time(time.time() - 86_400)
    room.page.reload()

    expect(room.ids("waiting")).to_have_text(["old", "new"])
    expect(room.row("old").locator(".time")).to_have_text(re.compile(r"^[678]:\d\d$"))
    expect(room.row("old")).to_have_class(ALARM)
    expect(room.row("new")).not_to_have_class(ALARM)
    expect(room.figure("Longest wait")).to_have_class(ALARM)
    expect(room.row("lapsing").locator(".badge")).to_have_text("lapsed")
    expect(room.row("slow").locator(".badge")).to_have_text("lapsed")
    expect(room.row("mute")).to_have_class(ALARM)
    assert wait_until(lambda: room.shows((0, 2), "alarm") and room.shows((2, 2), "silent"), LIMIT)

    expect(room.row("stranded").locator(".badge")).to_have_text("silent")
    expect(room.row("stranded")).to_have_class(ALARM)

    # An operator's word is no sign of life.
    room.row("mute").click()
    room.press("Pause")
    expect(room.panel.locator(".state")).to_have_text("Pausedsilent")
    room.press("Resume")
    room.says("mute is still silent")
    expect(room.panel.locator(".state")).to_have_text("Silent")
    expect(room.fact("Last heard")).to_have_text(re.compile(r"^[678]:\d\d ago$"))

    pool.move("mute", (2, 2))
    expect(room.figure("Silent").locator("dd")).to_have_text("1")
    expect(room.row("mute")).not_to_have_class(ALARM)


def test_a_fleet_that_joins_an_empty_pool_comes_into_view_and_can_be_searched(pool, enter):
    pool.create("geo")
    room = enter()
    # It stands on both sides of the date line, and has more ids than one address can name.
    pool.ingest({f"cab-number-{k}": (-17 + k / 1e4, 179.99 if k % 2 else -179.99) for k in range(600)})
    expect(room.figure("Free")).to_contain_text("600 of 600")
    assert wait_until(lambda: room.zoom() > 10, LIMIT)
    expect(room.ids("free")).to_have_count(6)
    room.button("Show more (594)").click()
    expect(room.ids("free")).to_have_count(56)

    pool.match("done", (-17, 179.99))
    pool.release("done")
    pool.match("ride", (-17, -179.99), assign_to="cab-number-598")
    room.search("NUMBER-598")
    expect(room.page.locator(".row .id")).to_have_text(["ride", "cab-number-598"])
    for id, text in (
        ("CAB-NUMBER-7", "Server cab-number-7"),
        ("DONE", "Completed"),
        ("nobody", "no such request"),
    ):
        room.search(id, "Enter")
        expect(room.panel).to_contain_text(text)


def test_users_text_stays_text_even_without_the_content_policy(pool, enter):
    ids = [*MARKUP, "..", "__proto__"]
    pool.create("euclidean", patience=600)
    pool.send_many([Add(id, (k, k), tags=["<u>"], data={id: id}) for k, id in enumerate(ids)])
    room = enter(bypass_csp=True)
    pool.send_many([Request(id, (k, k + 0.5), data={id: id}) for k, id in enumerate(ids)])
    expect(room.ids("running")).to_have_text(ids[::-1])
    expect(room.page.locator(".label")).to_have_text(ids)
    for k, id in enumerate(ids):
        assert wait_until(partial(room.has_tooltip, (k, k), f"{id} · busy"), LIMIT)
        room.click((k, k))
        expect(room.panel.locator("h2")).to_have_text(f"Server {id}")
        expect(room.panel.locator("dd").last).to_have_text(id)
        room.panel.get_by_role("button", name=id).click()
        expect(room.panel).to_contain_text(f"{id} was the nearest")
        room.button("Withdraw").click()
        room.button("Withdraw it").click()
        expect(room.notices).to_have_text(f"Request {id} has ended as cancelled.")
    assert room.page.locator("body :is(b, u, img, script)").count() == 0


def test_no_part_covers_another_at_any_width_and_the_map_keeps_its_zoom(pool, enter):
    pool.ingest({"a" * 200: (0, 0), "a" * 199 + "b": (10, 10)})
    pool.match("r" * 200, (1, 1))
    room = enter()
    room.page.mouse.move(*room.pixel((5, 5)))
    before = room.zoom()
    room.page.mouse.wheel(0, -300)
    assert wait_until(lambda: room.zoom() > before, LIMIT)
    for id in ("a" * 200, "a" * 199 + "b"):  # they are cut in the middle
        expect(room.row(id).locator(".id > span").last).to_have_text(id[-6:])
        expect(room.row(id).locator(".id > span").last).to_be_in_viewport(ratio=0.9)
    room.row("r" * 200).click()
    expect(room.page.locator(".place-name")).to_have_text("Pickup")
    zoomed = room.zoom()
    for width in (TABLET, DESK, PHONE, 1_024):
        room.page.set_viewport_size({"width": width, "height": 800})
        parts = ["map", "panel"] if width == PHONE else ["map", "panel", "requests", "servers"]
        boxes = [room.page.locator(f"#{id}").bounding_box() for id in parts]
        assert all(box["width"] >= 300 and box["x"] + box["width"] <= width for box in boxes)
        assert not any(itertools.starmap(overlap, itertools.combinations(boxes, 2)))
        assert wait_until(lambda: room.shows((0, 0), "busy"), LIMIT)
        assert room.zoom() == zoomed
        expect(room.panel.locator(".holder")).to_be_visible()


def overlap(one, other):
    sides = (("x", "width"), ("y", "height"))
    return all(one[at] < other[at] + other[size] and other[at] < one[at] + one[size] for at, size in sides)


def test_a_network_has_its_streets_its_credit_and_its_strays(pool, enter, tmp_path):
    pool.ingest({"a": at(1, 1), "b": at(5, 3), "lost": at(1, 2)}, network=write(tmp_path))
    room = enter()
    assert wait_until(lambda: room.paint(at(3, 1), "tile") and room.paint(at(5, 2), "tile"), LIMIT)
    assert room.paint(at(3, 2), "tile") is None
    expect(room.page.locator("#credit")).to_have_text("© OpenStreetMap contributors (data under the ODbL)")
    expect(room.page.locator("#credit a")).to_have_attribute(
        "href", "https://www.openstreetmap.org/copyright"
    )
    for meaning in ("Off the map", "Long wait", "Drop-off", "Blocked"):
        expect(room.page.locator("#legend")).to_contain_text(meaning)
    pool.move("lost", at(50, 1))
    expect(room.ids("away")).to_have_text(["lost"])
    pool.move("lost", at(1, 2))
    expect(room.ids("free")).to_have_text(["a", "b", "lost"])

    room.button("New request").click()
    room.field("Pickup").fill("0.001, 0.5")
    room.button("Send request").click()
    expect(room.page.locator(".notice.error")).to_contain_text("far from any road")


def test_a_line_shows_its_requests_above_it_and_its_standby_places(pool, enter):
    pool.create("line", learn=True)
    pool.send_many([Request(f"past-{k}", 900 + k) for k in range(30)])
    pool.ingest({"near": 0, "far": -1_000, "end": 1_200})
    pool.pause("end")
    pool.match("ride", -800)
    (advice,) = pool.standby()
    room = enter()
    assert wait_until(lambda: room.shows((0, 0), "free") and room.shows((70, -800), "busy"), LIMIT)
    place = (0, *advice.location)
    assert room.paint(place) is None
    room.page.get_by_label("Standby places").check()
    assert wait_until(lambda: room.paint(place), LIMIT)
    room.page.get_by_label("Standby places").uncheck()
    assert wait_until(lambda: not room.paint(place), LIMIT)


def test_a_cost_table_has_no_map_and_all_else_works(pool, enter):
    table = Costs(["north", "south"], ["mill", "port"], np.array([[1.0, 9.0], [7.0, 2.0]]))
    pool.ingest({"a": "north", "b": "south"}, costs=table)
    room = enter(TABLET)
    expect(room.page.locator("#map")).to_be_hidden()
    room.button("New request").click()
    room.field("Pickup").fill("port")
    expect(room.page.locator(".candidates li")).to_have_text(["b2", "a9"])
    room.button("Send request").click()
    room.button("Assign to a").click()
    expect(room.page.locator("#running .note")).to_have_text("a · 9 · port")
