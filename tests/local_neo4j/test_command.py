import json

import pytest
from typer.testing import CliRunner

from rmgraph.cli.neo4j import app
from rmgraph.local_neo4j.home import Home, Record


def invoke(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments])
    assert result.exit_code == 0, result.output
    return result


@pytest.mark.parametrize("command", [[], ["up"], ["down"], ["status"]])
def test_help_has_an_example(command):
    assert "Example: " in invoke(*command, "--help").stdout


def test_status_and_down_create_nothing(bare_machine, tmp_path):
    assert json.loads(invoke("status", "--format", "json").stdout)["state"] == "absent"
    assert json.loads(invoke("down", "--format", "json").stdout) == {"running": False, "was_running": False}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("output", ["text", "json"])
def test_status_does_not_show_the_password(tmp_path, output):
    Home(tmp_path).write(Record("5.26.30", 1, "secret", used=True))

    shown = invoke("status", "--dir", tmp_path, "--format", output).output

    assert "stopped" in shown
    assert "secret" not in shown
