"""The examples in the README and the docs do what they show, and the docs keep up with the code."""

import re
import shlex
from contextlib import chdir

import numpy as np
import osmium
import pytest
from osmium.osm.mutable import Node, Way
from typer.main import get_command

import rmgraph
from rmgraph.cli import app
from rmgraph.events import SENDABLE
from rmgraph.stores.audit import CHECKS
from tests import manual, reference
from tests.helpers import ROOT, shared, write_csv

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
# Examples of rules for which the manual has only a line.
RARE_CASES = ROOT / "tests" / "rare_cases.md"
# These pages go on from a pool that the reader has already. The others start from an empty store.
WITH_POOLS = ("compare.md", "input.md", "operations.md")
# On these pages, each section starts from an empty store.
IN_SECTIONS = ("events.md", "drivers.md", "rare_cases.md")
# These pages need Neo4j, and so does this section of the README.
ON_NEO4J = ("neo4j.md", "graph.md")
OPEN_THE_GRAPH = re.compile(r"^## Open the graph\n.*?(?=^## )", re.MULTILINE | re.DOTALL)


def named(page):
    return str(page.relative_to(ROOT))


def blocks(page, *languages):
    return manual.code_blocks(page.read_text("utf-8"), *languages)


def parts_of(page):
    text = OPEN_THE_GRAPH.sub("", page.read_text("utf-8"))
    return re.split(r"^##+ ", text, flags=re.MULTILINE) if page.name in IN_SECTIONS else [text]


def lay_out_files(page, folder):
    """The reader's own files, which the pages take for granted."""
    rng = np.random.default_rng(0)

    def places(count):
        return ((59.9, 10.7) + rng.random((count, 2)) / 20).tolist()

    for name in ("cabs", "servers", "riders", "history", "yesterday"):
        write_csv(folder / f"{name}.csv", "lat,lon", places(12))
    ends = enumerate(zip(places(12), places(12), strict=True))
    header = "pickup_time,dropoff_time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"
    write_csv(folder / "trips.csv", header, [(60 * k, 60 * k + 90, *a, *b) for k, (a, b) in ends])
    write_a_city(folder / "city.osm.pbf")
    write_a_city(folder / "newer.osm.pbf", side=11)
    for name in ("default", "oslo") if page.name in WITH_POOLS else ():
        with rmgraph.connect(folder / "rmgraph.db", name) as pool:
            pool.ingest(folder / "cabs.csv")
            pool.match("first", (59.91, 10.71))


def write_a_city(path, side=10):
    """A grid of streets that covers the places in the examples."""
    with osmium.SimpleWriter(path) as writer:
        for node in range(side**2):
            north, east = divmod(node, side)
            writer.add_node(Node(id=1 + node, location=(10.7 + east / 100, 59.9 + north / 200)))
        for line in range(side):
            for way, nodes in enumerate((range(side * line, side * (line + 1)), range(line, side**2, side))):
                ids = [1 + node for node in nodes]
                writer.add_way(Way(id=1 + 2 * line + way, nodes=ids, tags={"highway": "residential"}))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in (*PAGES, RARE_CASES) if blocks(page, *manual.LANGUAGES) and page.name not in ON_NEO4J],
    ids=named,
)
def test_examples_do_what_they_show(page, tmp_path_factory):
    for part in parts_of(page):
        folder = tmp_path_factory.mktemp(page.stem)
        lay_out_files(page, folder)
        with chdir(folder):
            manual.run_examples(part, servers="cabs.csv", requests="riders.csv")


@pytest.fixture
def run_on_neo4j(neo4j_uri, tmp_path, monkeypatch):
    """Runs examples that make the pool of this name, and returns how many requests they have assigned."""
    monkeypatch.setenv("NEO4J_URI", neo4j_uri)
    monkeypatch.chdir(tmp_path)

    def run(text, name):
        with rmgraph.connect(pool=name) as pool:
            assert name not in pool.pool_names(), "the test server is not empty"
            try:
                manual.run_examples(text)
                return pool.status().assigned
            finally:
                pool.drop()

    yield run
    assert not (tmp_path / "rmgraph.db").exists()


