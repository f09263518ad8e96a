"""The calls that the docs show get the answers that they show."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rmgraph.service.workers.metrics import Metrics
from tests.helpers import ROOT
from tests.manual import shows
from tests.service.phones import SECRETS
from tests.serving import serving
from tests.test_docs import blocks

VARYING = {"time", "arrived", "accept_by", "last_seen", "uid"}


def calls(page):
    """Each command on a page that works with a running service, with what is shown below it."""
    text = "".join(code for _, code in blocks(ROOT / page, "console")).replace("\\\n", "")
    starts = ("curl", "rmgraph", "export") if page == "docs/phones.md" else "curl"
    return [
        part.partition("\n")[::2] for part in re.split(r"^\$ ", text, flags=re.M) if part.startswith(starts)
    ]


def check(service, page, **env):
    """Returns the commands that it ran."""
    env = os.environ | env | {"no_proxy": "*", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for command, shown in calls(page):
        local = command.replace(":8000", f":{service.port}")
        export = re.fullmatch(r"export (\w+)=\$\((.*)\)", local)
        result = subprocess.run(
            ["bash", "-c", export[2] if export else local], capture_output=True, text=True, env=env
        )
        if not command.startswith("curl"):
            assert result.returncode == 0, (command, result.stderr)
            env |= {export[1]: result.stdout.strip()} if export else {}
            continue
        assert result.stdout, (command, result.stderr)
        if shown.startswith(("{", "[")) and "…" not in shown:
            assert shows(json.loads(shown), json.loads(result.stdout), VARYING), (command, result.stdout)
            continue
        assert '"error":' not in result.stdout, command
        for line in shown.splitlines():
            assert line.removesuffix("…") in result.stdout, command
    return [command for command, _ in calls(page)]


def test_the_readmes_calls(tmp_path):
    with serving(tmp_path / "pools.db") as service:
        assert check(service, "README.md")


def test_each_route_has_a_call_with_its_answer(tmp_path):
    with serving(tmp_path / "pools.db") as service:
        commands = "".join(f"{command}\n" for command in check(service, "docs/service.md"))
        routes = set(service.get("/openapi.json")["paths"]) - {"/"}
    with serving(tmp_path / "phones.db", **SECRETS) as service:
        ran = check(service, "docs/phones.md", **SECRETS, RMGRAPH_STORE=str(tmp_path / "phones.db"))
        commands += "".join(f"{command}\n" for command in ran)
    patterns = {route: re.sub(r"{\w+}", r"[^/\\s?]+", route) for route in routes}
    assert [route for route in routes if not re.search(rf":8000{patterns[route]}[\s?']", commands)] == []


def test_the_manual_names_every_metric_and_the_alerts_use_no_other():
    kinds = re.findall(r"^# TYPE (rmgraph_\w+)", Metrics().text([], {}, True).decode(), re.MULTILINE)
    real = {name for name in kinds if not name.endswith("_created")}
    assert set(re.findall(r"`(rmgraph_\w+)", (ROOT / "docs" / "service.md").read_text("utf-8"))) == real
    alerts = (ROOT / "examples" / "alerts.yml").read_text("utf-8")
    assert {name.removesuffix("_bucket") for name in re.findall(r"rmgraph_\w+", alerts)} <= real


def test_promtool_accepts_the_alert_rules():
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    checked = subprocess.run(
        ["promtool", "check", "rules", ROOT / "examples" / "alerts.yml"], capture_output=True, text=True
    )
    assert (checked.returncode, "SUCCESS" in checked.stdout) == (0, True), checked.stderr
