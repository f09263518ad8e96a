"""How the control room finds its pool and its street map, and finds the service again."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

import rmgraph
from tests.browser.room import Room
from tests.faults.jobs import LIMIT
from tests.serving import serving

pytestmark = pytest.mark.slow

TILE = b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'
NOTE_BEHIND = """new MutationObserver(() => {
    if (document.getElementById("connection")?.textContent === "Behind") localStorage.behind = "yes";
}).observe(document, {childList: true, subtree: true})"""


def test_the_page_waits_for_a_pool_and_outlasts_its_service_and_its_pool(visit, tmp_path):
    store = tmp_path / "pools.db"
    with rmgraph.connect(store, "day") as day, rmgraph.connect(store, "<b>night & ?#") as night:
        with serving(store) as service:
            room = Room(visit(service.url))
            trouble = room.page.get_by_role("alert")
            expect(trouble).to_contain_text("This store has no pool yet")
            day.ingest({"a": 0, "b": 5})
            room.wait_until_live()
            night.ingest({"owl": (1, 1)})
            service.child.terminate()
            expect(room.page.locator("#connection")).to_have_text("Not connected")
            expect(trouble).to_contain_text("What you see is from")
            assert service.child.wait(LIMIT) == 0
        day.match("missed", 1)
        with serving(store, "--port", service.port):
            room.wait_until_live()
            expect(room.ids("running")).to_have_text(["missed"])

            day.drop()
            expect(trouble).to_contain_text("no pool 'day'")
            day.ingest({"new": (59.9, 10.7)}, metric="geo")
            expect(room.page.locator(".row .id")).to_have_text(["new"])

            room.page.get_by_label("Pool").focus()
            room.page.get_by_label("Pool").select_option(night.name)
            expect(room.page.locator(".row .id")).to_have_text(["owl"])


def test_more_tabs_than_the_browser_has_connections_all_keep_up(pool, enter):
    pool.ingest({"a": 0})
    first = enter()
    first.page.evaluate(NOTE_BEHIND)
    first.page.context.add_init_script(NOTE_BEHIND)
    tabs = [first, *(enter(context=first.page.context) for _ in range(5))]
    pool.match("ride", 1)
    for tab in tabs:
        expect(tab.ids("running")).to_have_text(["ride"])
        tab.wait_until_live()
    assert first.page.evaluate("localStorage.behind") == "yes"  # one of them said so meanwhile


def test_a_hidden_tab_keeps_its_title_without_a_feed(pool, enter):
    pool.ingest({"a": 0}, patience=600)
    room = enter()
    # Chromium without a screen hides no tab by itself.
    with room.page.expect_event("requestfailed", lambda request: "/log?" in request.url):
        room.page.evaluate("void Object.defineProperty(document, 'hidden', {value: true})")
    pool.match("picky", 1, needs=["ramp"])
    expect(room.page).to_have_title(f"(1) {pool.name} · rmgraph")


@contextmanager
def tile_server():
    """Yields its address, and the paths that it is asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/svg+xml")
            self.end_headers()
            self.wfile.write(TILE)

        def log_message(self, *given):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def image_sources(page):
    policy = page.request.get(page.url).headers["content-security-policy"]
    assert "http" not in policy.partition("img-src")[0]
    return policy.partition("img-src")[2].split()


def test_without_tiles_no_other_host_is_allowed(pool, enter):
    pool.ingest({"a": (59.9, 10.7)}, metric="geo")
    assert image_sources(enter().page) == ["data:"]


def test_the_demo_is_alive_on_a_street_map_and_leaves_no_pool(visit, tmp_path):
    credit = "<b>Maps</b> & more"
    with tile_server() as (origin, asked):
        flags = ["--demo", "--tiles", origin + "/{z}/{x}/{y}.svg?key=1", "--tiles-credit", credit]
        with serving(tmp_path / "pools.db", *flags) as service:
            room = Room(visit(service.url, also_from=[origin]))
            expect(room.page.locator(".leaflet-tile-loaded").first).to_be_visible()
            expect(room.page.locator("#credit")).to_have_text(credit)
            assert image_sources(room.page) == ["data:", origin]
            for state in ("booked", "running", "offered", "waiting"):
                expect(room.ids(state).first).to_contain_text("ride-")
            service.child.terminate()
            assert service.child.wait(LIMIT) == 0
    # The town is around 59.93 N, 10.76 E, which is 0.5299 of the way east and 0.2908 of the way south.
    zoom = int(asked[0].split("/")[1])
    assert f"/{zoom}/{int(0.5299 * 2**zoom)}/{int(0.2908 * 2**zoom)}.svg?key=1" in asked
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        assert pool.pools() == []
