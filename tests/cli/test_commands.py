import json
import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from typer.main import get_command

import rmgraph
from rmgraph.cli import app
from tests.helpers import RMGRAPH, run, table, write_csv

pytestmark = pytest.mark.slow


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def pool(empty_folder):
    """The default pool in the default store."""
    with rmgraph.connect() as pool:
        pool.ingest({"007": (0, 0), "=1+1": (10, 0)})
        yield pool


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("id,lat\na,1", [], "lon"),
        ("id,x\na,abc", [], "abc"),
        ("id,x\na,nan", [], "line 2"),
        ("id,x\na,inf", [], "line 2"),
        ("id,lat,lon\na,404.56,1", [], "404.56"),
        ("id,x\na,1\na,2", [], "duplicate id"),
        ("id,x,y\na,1,2", ["--metric", "line"], "dimension"),
        ("id,x\na,1", ["--t", "0.5"], "at least 1"),
        ("id,x\na,1", ["--column", "lat"], "KEY=NAME"),
        ("id,x\n", [], "at least one server"),
        ("id,place\na,depot", [], "--costs"),
        ("id,x\na,1", ["--store", "bolt://neo4j:sesame@127.0.0.1:1"], "NEO4J_PASSWORD"),
        ("id,x\na,1", ["--store", "postgres://me:sesame@127.0.0.1"], "neo4j://"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(empty_folder, content, options, cause):
    (empty_folder / "servers.csv").write_text(content)
    (line,) = run("ingest", "servers.csv", *options, expect=2).stderr.splitlines()
    assert cause in line
    assert "sesame" not in line
    assert os.listdir() == ["servers.csv"]


def test_an_unreachable_neo4j_is_an_error_and_no_fall_back_to_the_file(empty_folder, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("NEO4J_URI", f"neo4j://127.0.0.1:{unused.getsockname()[1]}")
        (line,) = run("ingest", "-", input="x\n1", expect=1).stderr.splitlines()
    assert "Cannot reach Neo4j" in line
    assert os.listdir() == []


def test_reading_an_unknown_pool_creates_no_file(empty_folder):
    assert "no pool 'default'" in run("status", expect=2).stderr
    assert os.listdir() == []


def test_match_prints_csv_in_a_pipe_and_exits_3_when_servers_run_out(pool):
    write_csv("rides.csv", "x,y", [(3, 4), (10, 0), (1, 1)])
    expected = "seq,request,server,cost,phi,status\n1,rides:1,007,5.0,15.0,assigned\n"
    expected += "2,rides:2,'=1+1,0.0,0.0,assigned\n3,rides:3,,,,unserved\n"
    assert run("match", "rides.csv", expect=3).stdout == expected
    assert run("match", "rides.csv", expect=3).stdout == expected
    run("release", "rides:1", "--at", "1,2")
    assert table(run("match", "--retry-unserved").stdout)[0]["cost"] == "1.0"
    exported = [json.loads(line) for line in run("export", "--format", "jsonl").stdout.splitlines()]
    assert [(row["server"], row["server_y"]) for row in exported] == [("007", 0), ("=1+1", 0), ("007", 2)]
    assert len(json.loads(run("export", "--format", "geojson").stdout)["features"]) == 3


def test_stream_answers_each_line_before_the_next_is_sent(pool):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*RMGRAPH, "match", "-", "--format", "jsonl"], **pipes) as process:

        def ask(line):
            print(line, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        assert ask('{"id": "r", "x": 1, "y": 0}')["server"] == "007" == pool.export()[0].server
        assert ask("not json")["status"] == "error"
        assert ask('{"event": "add", "id": "van", "x": 5, "y": 5}')["status"] == "added"
        assert ask('{"event": "retire", "id": "van"}')["status"] == "retired"
        assert ask('{"event": "release", "id": "r", "x": 5, "y": 6}')["server"] == "007"
        assert ask('{"id": "q", "x": 5, "y": 5}')["cost"] == 1
    assert process.returncode == 2


def test_failed_audit_names_the_id_and_exits_1(pool):
    run("match", "--at", "-1,0", "--id", "r9")
    assert "nearest free server" in run("explain", "r9").stdout
    with closing(sqlite3.connect("rmgraph.db")) as db, db:
        db.execute("UPDATE requests SET cost = 2")
    assert ("stored_costs", "r9") in [
        (row["check"], row["request"]) for row in table(run("audit", expect=1).stdout)
    ]


def test_drop_asks_first(pool):
    run("copy", "--to-pool", "kept")
    run("drop", input="n\n", expect=2)
    assert [row["pool"] for row in table(run("pools").stdout)] == ["default", "kept"]
    run("drop", input="y\n")
    assert [status.pool for status in pool.pools()] == ["kept"]


def test_a_table_keeps_control_characters_off_the_terminal(pool):
    pool.match("a\x1b[2Jb\n", (0, 0))
    assert "a\\x1b[2Jb\\n" in run("export", "--format", "table").stdout


@pytest.mark.parametrize("command", ["--help", "status"])
def test_quick_commands_import_neither_numba_nor_networkx(pool, command):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *RMGRAPH[1:], command], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert "typer" in imported
    assert not imported & {"numba", "networkx", "scipy", "plotly", "fastapi"}


def test_every_commands_help_has_an_example():
    assert [
        name for name, command in get_command(app).commands.items() if "Example" not in command.help
    ] == []


@pytest.mark.parametrize("command", [["ingest"], ["explain"], ["forecast", "past.csv"], ["move", "cab"]])
def test_a_missing_argument_is_a_usage_error(command, tmp_path):
    assert "Missing" in run(*command, expect=2, cwd=tmp_path).stderr
