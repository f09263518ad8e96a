import json
import os
import re
import sqlite3
from contextlib import closing
from html import unescape

import numpy as np
import pytest

import rmgraph
from rmgraph import InputError, metrics
from rmgraph.analysis.replay.compare import compare
from rmgraph.analysis.report import report
from rmgraph.analysis.report.saving import save
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.pages.projection import frame, project
from tests.helpers import named

RANDOM = np.random.RandomState(3)
TRAP = [-1.01, 1, 3, 7], [0, 1, 3, 7]
STREET = Roads(
    list("abc"),
    np.array([0, 1, 1, 2]),
    np.array([1, 0, 2, 1]),
    np.ones(4),
    np.array([[0.0, 0], [1, 0], [1, 1]]),
)


def text(html):
    return " ".join(re.sub(r"<style>.*?</style>|<script>.*</script>|<[^>]*>", " ", html, flags=re.S).split())


def pictures(html):
    found = re.findall(r'aria-label="([^"]*)" data-figure="([^"]*)"', html)
    return {name: json.loads(unescape(data)) for name, data in found}


def layers(html):
    return {layer["kind"]: layer for layer in pictures(html)["Map"]["layers"]}


@pytest.fixture
def pool(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        yield pool


def test_a_pools_page_has_its_costs_its_costly_region_and_its_verdict(connect, tmp_path):
    pool = connect()
    pool.ingest(named("s", np.c_[TRAP[0]]))
    pool.match_all(named("r", np.c_[TRAP[1]]))
    made = report(pool, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == made.html
    assert list(pictures(made.html)) == [
        "Demand",
        "Outcomes",
        "Map",
        "Cumulative cost",
        "Spread of distances",
    ]
    for words in ("RM 3.01", "Nearest free server 15.01", "hindsight 1.01", "Audit Passed", "Excess 1 r1"):
        assert words in text(made.html)


@pytest.mark.parametrize(
    ("servers", "requests", "metric", "words"),
    [
        (RANDOM.rand(9, 40), RANDOM.rand(7, 40), "euclidean", "40 dimensions are projected"),
        ([[1e30, 1e30]], [[1e30, 1e30]] * 2, "manhattan", "1 served, 1 unserved"),
        ([[90, 0], [89, 170]], [[89.5, -100]], "geo", "RM 55.66 km"),
        ([[0, 0], [1, 0]], [[1, 1]], STREET, "Metric: network"),
    ],
    ids=["many dimensions", "one far place", "pole", "roads"],
)
@pytest.mark.filterwarnings("error")
def test_every_kind_of_place_gets_a_map(servers, requests, metric, words):
    html = report(compare(servers, requests, metric=metric)).html
    assert "Map" in pictures(html)
    assert words in text(html)
    assert "Audit Not run" in text(html)


def test_a_table_of_costs_gets_charts_and_no_map():
    table = Costs(["a", "b"], ["p", "q"], np.array([[1.0, 2.0], [2.0, 9.0]]))
    html = report(compare(["a", "b"], ["p", "q"], metric=table)).html
    assert list(pictures(html)) == ["Cumulative cost", "Spread of distances"]
    assert "no coordinates" in text(html)


def test_a_pool_without_requests_shows_its_servers(pool):
    pool.ingest({"a": (0, 0)})
    html = report(pool).html
    assert list(pictures(html)) == ["Map"]
    assert "No request was served" in text(html)


def test_a_changed_fleet_shows_no_optimum(pool):
    pool.ingest({"a": (0, 0)})
    pool.match("r1", (3, 4))
    pool.release("r1", (6, 8))
    pool.match("r2", (6, 9))
    words = text(report(pool).html)
    assert "RM 6 " in words
    assert "Optimum in hindsight – Not defined for a fleet that changes" in words
    assert "ratio is" not in words


@pytest.mark.parametrize("damage", ["cost = 99", "server = 'ghost'", "server = 's1'"])
def test_a_damaged_pool_is_reported_with_the_offending_id(pool, tmp_path, damage):
    pool.ingest(named("s", np.c_[[0, 5, 9]]))
    pool.match_all(named("r", np.c_[[1, 6]]))
    with closing(sqlite3.connect(tmp_path / "pools.db")) as file, file:
        file.execute(f"UPDATE requests SET {damage} WHERE id = 'r0'")
    made = report(pool)
    assert not made.audit.ok
    assert re.search(r"The audit failed .* may be wrong\. Check .* r0 .* Map", text(made.html))


def test_the_optimums_curve_is_the_optimum_of_each_prefix():
    drawn = {
        curve["name"]: curve["y"]
        for curve in pictures(report(compare(*TRAP)).html)["Cumulative cost"]["curves"]
    }
    assert drawn["The optimum"] == pytest.approx([0, 1, 1.01, 1.01, 1.01])
    assert drawn["The nearest free server"] == pytest.approx([0, 1, 3, 7, 15.01])


def test_a_city_on_the_date_line_stays_in_one_piece():
    places = np.array([[-16.8, 179.9], [-16.7, -179.9], [-16.9, 180.0]])
    flat = project(metrics.formula("geo", 2), places).flatten(places)
    assert flat[:, 0] - flat[0, 0] == pytest.approx([0, 0.2, 0.1])


def test_a_stray_point_does_not_shrink_the_city_to_a_dot():
    city = RANDOM.rand(1_000, 2) + 40
    low, high = frame(np.vstack([city, [0, 0]]))
    assert (low.tolist(), high.tolist()) == (city.min(axis=0).tolist(), city.max(axis=0).tolist())


def test_roads_are_drawn_once_each():
    assert layers(report(compare([[0, 0]], [[1, 1]], metric=STREET)).html)["road"]["x"] == [
        0,
        1,
        None,
        1,
        1,
        None,
    ]


def test_a_retired_server_is_drawn_apart_and_the_page_names_its_inputs(pool):
    pool.ingest({"gone": (60, 10), "here": (60.1, 10)}, metric="geo")
    pool.match("r", (60, 10.01))
    pool.release("r", (60.2, 10))
    pool.retire("gone")
    html = report(pool).html
    assert (layers(html)["retired"]["y"], layers(html)["free"]["y"]) == ([60.2], [60.1])
    assert re.search(r"Pool default in pools.db · Costs are in metres · rmgraph \d", text(html))


def test_trips_between_the_same_docks_are_one_line():
    docks = RANDOM.rand(5, 2)
    drawn = layers(report(compare(docks, docks[RANDOM.randint(5, size=900)] + 0.01, capacity=200)).html)
    assert (sum(drawn["request"]["counts"]), len(drawn["request"]["x"])) == (900, 5)
    assert len(drawn["assignment"]["x"]) <= 3 * 25


def test_a_report_never_replaces_the_store(pool, tmp_path):
    pool.ingest({"a": 0})
    with pytest.raises(InputError, match="no HTML file"):
        report(pool, tmp_path / "pools.db")
    assert pool.audit()


def test_a_write_that_fails_leaves_the_old_page_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    save("old", tmp_path / "page.html")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save("new", tmp_path / "page.html")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"page.html": "old"}
