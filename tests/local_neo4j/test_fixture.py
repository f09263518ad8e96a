"""The `neo4j_server` plugin, in a pytest of its own on a machine that cannot run Neo4j."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("required", "outcome"), [("", "1 skipped, 1 deselected"), ("1", "1 deselected, 1 error")]
)
def test_missing_neo4j_skips_unless_it_is_required(
    install, tmp_path, monkeypatch, pytestconfig, required, outcome
):
    install("mvn", "echo '[ERROR] offline'; exit 1")
    install("java", "echo 'java.home = /jvm\njava.specification.version = 21' >&2")
    (tmp_path / "test_two.py").write_text("def test_with(neo4j_server): ...\ndef test_without(): ...\n")
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/no-engine.sock")
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("RMGRAPH_REQUIRE_NEO4J", required)
    for name in ("CI", "RMGRAPH_TEST_NEO4J_DIR", "PYTEST_ADDOPTS"):
        monkeypatch.delenv(name, raising=False)

    command = [sys.executable, "-m", "pytest", "-p", "tests.neo4j_server", "-m", "neo4j", "-ra"]
    command += ["-o", "markers=neo4j"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120).stdout

    assert outcome in report
    assert "Maven could not fetch Neo4j" in report
