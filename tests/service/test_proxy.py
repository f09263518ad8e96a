"""A browser reaches the service through a real nginx with TLS, as docs/service.md sets that up."""

import http.client
import socket
import ssl
import subprocess
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.page import CHROMIUM_FLAGS
from rmgraph.local_neo4j.waiting import wait_until
from tests.faults.jobs import LIMIT, process
from tests.helpers import ROOT
from tests.service.phones import SECRETS, Firm
from tests.serving import require, serving
from tests.test_docs import blocks

pytestmark = pytest.mark.slow

FOLLOW = """() => {
    window.seen = [];
    new EventSource("pools/oslo/log").onmessage = (message) => seen.push(JSON.parse(message.data).id);
}"""
CALL = """async ([method, path, body]) => {
    const headers = {"Content-Type": "application/json"};
    return (await fetch(path, {method, headers, body: body && JSON.stringify(body)})).status;
}"""


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, service_port):
    """Yields its port. Only addresses and paths differ from the documented configuration."""
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "dispatch.key"]
    certificate = ["-x509", "-subj", "/CN=dispatch.example", "-out", "dispatch.crt"]
    subprocess.run(
        [require("openssl"), "req", *key, *certificate], cwd=folder, check=True, capture_output=True
    )
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    ((_, text),) = blocks(ROOT / "docs" / "service.md", "nginx")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    for documented, here in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000": f"127.0.0.1:{service_port}",
        "/etc/nginx/tls": str(folder),
        "/var/log/nginx": str(folder),
        "http {": f"http {{ {paths}",
    }.items():
        assert documented in text
        text = text.replace(documented, here)
    (folder / "nginx.conf").write_text(text)
    settings = f"daemon off; master_process off; pid {folder}/nginx.pid;"
    with process(
        [require("nginx"), "-e", folder / "error.log", "-c", folder / "nginx.conf", "-g", settings]
    ) as child:
        assert wait_until(lambda: is_listening(port) or child.poll() is not None, LIMIT)
        assert child.poll() is None, (folder / "error.log").read_text()
        yield port


def test_a_page_writes_and_follows_the_feed_across_a_restart_of_the_service(tmp_path):
    def service(*flags):
        return serving(
            tmp_path / "pools.db", "--allow-host", "dispatch.example", *flags, RMGRAPH_TOKEN="s3cret"
        )

    def add(id):
        return page.evaluate(CALL, ["POST", "pools/oslo/events", {"event": "add", "id": id, "x": 0}])

    def has_seen(*ids):
        return wait_until(lambda: page.evaluate("seen") == list(ids), LIMIT)

    flags = ["--no-proxy-server", "--host-resolver-rules=MAP dispatch.example 127.0.0.1"]
    with service() as first, nginx(tmp_path, first.port) as port, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=require("chromium"), args=[*CHROMIUM_FLAGS, *flags]
        )
        login = {"username": "operator", "password": "s3cret"}
        page = browser.new_page(ignore_https_errors=True, http_credentials=login)
        assert page.goto(f"https://dispatch.example:{port}/").status == 200
        assert page.evaluate(CALL, ["PUT", "pools/oslo", {"metric": "line"}]) == 201
        page.evaluate(FOLLOW)
        assert (add(".."), has_seen("..")) == (200, True)
        assert page.evaluate(CALL, ["GET", "pools/oslo/server?id=..", None]) == 200

        with page.expect_response(lambda response: response.url.endswith("/log")) as retried:
            first.child.terminate()
        assert (retried.value.status, first.child.wait(LIMIT), add("lost")) == (200, 0, 503)
        with service("--port", first.port):
            assert (add("later"), has_seen("..", "later")) == (200, True)


def test_no_token_reaches_a_log_of_the_proxy_or_of_the_service(tmp_path):
    def statuses():
        trust = ssl.create_default_context(cafile=tmp_path / "dispatch.crt")
        trust.check_hostname = False
        for method, link, body in [
            ("GET", firm.link("track", rider), None),
            ("GET", firm.link("track/", rider), None),  # a slip
            ("POST", firm.link("positions", tracker, lat=59.9, lon=10.7), None),
            ("POST", firm.link("positions", tracker), b"." * 100_000),  # which nginx keeps in a file
        ]:
            with closing(http.client.HTTPSConnection("127.0.0.1", port, context=trust)) as connection:
                connection.request(method, link, body, {"Referer": f"https://dispatch.example{link}"})
                yield connection.getresponse().status

    with serving(tmp_path / "pools.db", **SECRETS) as service, nginx(tmp_path, service.port) as port:
        firm = Firm(service, "oslo")
        firm.do("add", "cab", lat=59.91, lon=10.75)
        firm.do("request", "order", lat=59.92, lon=10.75)
        rider, tracker = firm.rider("order"), firm.tracker("cab")
        assert list(statuses()) == [200, 401, 200, 200]
        service.child.terminate()
        said = service.said + service.child.stderr.read()
        assert list(statuses()) == [503] * 4
        assert wait_until(lambda: (tmp_path / "access.log").read_text().count("/pools/oslo/") == 8, LIMIT)
    logs = said + "".join((tmp_path / f"{name}.log").read_text() for name in ("access", "error"))
    assert [token for token in (rider, tracker) if token.rpartition(".")[2] in logs] == []
