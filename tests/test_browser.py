"""The report in a real Chromium, on a desk and on a phone."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import rmgraph

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")]
FLAGS = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)

NAME = "<i>pool &amp; <img src=x onerror=window.ran=1>"
IDS = [
    "<script>window.ran=1</script>",
    '"><img src=missing.png onerror="window.ran=1">',
    "<b>$x$</b> &amp; %{x}",
]
PLACES = [(0, 0), (4, 3), (9, 1)]
WIDTHS = [1_200, 375]


@pytest.fixture(scope="module")
def browser():
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS.split()) as chromium,
    ):
        yield chromium


@pytest.fixture
def visit(browser):
    """Opens a page. On a phone its content policy is off, so that only the escaping protects it."""
    visited = []

    def open_page(url, width):
        page = browser.new_page(viewport={"width": width, "height": 800}, bypass_csp=width < 800)
        page.set_default_timeout(120_000)
        fetched, errors = [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(url)
        page.locator(".scatterlayer .point").first.wait_for()
        visited.append((page, url.partition("?")[0], fetched, errors))
        return page

    expect.set_options(timeout=60_000)
    yield open_page
    for page, home, fetched, errors in visited:
        assert ([url for url in fetched if not url.startswith(home)], errors) == ([], [])
        assert page.evaluate("['ran' in window, document.documentElement.scrollWidth > innerWidth]") == [
            False,
            False,
        ]
        page.close()


def point_at(page, index):
    """Move the pointer to one mark of the map."""
    mark = page.locator("[aria-label=Map] .scatterlayer .point").nth(index)
    page.locator("[aria-label=Map]").scroll_into_view_if_needed()
    box = mark.bounding_box()
    centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*centre)
    return centre


@pytest.mark.parametrize("width", WIDTHS)
def test_the_report_draws_offline_and_ids_stay_text(visit, tmp_path, width):
    with rmgraph.connect(tmp_path / "pools.db", NAME) as pool:
        pool.ingest(zip(IDS, PLACES, strict=True))
        pool.match_all((id, (x + 1, y + 1)) for id, (x, y) in zip(IDS, PLACES, strict=True))
        rmgraph.report(pool, tmp_path / "page.html")
    page = visit((tmp_path / "page.html").as_uri(), width)
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    expect(page.locator("h1")).to_have_text(f"Pool {NAME}")
    for index, id in enumerate(IDS):
        point_at(page, index)
        expect(page.locator(".hovertext")).to_contain_text(f"got {id}")
