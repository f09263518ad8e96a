"""The OpenAPI schema is true of the service, and a client that is generated from it works."""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

import rmgraph
from tests.real_fleet.referee import Referee
from tests.real_fleet.shift import RULES, Shift, through
from tests.serving import require, serving


def succeed(*command, cwd, **env):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, env=os.environ | env)
    assert result.returncode == 0, result.stdout[-5_000:] + result.stderr[-5_000:]
    return result.stdout


def test_a_days_answers_have_the_fields_of_the_schema_and_no_others(service, shared_store, pool_name):
    document = service.get("/openapi.json")
    for schema in document["components"]["schemas"].values():
        if "properties" in schema:
            schema["additionalProperties"] = False

    def validator(route, method):
        content = document["paths"][f"/pools/{{pool}}{route}"][method]["responses"]["200"]["content"]
        return jsonschema_rs.validator_for(
            content["application/json"]["schema"] | {"components": document["components"]}
        )

    def send(event):
        answer = through(pool)(event)
        if answer["status"] != "error":
            answers.append(json.loads(json.dumps(answer)))
        return answer

    answers = []
    with rmgraph.connect(shared_store.with_name("day.db")) as pool:
        pool.create("euclidean", **RULES)
        Shift(send, Referee(**RULES, max_cost=math.inf), cabs=12, orders=80).play()
        pool.configure(
            patience="off", accept_within="off", silent_after="off", lead="off", learn=True, speed=2
        )
        pool.forecast([(0, 0), (1, 1)], 2)
        pool.add("spare", (0, 0), 2, ["van"], data={"plate": "EL 1"})
        pool.match("open", (0, 0), data={"rider": [1, None]})
        ids = [each.request for each in pool.export()]
        with rmgraph.connect(shared_store, pool_name) as served:
            pool.copy(served)
    validator("/events", "post").validate(answers)
    asked = {route: route for route in ("", "/requests", "/servers", "/log", "/standby")}
    asked |= {"/candidates?x=0&y=0": "/candidates", "/servers/spare": "/servers/{id}"}
    asked |= {f"/requests/{id}": "/requests/{id}" for id in ids}
    for path, route in asked.items():
        validator(route, "get").validate(service.get(f"/pools/{pool_name}{path}"))


@pytest.mark.slow
def test_a_generated_typescript_client_runs_a_day(tmp_path):
    npm = require("npm")
    project = shutil.copytree(Path(__file__).with_name("typescript"), tmp_path / "client")
    succeed(npm, "install", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts", cwd=project)
    with serving(tmp_path / "pools.db", RMGRAPH_TOKEN="s3cret") as service:
        document = service.call("GET", "/openapi.json", authorization="Bearer s3cret")[1]
        assert (
            document["components"]["securitySchemes"][next(iter(document["security"][0]))]["scheme"]
            == "bearer"
        )
        (project / "openapi.json").write_text(json.dumps(document))
        printed = succeed(npm, "test", cwd=project, RMGRAPH_URL=service.url, RMGRAPH_TOKEN="s3cret")
    assert "The day is done." in printed


def test_schemathesis_finds_no_server_error_and_no_answer_off_the_schema(service, pool, tmp_path):
    service.send(pool, [{"event": "add", "id": id, "x": x} for id, x in (("a", 0), ("b", 10), ("c", 20))])
    (tmp_path / "schemathesis.toml").write_text(f'[parameters]\n"path.pool" = "{pool}"\n')
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}openapi.json"]
    command += ["--checks", "not_a_server_error,response_schema_conformance", "--seed", "0"]
    command += ["--max-examples", "25", "--phases", "fuzzing", "--no-color"]
    assert "Tested: 21" in succeed(*command, cwd=tmp_path, no_proxy="*")
