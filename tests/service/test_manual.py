"""The calls that the docs show get the answers that they show."""

import json
import os
import re
import subprocess

from rmgraph.service.workers.metrics import Metrics
from tests.helpers import ROOT
from tests.manual import shows
from tests.serving import serving
from tests.test_docs import blocks

VARYING = {"time", "arrived", "accept_by", "last_seen", "uid"}


def calls(page):
    """Each `curl` command on a page, with what is shown below it."""
    text = "".join(code for _, code in blocks(ROOT / page, "console")).replace("\\\n", "")
    return [
        part.partition("\n")[::2] for part in re.split(r"^\$ ", text, flags=re.M) if part.startswith("curl")
    ]


def check(service, page):
    """Returns the commands that it ran."""
    for command, shown in calls(page):
        local = command.replace(":8000", f":{service.port}")
        result = subprocess.run(
            local, shell=True, capture_output=True, text=True, env=os.environ | {"no_proxy": "*"}
        )
        assert result.stdout, (command, result.stderr)
        if shown.startswith(("{", "[")):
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
    patterns = {route: re.sub(r"{\w+}", r"[^/\\s?]+", route) for route in routes}
    assert [route for route in routes if not re.search(rf":8000{patterns[route]}[\s?']", commands)] == []


def test_the_manual_names_every_metric_and_the_alerts_use_no_other():
    kinds = re.findall(r"^# TYPE (rmgraph_\w+)", Metrics().text([], {}, True).decode(), re.MULTILINE)
    real = {name for name in kinds if not name.endswith("_created")}
    assert set(re.findall(r"`(rmgraph_\w+)", (ROOT / "docs" / "service.md").read_text("utf-8"))) == real
    alerts = (ROOT / "examples" / "alerts.yml").read_text("utf-8")
    assert {name.removesuffix("_bucket") for name in re.findall(r"rmgraph_\w+", alerts)} <= real
