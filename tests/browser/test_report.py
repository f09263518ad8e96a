"""The report in a real Chromium, on a desk and on a phone."""

import pytest
from playwright.sync_api import expect

import rmgraph
from tests.browser.room import DESK, MARKUP, PHONE

pytestmark = pytest.mark.slow

NAME = "<i>pool &amp; <img src=x onerror=window.ran=1>"
PLACES = [(0, 0), (4, 3), (9, 1)]


def point_at(page, index):
    """Move the pointer to one mark of the map."""
    mark = page.locator("[aria-label=Map] .scatterlayer .point").nth(index)
    page.locator("[aria-label=Map]").scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


@pytest.mark.parametrize("width", [DESK, PHONE])
def test_the_report_draws_offline_and_ids_stay_text(visit, tmp_path, width):
    with rmgraph.connect(tmp_path / "pools.db", NAME) as pool:
        pool.ingest(zip(MARKUP, PLACES, strict=True))
        pool.match_all((id, (x + 1, y + 1)) for id, (x, y) in zip(MARKUP, PLACES, strict=True))
        rmgraph.report(pool, tmp_path / "page.html")
    # On the phone its content policy is off, so that only the escaping protects it.
    page = visit((tmp_path / "page.html").as_uri(), width, bypass_csp=width == PHONE)
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    expect(page.locator("h1")).to_have_text(f"Pool {NAME}")
    for index, id in enumerate(MARKUP):
        point_at(page, index)
        expect(page.locator(".hovertext")).to_contain_text(f"got {id}")
    in_legend, on_map = (
        set(page.locator(f"[aria-label=Map] {marks}").evaluate_all("all => all.map(each => each.style.fill)"))
        for marks in (".legend .scatterpts", ".scatterlayer .point")
    )
    assert len(in_legend) > 1
    assert in_legend <= on_map
