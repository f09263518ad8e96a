import json
import math

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from rmgraph.analysis.theory.adversary import adversary, line_trap
from rmgraph.cli import theory
from rmgraph.errors import InputError
from rmgraph.readers import read_points
from tests.helpers import run, table, write_csv

app = typer.Typer()
app.command()(theory.mu)
app.command()(theory.adversary)


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        return str(path)

    return write


def invoke(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


SQUARE = "id,east,north\nfar,90,90\n007,0,0\nb,0,1\nc,1,0\nd,1,1\n"
COLUMNS = ("--column", "x=east", "--column", "y=north")


def test_mu_names_its_witness_by_id(file):
    found = json.loads(invoke("mu", file(SQUARE), *COLUMNS, "--format", "json").stdout)
    value = pytest.approx(2 * math.sqrt(2))
    assert found == {"lower": value, "upper": value, "exact": True, "witness": ["007", "b", "c", "d"]}


def test_mu_measures_in_the_chosen_metric(file):
    _, row = invoke("mu", file(SQUARE), *COLUMNS, "--metric", "manhattan").stdout.splitlines()
    lower, _, exact, _ = row.split(",")
    assert (float(lower), exact) == (pytest.approx((2 + 179 + 179) / 179), "true")


@pytest.mark.parametrize(
    ("axes", "metric", "scale"),
    [("x", "euclidean", 1e-7), ("lat,lon", "geo", 80), ("x1,x2,x3,x4", "euclidean", 1e20)],
)
def test_the_adversarys_file_reads_back_to_the_last_bit(file, axes, metric, scale):
    servers = scale * np.random.default_rng(0).uniform(-1, 1, (9, axes.count(",") + 1))
    text = f"{axes},capacity\n" + "".join(",".join(map(repr, [*row, 2])) + "\n" for row in servers.tolist())
    result = invoke("adversary", file(text), "--t", "2")
    attack = adversary(servers, "rm", 2, 2, metric)
    assert np.array_equal(read_points(file(result.stdout), "requests").locations, attack.requests)
    assert f"a ratio of {attack.ratio:.4g}" in result.stderr


def test_the_line_trap_prints_either_of_its_files(file):
    for side, expected in zip(("servers", "requests"), line_trap(70), strict=True):
        printed = invoke("adversary", "--line-trap", "70", "--print", side).stdout
        assert np.array_equal(read_points(file(printed), side).locations[:, 0], expected)


@pytest.mark.parametrize(
    ("command", "text", "flags", "cause"),
    [
        ("mu", "id,place\na,Oslo\nb,Bergen\n", [], "need a --costs table or a --network"),
        ("mu", "id,x\na,1\n", [], "two or more different places"),
        ("mu", "x\n1\n2\n", ["--metric", "taxi"], "Unknown metric"),
        ("adversary", "x\n1\n2\n", ["--line-trap", "5"], "either a file of servers or"),
        ("adversary", "x\n1\n2\n", ["--print", "servers"], "--line-trap N only"),
        ("adversary", "x\n1\n2\n", ["--against", "me"], "rm or nearest"),
    ],
)
def test_bad_input_is_refused_with_the_cause(file, command, text, flags, cause):
    with pytest.raises(InputError, match=cause):
        invoke(command, file(text), *flags)


def test_the_adversary_plays_on_a_network_of_named_places(tmp_path):
    star = write_csv(tmp_path / "star.csv", "van,naar,length", [("hub", leaf, 1) for leaf in "abcd"])
    servers = write_csv(tmp_path / "cabs.csv", "id,place", [(leaf, leaf) for leaf in "abcd"])
    on_star = ("--network", star, "--column", "from=van", "--column", "to=naar")
    assert table(run("mu", servers, *on_star).stdout)[0]["lower"] == "4.0"
    (tmp_path / "hostile.csv").write_text(run("adversary", servers, *on_star).stdout)
    rules = table(run("compare", servers, tmp_path / "hostile.csv", *on_star).stdout)
    assert {rule["policy"]: float(rule["cost"]) for rule in rules}.items() >= {("optimum", 2), ("rm", 6)}
