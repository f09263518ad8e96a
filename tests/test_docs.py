"""The examples in the README and the docs run as they are written, and the docs keep up with the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import osmium
import pytest
from osmium.osm.mutable import Node, Way
from typer.main import get_command

import rmgraph
from rmgraph.cli import app
from rmgraph.events import SENDABLE
from rmgraph.stores.audit import CHECKS
from tests.helpers import ROOT, run, write_csv

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Lines that install software, or start a server or name one. The tests bring their own.
SET_UP = re.compile(r"^(make |docker |export |eval |rmgraph neo4j |.*pip install|.*://).*\n", re.MULTILINE)


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def lay_out_a_users_files(folder):
    """What the pages take for granted. Returns the Python that defines the same."""
    rng = np.random.default_rng(0)

    def places(count):
        return ((59.9, 10.7) + rng.random((count, 2)) / 20).tolist()

    for name in ("cabs", "servers", "riders", "history", "yesterday"):
        write_csv(folder / f"{name}.csv", "lat,lon", places(12))
    ends = enumerate(zip(places(12), places(12), strict=True))
    header = "pickup_time,dropoff_time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"
    write_csv(folder / "trips.csv", header, [(60 * k, 60 * k + 90, *a, *b) for k, (a, b) in ends])
    for name in ("default", "oslo"):
        with rmgraph.connect(folder / "rmgraph.db", name) as pool:
            pool.ingest(folder / "cabs.csv")
            pool.match("first", (59.91, 10.71))
    return "import rmgraph\nservers, requests = 'cabs.csv', 'riders.csv'\n"


def write_a_city(path):
    """A grid of streets that covers the places in the examples."""
    with osmium.SimpleWriter(path) as writer:
        for node in range(100):
            north, east = divmod(node, 10)
            writer.add_node(Node(id=1 + node, location=(10.7 + east / 100, 59.9 + north / 200)))
        for line in range(10):
            for way, nodes in enumerate((range(10 * line, 10 * line + 10), range(line, 100, 10))):
                ids = [1 + node for node in nodes]
                writer.add_way(Way(id=1 + 2 * line + way, nodes=ids, tags={"highway": "residential"}))


def run_examples(page, folder, **env):
    """Returns what the shell examples printed."""
    self_contained = page.name in ("README.md", "commands.md", "python.md", "fleet.md")
    write_a_city(folder / "city.osm.pbf")
    python = "" if self_contained else lay_out_a_users_files(folder)
    shell = "".join(SET_UP.sub("", code) for _, code in blocks(page, "sh"))
    python += "".join(code for _, code in blocks(page, "python"))
    env = os.environ | env | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for command in (["sh", "-e", "-c", shell], [sys.executable, "-c", python]):
        result = subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8", input="")
        assert result.returncode == 0, result.stderr
        printed += result.stdout
    return printed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path):
    printed = run_examples(page, tmp_path)
    if page.name in ("commands.md", "fleet.md"):
        assert blocks(page, "text")[0][1] in printed


def test_readme_runs_on_neo4j(neo4j_server, neo4j_uri, tmp_path):
    with rmgraph.connect(neo4j_uri, "demo") as demo, rmgraph.connect(neo4j_uri) as default:
        assert not {"demo", "default", "city"} & {status.pool for status in demo.pools()}, (
            "the test server is not empty"
        )
        try:
            assert "cab-2" in run_examples(PAGES[0], tmp_path, **neo4j_server.env)
            assert not (tmp_path / "rmgraph.db").exists()
        finally:
            demo.drop()
            default.drop()
            with rmgraph.connect(neo4j_uri, "city") as city:
                city.drop()


def test_cypher_recipes_find_rows(neo4j_uri, pool_name, cypher):
    with rmgraph.connect(neo4j_uri, pool_name) as pool:
        pool.ingest({"west": -1.01, "east": 1, "depot": 3})
        pool.match_all({"r1": 0, "r2": 1})
        pool.configure(accept_within=30)
        pool.tick(pool.match("r3", 2).accept_by)
        pool.assign("r3", "depot")
        found = [cypher(code, pool=pool_name) for page in PAGES for _, code in blocks(page, "cypher")]
        pool.drop()
    assert found
    assert all(found)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("commands.md", list(get_command(app).commands)),
        ("python.md", [*rmgraph.__all__, *(name for name in dir(rmgraph.Pool) if name[0] != "_")]),
        ("graph.md", list(CHECKS)),
        ("events.md", list(SENDABLE)),
    ],
)
def test_reference_pages_name_everything(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


def test_the_readme_shows_what_the_demo_prints(tmp_path):
    printed = run("demo", "--format", "table", cwd=tmp_path).stdout.splitlines()
    assert set(blocks(PAGES[0], "text")[0][1].splitlines()) <= set(printed)
