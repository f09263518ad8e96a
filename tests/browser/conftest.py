from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

import rmgraph
from benchmarks.page import CHROMIUM_FLAGS
from tests.browser.room import DESK, Room
from tests.serving import require, serving

TOKENS = {"RMGRAPH_TOKEN": "s3cret", "RMGRAPH_READ_TOKEN": "l00k"}


@pytest.fixture(scope="package")
def browser():
    expect.set_options(timeout=60_000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=require("chromium"), args=CHROMIUM_FLAGS) as chromium,
    ):
        yield chromium


@pytest.fixture
def visit(browser):
    """Opens a page. Afterwards no script may have failed, nor any that a user's text holds have run.

    Nothing may have been loaded from beyond its own address and `also_from`, or be wider than the window.
    Pages with one `context` are tabs of one browser.
    """
    visited = []

    def open_page(url, width=DESK, also_from=(), context=None, **options):
        window = {"width": width, "height": 800}
        page = (context or contexts.enter_context(browser.new_context(viewport=window, **options))).new_page()
        page.set_default_timeout(60_000)
        homes = (url.partition("?")[0], "data:", *also_from)
        faults = []
        page.on("request", lambda request: request.url.startswith(homes) or faults.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: is_fault(message) and faults.append(message.text))
        page.goto(url)
        visited.append((page, faults))
        return page

    with ExitStack() as contexts:
        yield open_page
        for page, faults in visited:
            assert faults == []
            assert not page.evaluate("'ran' in window")
            assert not page.evaluate("document.documentElement.scrollWidth > innerWidth")


def is_fault(message):
    """Chromium also logs each refusal of the service's, which some tests ask for."""
    is_refusal = message.text.startswith("Failed to load resource") and "/pools" in message.location["url"]
    return message.type == "error" and not is_refusal


@pytest.fixture(scope="package")
def room_store(tmp_path_factory):
    return tmp_path_factory.mktemp("room") / "pools.db"


@pytest.fixture(scope="package")
def service(room_store):
    with serving(room_store, **TOKENS) as running:
        yield running


@pytest.fixture
def pool(room_store, pool_name):
    """Not yet made. The test writes to it as another process would."""
    with rmgraph.connect(room_store, pool_name) as connected:
        yield connected


@pytest.fixture
def enter(visit, service, pool):
    """Opens the control room of the test's pool, and waits until it is live."""

    def open_room(width=DESK, token="RMGRAPH_TOKEN", **options):
        login = {"username": "operator", "password": TOKENS[token]}
        room = Room(visit(f"{service.url}?pool={pool.name}", width, http_credentials=login, **options))
        room.wait_until_live()
        return room

    return open_room
