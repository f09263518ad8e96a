"""The known answers and the real files, through real processes."""

import json

import networkx as nx
import numpy as np
import pytest

from tests.helpers import run, shared, table, write_csv

pytestmark = pytest.mark.slow


@pytest.fixture
def rm(store, connect):
    pool = connect()
    return lambda *arguments, **options: run(*arguments, "--store", store, "--pool", pool.name, **options)


@pytest.mark.parametrize("case", ["capacity", "taxi"])
def test_known_answers_are_reproduced_by_several_processes_in_turn(rm, case, tmp_path):
    folder = shared(f"cases/{case}")
    header, *lines = (folder / "requests.csv").read_text().splitlines()
    rm("ingest", folder / "servers.csv")
    for share, options in ((0.3, ["--engine", "networkx", "--batch", 70]), (0.9, ["--engine", "compiled"])):
        part = tmp_path / "part.csv"
        part.write_text("\n".join([header, *lines[: int(share * len(lines))]]))
        rm("match", part, *options)
    rows, expected = (
        table(rm("match", folder / "requests.csv", "--engine", "compiled").stdout),
        table((folder / "expected.csv").read_text()),
    )
    assert [(row["request"], row["server"]) for row in rows] == [
        (row["request"], row["server"]) for row in expected
    ]
    for name in ("cost", "phi"):
        assert [float(row[name]) for row in rows] == pytest.approx(
            [float(row[name]) for row in expected], 1e-6, 1e-5
        )
    rm("audit")


def test_the_line_trap_costs_rm_a_step_and_a_turn(rm):
    rm("ingest", "-", input=run("adversary", "--line-trap", 20, "--print", "servers").stdout)
    rows = table(rm("match", "-", input=run("adversary", "--line-trap", 20).stdout).stdout)
    # The second request sends the first to the left in hindsight, and every later one finds its own place
    # free.
    assert [row["server"] for row in rows] == ["s1", "s20", *(f"s{n}" for n in range(2, 20))]
    assert [float(row["cost"]) for row in rows] == pytest.approx([1, 2.01, *[0] * 18])
    rm("audit")


def columns(lat, lon):
    return "--column", f"lat={lat}", "--column", f"lon={lon}"


def test_taxi_file_runs_as_it_is_with_flags_only(rm):
    file = shared("data/taxi/yellow_tripdata_2016-03.csv")
    assert "--column" in rm("ingest", file, expect=2).stderr
    dropoffs = columns("dropoff_latitude", "dropoff_longitude")
    assert "--skip-bad-rows" in rm("ingest", file, *dropoffs, expect=2).stderr
    assert "bad rows" in rm("ingest", file, *dropoffs, "--skip-bad-rows").stderr
    assert (
        "swapped"
        in rm(
            "match", file, *columns("pickup_longitude", "pickup_latitude"), "--skip-bad-rows", expect=2
        ).stderr
    )
    pickups = (*columns("pickup_latitude", "pickup_longitude"), "--order-by", "tpep_pickup_datetime")
    rows = table(rm("match", file, *pickups, "--skip-bad-rows").stdout)
    assert len(rows) > 1_990
    assert rows[0]["request"] == "yellow_tripdata_2016-03:1"
    rm("audit")


def test_oslo_trips_fill_every_dock(rm):
    rm("ingest", shared("data/oslo/station_information.json"))
    rm(
        "match",
        shared("data/oslo/19_12.csv"),
        *columns("start_station_latitude", "start_station_longitude"),
        expect=3,
    )
    status = json.loads(rm("status", "--format", "json").stdout)
    assert (status["assigned"], status["unserved"]) == (5_578, 11_100 - 5_578)
    rm("audit")


def test_costs_on_delfts_roads_are_networkxs_shortest_paths(rm, tmp_path):
    file = shared("data/roads/Delft.graphml")
    graph = nx.read_graphml(file)
    for *_, edge in graph.edges(data=True):
        edge["length"] = float(edge["length"])
    nodes = np.random.default_rng(0).permutation(
        sorted(max(nx.strongly_connected_components(graph), key=len))
    )
    for name, part in (("servers", nodes[:60]), ("requests", nodes[60:120])):
        write_csv(
            tmp_path / f"{name}.csv",
            "id,lat,lon",
            [(n, graph.nodes[n]["y"], graph.nodes[n]["x"]) for n in part],
        )
    assert "bound does not apply" in rm("ingest", tmp_path / "servers.csv", "--network", file).stderr
    rows = table(rm("match", tmp_path / "requests.csv").stdout)
    lengths = [nx.shortest_path_length(graph, row["server"], row["request"], "length") for row in rows]
    assert [float(row["cost"]) for row in rows] == pytest.approx(lengths, rel=1e-12)
    assert "far from any road" in rm("match", "--at", "52.4,4.9", expect=2).stderr
    assert "lemma_1" in rm("audit").stderr


def test_or_librarys_table_reaches_its_published_optimum(rm, tmp_path):
    cells = np.array(shared("data/orlib/assign100.txt").read_text().split()[1:], int).reshape(100, 100)
    costs = write_csv(
        tmp_path / "costs.csv",
        "," + ",".join(f"j{k}" for k in range(100)),
        [(f"w{k}", *row) for k, row in enumerate(cells)],
    )
    rm(
        "ingest",
        write_csv(tmp_path / "s.csv", "id,place", [(k, f"w{k}") for k in range(100)]),
        "--costs",
        costs,
        "--t",
        1,
    )
    rm("match", write_csv(tmp_path / "r.csv", "id,place", [(k, f"j{k}") for k in range(100)]))
    assert json.loads(rm("status", "--format", "json").stdout)["offline_cost"] == 305
    rm("audit")


@pytest.mark.parametrize(
    ("name", "statuses"),
    [
        ("late-release", ["moved", "released", "assigned"]),
        ("late-move", ["released", "stale", "assigned"]),
        ("lost-pause", ["moved", "paused", "assigned"]),
    ],
)
def test_a_phones_late_report_does_not_send_the_wrong_cab(tmp_path, name, statuses):
    answers, _ = stream_of(name, tmp_path)
    assert [answer["status"] for answer in answers[-3:]] == statuses
    assert (answers[-1]["server"], answers[-1]["cost"]) == ("B", 47)


def test_a_resume_and_a_pause_of_one_second_are_replays_when_they_come_again(tmp_path):
    answers, messages = stream_of("resent-pair", tmp_path)
    assert (answers[-3]["status"], answers[-2]["decided"], answers[-1]["decided"]) == ("waiting", [], [])
    assert "2 replays" in messages


def stream_of(name, folder, *flags, expect=0):
    """The answers to a file of faults/events, and the messages."""
    run("create", "--metric", "line", "--patience", 600, *flags, cwd=folder)
    lines = shared(f"faults/events/{name}.jsonl").read_text()
    result = run("match", "-", "--format", "jsonl", input=lines, cwd=folder, expect=expect)
    return list(map(json.loads, result.stdout.splitlines())), result.stderr
