"""The rider's page, at a phone's width."""

import re
import time

import pytest
from playwright.sync_api import expect

import rmgraph
from tests.browser.room import PHONE, Room
from tests.helpers import shared
from tests.service.phones import SECRETS, Firm
from tests.serving import serving

pytestmark = pytest.mark.slow

CAB, PICKUP, DESTINATION = (39.2830, -76.5880), (39.2890, -76.5950), (39.2975, -76.5935)
PLATE = {
    "public": {"car": "Grey estate", "plate": "<img src=x onerror='ran=1'>"},
    "licence": "secret-licence",
}
COUNT_BYTES = """window.loaded = 0;
new PerformanceObserver((found) => found.getEntries().forEach((each) => (loaded += each.transferSize)))
    .observe({entryTypes: ["navigation", "resource"]});"""


def at(place):
    return {"lat": place[0], "lon": place[1]}


def open_link(visit, firm, id):
    """The page's clock is the test's, so that it need not wait between its questions."""
    page = visit(firm.service.url + firm.link("track", firm.rider(id))[1:], PHONE)
    page.add_init_script(COUNT_BYTES)
    page.clock.install()
    page.reload()
    return page


def shows(page, selector, words):
    for _ in range(300):
        if page.locator(selector).is_visible() and words in page.locator(selector).inner_text():
            return
        page.clock.fast_forward(4_000)
        page.wait_for_timeout(100)
    expect(page.locator(selector)).to_contain_text(words, timeout=1)


def test_a_rider_follows_a_whole_ride_on_a_citys_streets(visit, tmp_path):
    with rmgraph.connect(tmp_path / "pools.db", "city") as pool:
        pool.create(network=shared("data/osm/baltimore.osm.pbf"), accept_within=600)
        pool.add("cab-7", CAB, data=PLATE)
        pool.match("order", PICKUP, to=DESTINATION)

    with serving(pool.store, **SECRETS) as service:
        firm = Firm(service, "city", metric=None)
        page = open_link(visit, firm, "order")
        shows(page, "h1", "We are finding you a cab")
        expect(page.locator("#ground path")).to_have_attribute("d", re.compile("(M[^M]+){300}"))
        assert ("cab-7" in page.content(), page.locator(".cab").count()) == (False, 0)
        expect(page.locator("#credit a")).to_have_text("© OpenStreetMap contributors (ODbL)")

        firm.do("accept", "order", firm.driver("cab-7"))
        shows(page, "header", "It will be there in about")
        shows(page, "#cab", "cab-7 · Grey estate · <img")
        expect(page.locator("#marks .cab")).to_be_in_viewport()
        page.screenshot(path=tmp_path / "on-the-way.png")
        service.child.terminate()
        shows(page, "#alarm", "The connection is lost")
        page.screenshot(path=tmp_path / "lost.png")

    with serving(pool.store, "--port", service.port, **SECRETS):
        firm.do("move", "cab-7", firm.driver("cab-7"), **at(PICKUP))
        for event, words in [
            ("arrive", "Your cab has arrived"),
            ("pickup", "You will be there in about"),
            ("release", "Your ride has ended"),
        ]:
            firm.do(event, "order", firm.driver("cab-7"))
            shows(page, "header", words)
            page.screenshot(path=tmp_path / f"{event}.png")
    expect(page.locator("#alarm")).to_be_hidden()
    assert ("cab-7" in page.content(), "secret-licence" in page.content()) == (False, False)
    assert 50_000 < page.evaluate("loaded") < 500_000


def test_the_page_says_how_else_an_order_can_stand_and_keeps_its_token_from_the_tile_server(visit, tmp_path):
    tiles = "https://tiles.example/"
    with serving(tmp_path / "pools.db", "--tiles", tiles + "{z}/{x}/{y}.png", **SECRETS) as service:
        firm = Firm(service, "town", lead=600, speed=8)
        firm.do("add", "cab-7", **at(CAB))
        firm.do("request", "later", **at(PICKUP), pickup_at=time.time() + 3 * 86_400)
        firm.do("request", "now", **at(PICKUP))
        firm.do("request", "one too many", **at(PICKUP))
        page = visit("data:,", PHONE, also_from=(service.url, tiles))
        asked = []
        page.route(f"{tiles}**", lambda route: (asked.append(route.request.all_headers()), route.fulfill()))

        def says(id, words):
            page.goto(service.url + firm.link("track", firm.rider(id))[1:])
            expect(page.locator("h1")).to_have_text(words)
            expect(page.locator("#ground image").first).to_be_attached()

        says("later", "Your ride is booked")
        says("one too many", "No cab is free")
        firm.do("release", "later")
        says("later", "Your ride was cancelled")
        says("now", "Your cab is on its way")
        expect(page.locator("#detail")).to_contain_text("It will be there in")
        with rmgraph.connect(tmp_path / "pools.db", "town") as pool:
            pool.configure(silent_after=1)
        expect(page.locator("#detail")).to_contain_text("We have not heard from the cab")
        firm.do("release", "now", outcome="no_show")
        says("now", "Your driver could not find you")
        assert {headers["referer"] for headers in asked} == {service.url}


def test_the_link_that_an_operator_copies_opens_that_riders_page(visit, tmp_path):
    with serving(tmp_path / "pools.db", **SECRETS) as service:
        firm = Firm(service, "town")
        firm.do("add", "cab-7", **at(CAB))
        firm.do("request", "order", **at(PICKUP))
        login = {"username": "operator", "password": SECRETS["RMGRAPH_TOKEN"]}
        room = Room(
            visit(service.url, http_credentials=login, permissions=["clipboard-read", "clipboard-write"])
        )
        room.row("order").click()
        room.press("Copy the rider's link")
        room.says("The rider's link is copied.")
        link = room.page.evaluate("navigator.clipboard.readText()")
        riders = visit(link, PHONE, also_from=(service.url,))
        expect(riders.locator("#cab")).to_contain_text("cab-7")
