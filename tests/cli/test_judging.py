import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import rmgraph
from rmgraph import InputError
from rmgraph.cli import judging
from tests.helpers import table

app = typer.Typer()
for command in (judging.compare, judging.report, judging.demo):
    app.command()(command)

FILES = {
    "s.csv": "id,x\na,-1.01\nb,1\nc,3\n",
    "r.csv": "id,x\nr1,0\nr2,1\nr3,3\n",
    "both.csv": "when,from,to\n3,3,-1.01\n1,0,1\nbad,bad,bad\n2,1,3\n",
    "past.csv": "id,x\nsame,1\nsame,3\n",
    "events.csv": "event,id,x\nrequest,r1,0\nrelease,r1,\n",
    "oslo.csv": "lat,lon\n59.91,10.75\n59.92,10.76\n",
    "swapped.csv": "lat,lon\n10.75,59.91\n",
    "places.csv": "id,place\n1,a\n2,b\n",
    "costs.csv": ",a,b\na,1,2\nb,2,9\n",
    "roads.csv": "source,target,length\na,b,4\nb,a,4\n",
    "at-a.csv": "id,place\n1,a\n2,a\n",
    "trips.csv": "pickup_x,dropoff_x,pickup_time,dropoff_time\n0,10,0,100\n11,20,105,150\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        Path(name).write_text(content)


def invoke(line, expect=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == expect, result.output
    return result


def costs(line):
    found = json.loads(invoke(f"compare {line} --format json").stdout)
    return found["optimum"], found["policies"]["nearest"]["cost"], found["policies"]["rm"]["cost"]


@pytest.mark.parametrize("flag", ["--network", "--costs"])
def test_the_encoding_and_the_decimal_mark_reach_the_network_and_the_table(flag):
    Path("roads.csv").write_text("from;to;length\nPlzeň;Řež;1,500\n", "cp1250")
    Path("s.csv").write_text("id;place\na;Plzeň\n", "cp1250")
    Path("r.csv").write_text("id;place\nr;Řež\n", "cp1250")
    line = f"s.csv r.csv {flag} roads.csv --encoding cp1250 --decimal"
    assert (costs(f"{line} comma")[0], costs(f"{line} point")[0]) == (1.5, 1_500)


def test_the_flags_for_times_reach_the_trips():
    # In seconds, the second rider would wait for 30,000 s.
    Path("trips.csv").write_text("pickup_x,dropoff_x,start,end\n0,0,0,60000\n0,0,30000,90000\n")
    line = "compare --trips trips.csv --fleet 1 --patience 600 --format json --time-unit milliseconds"
    assert json.loads(invoke(line).stdout)["policies"]["nearest"]["wait"] == 30 / 2


def make_pool():
    with rmgraph.connect() as pool:
        pool.ingest("s.csv")
        pool.match_all("r.csv")


def test_rows_go_to_stdout_and_advice_to_stderr_and_no_store_is_made():
    result = invoke("compare s.csv r.csv --history past.csv")
    rows = {row["policy"]: row for row in table(result.stdout)}
    assert list(rows) == ["optimum", "nearest", "rm", "rm-t1", "rm-t1.5", "rm-t10", "rm-prices"]
    assert float(rows["rm"]["ratio"]) == pytest.approx(3.01 / 1.01)
    assert "On these requests, use" in result.stderr
    assert {path.name for path in Path().iterdir()} == FILES.keys()


@pytest.mark.parametrize(
    "line",
    [
        "s.csv r.csv",
        "",
        "both.csv both.csv --server-column x=to --request-column x=from --order-by when --skip-bad-rows",
        "s.csv both.csv --column x=from --server-column x=x --order-by when --skip-bad-rows",
    ],
)
def test_files_a_pool_and_one_file_for_both_sides_agree(line):
    make_pool()
    assert costs(line) == pytest.approx((1.01, 7.01, 3.01))


def test_tables_and_networks_set_the_costs():
    assert costs("places.csv places.csv --costs costs.csv") == (4, 10, 10)
    assert costs("places.csv at-a.csv --network roads.csv") == (4, 4, 4)


def test_swapped_coordinates_can_be_allowed():
    assert costs("oslo.csv swapped.csv --allow-swapped")[0] > 1e6


def test_trips_show_the_unserved():
    rows = table(invoke("compare --trips trips.csv --fleet 1 --speed 1").stdout)
    assert {(row["cost"], row["ratio"], row["unserved"]) for row in rows} == {("10.0", "", "1")}


def test_a_list_of_fleets_has_a_row_for_each_rule_and_size():
    rows = table(invoke("compare --trips trips.csv --fleet 1,2 --speed 1 --patience 9 --wait 6").stdout)
    nearest = [
        (row["fleet"], row["wait"], row["smallest_fleet"]) for row in rows if row["policy"] == "nearest"
    ]
    assert nearest == [("1", "8.0", ""), ("2", "9.5", "")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare s.csv", "both SERVERS and REQUESTS"),
        ("compare", "default"),
        ("compare oslo.csv swapped.csv", "look swapped"),
        ("compare oslo.csv oslo.csv --history swapped.csv", "look swapped"),
        ("compare s.csv events.csv", "compare the pool"),
        ("compare s.csv oslo.csv", "oslo.csv"),
        ("compare s.csv r.csv --metric taxicab", "Unknown metric"),
        ("compare s.csv r.csv --metric line --costs costs.csv", "only one"),
        ("compare s.csv r.csv --fleet 2", "--trips only"),
        ("compare --trips trips.csv", "needs --fleet"),
        ("compare --trips trips.csv --fleet 1,000", "such as 1800"),
        ("compare --trips trips.csv --fleet 1,two", "such as 1800"),
        ("compare --trips trips.csv --fleet 1,3", "the 2 trips, not 3"),
        ("compare --trips trips.csv --wait 60", "--wait needs --patience"),
        ("compare --trips trips.csv --wait 0 --patience 60", "--wait must be"),
        ("compare --trips trips.csv --fleet 1 --history past.csv", "--history does not go"),
        ("compare --trips trips.csv --fleet 1 --t 0", "t must be"),
        ("report oslo.csv swapped.csv", "look swapped"),
        ("report s.csv r.csv -o r.csv", "no HTML file"),
        ("report s.csv r.csv -o .", "no HTML file"),
        ("report s.csv r.csv -o missing/page.html", "Cannot write"),
        ("demo -o -", "must name a file"),
    ],
)
def test_bad_input_is_named_in_one_line_and_writes_nothing(line, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        invoke(line)
    assert "\n" not in str(caught.value)
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES


def test_a_report_on_files_can_go_to_stdout():
    assert invoke("report s.csv r.csv -o -").stdout.startswith("<!doctype html>")
    assert not Path("report.html").exists()


def test_a_failed_audit_still_gets_its_page_and_exits_1():
    make_pool()
    with closing(sqlite3.connect("rmgraph.db")) as file, file:
        file.execute("UPDATE requests SET cost = 99 WHERE id = 'r1'")
    assert "failed the audit" in invoke("report --t 2", expect=1).stderr
    assert "The audit failed" in Path("report.html").read_text(encoding="utf-8")


def test_the_demo_follows_the_store_setting_and_runs_twice_alike(monkeypatch):
    monkeypatch.setenv("RMGRAPH_STORE", "chosen.db")
    first = invoke("demo")
    page = Path("report.html").read_bytes()
    assert invoke("demo").output == first.output
    assert Path("report.html").read_bytes() == page
    own = next(row for row in table(first.stdout) if row["policy"] == "pool")
    with rmgraph.connect("chosen.db", "demo") as pool:
        assert float(own["cost"]) == pytest.approx(pool.status().online_cost)
    assert "With prices the cabs drive 10.0% less" in first.stderr
    assert "passed all" in first.stderr


@pytest.mark.parametrize("name", ["compare", "report", "demo"])
def test_help_has_an_example(name):
    assert f"Example: rmgraph {name}" in invoke(f"{name} --help").stdout