@pytest.mark.parametrize(
    ("page", "name"), [("fleet.md", "default"), ("neo4j.md", "demo"), ("graph.md", "street")]
)
def test_examples_do_what_they_show_on_neo4j(page, name, run_on_neo4j):
    assert run_on_neo4j((DOCS / page).read_text("utf-8"), name) > 0


def the_readmes_way_into_the_graph():
    return OPEN_THE_GRAPH.search((ROOT / "README.md").read_text("utf-8"))[0]


def test_the_readme_leads_to_duals_that_satisfy_the_paper(run_on_neo4j):
    assert run_on_neo4j(the_readmes_way_into_the_graph(), "paper") == 2


def test_the_readmes_way_into_the_graph_works_on_the_taxi_case(run_on_neo4j, pool_name):
    text = the_readmes_way_into_the_graph().replace("paper", pool_name)
    for name, file in [("two-cabs.csv", "servers.csv"), ("two-riders.csv", "requests.csv")]:
        text = text.replace(f"{name} --pool", f"{shlex.quote(str(shared('cases/taxi') / file))} --pool")
    text = re.sub(r"^r\.id .*?^```", "r.id…\nr1 …\nr5 …\n```", text, flags=re.MULTILINE | re.DOTALL)
    assert run_on_neo4j(text, pool_name) == 2000


@pytest.mark.parametrize(
    "block",
    [
        "sh\nrmgraph explain nobody",
        "console\n$ rmgraph match --at 3 --id r1\nseq  request  server  cost  phi  status\n1    r1       B …",
        'console\n→ {"id": "r1", "x": 3}\n← {"server": "A", "cost": 4}',
        'console\n→ {"id": "r1", "x": 3}\n← {"server": "A", "no_such_field": 3}',
        "pycon\n>>> rmgraph.connect().status().servers\n2",
    ],
)
def test_an_example_that_is_wrong_fails(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual.run_examples("```sh\nrmgraph create --metric line\nrmgraph add A --at 0\n```")
    with pytest.raises(AssertionError, match=r"printed:|Got:"):
        manual.run_examples(f"```{block}\n```")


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


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """Each link within the repository, as its file and its anchor."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_to_files_and_headings(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    assert set(PAGES) - {target for target, _ in links(DOCS / "README.md")} == {DOCS / "README.md"}


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("commands.md", [name for name in get_command(app).commands if name not in SENDABLE]),
        ("python.md", [*rmgraph.__all__, *(name for name in dir(rmgraph.Pool) if name[0] != "_")]),
        ("graph.md", list(CHECKS)),
        ("events.md", list(SENDABLE)),
    ],
)
def test_reference_pages_name_everything(page, names):
    text = (DOCS / page).read_text("utf-8")
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_generated_tables_are_fresh(page):
    text = page.read_text("utf-8")
    assert text == reference.renewed(text), f"{named(page)} is stale. Run `make docs`."


def test_each_generated_table_stands_once():
    found = [name for page in PAGES for _, name in reference.MARKED.findall(page.read_text("utf-8"))]
    assert sorted(found) == sorted(reference.TABLES)


def test_a_changed_definition_makes_its_table_stale(monkeypatch):
    monkeypatch.setattr(rmgraph.Move, "__doc__", "Go to A | B.")
    assert r"| Go to A \| B |" in reference.renewed((DOCS / "events.md").read_text("utf-8"))


def test_the_docs_name_every_flag():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    options = [option for command in get_command(app).commands.values() for option in command.params]
    spellings = [option.opts + option.secondary_opts for option in options if option.opts[0].startswith("-")]
    documented = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text))
    assert {flags[0] for flags in spellings if documented.isdisjoint(flags)} == set()
