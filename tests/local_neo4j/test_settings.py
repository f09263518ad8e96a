import re
import socket

import pytest

from rmgraph.local_neo4j import ports
from rmgraph.local_neo4j.release import DEFAULT_VERSION, Release
from rmgraph.local_neo4j.settings import Memory, neo4j_conf
from tests.neo4j_server import image


@pytest.mark.parametrize(
    ("version", "fleet_settings"),
    [
        ("5.26.30", []),
        ("2026.03.1", ["dbms.fleet_manager.enabled=false"]),
        ("2026.08.1", ["dbms.fleet_manager.enabled=false", "server.fleet_discovery.enabled=false"]),
    ],
)
def test_reporting_is_off_by_the_keys_that_the_release_knows(version, fleet_settings):
    lines = neo4j_conf(Release(version), 7687, Memory("1g", "512m")).splitlines()

    assert {"dbms.usage_report.enabled=false", "client.allow_telemetry=false"} <= set(lines)
    assert [line for line in lines if "fleet" in line] == fleet_settings


def test_previous_port_is_kept_unless_it_is_taken(monkeypatch):
    monkeypatch.setattr(ports, "RELEASE_SECONDS", 0)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        monkeypatch.setattr(ports, "BOLT_PORT", port)
        assert port not in (ports.choose_port(None), ports.choose_port(port))

    assert ports.choose_port(port) == port


def test_compose_runs_the_launchers_release_on_loopback_only(pytestconfig):
    compose = (pytestconfig.rootpath / "docker-compose.yml").read_text()

    assert f"image: {image(DEFAULT_VERSION)}\n" in compose
    assert re.findall(r'^ +- "(.*?):.*:\d+"$', compose, re.MULTILINE) == ["127.0.0.1"] * 3
