"""What real HTTP clients send."""

import codecs
import gzip
import json
import subprocess
from pathlib import Path

import pytest

from tests.serving import require

ADD = json.dumps({"event": "add", "id": "cab", "x": 0})
LONG_ORDER = json.dumps({"id": "order", "x": 1, "data": {"note": "." * 9_000}})


def printed(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout


@pytest.mark.slow
def test_javas_own_client_posts_although_it_asks_for_an_upgrade(service, pool):
    java = Path(require("javac")).resolve().with_name("java")
    answers = printed(
        java, Path(__file__).with_name("Post.java"), f"{service.url}pools/{pool}/events", ADD, LONG_ORDER
    )
    assert [json.loads(line)["status"] for line in answers.splitlines()] == ["added", "assigned"]


@pytest.mark.parametrize("more", [[], ["-H", "Transfer-Encoding: chunked"]], ids=["whole", "chunked"])
def test_curl_posts_although_it_asks_for_an_upgrade(service, pool, more):
    command = [
        require("curl"),
        "--silent",
        "--noproxy",
        "*",
        "--http2",
        "-H",
        "Content-Type: application/json",
    ]
    answer = printed(*command, *more, "-d", ADD, f"{service.url}pools/{pool}/events")
    assert json.loads(answer)["status"] == "added"


def test_a_body_may_have_a_byte_order_mark_and_may_not_be_compressed(service, pool):
    path = f"/pools/{pool}/events"
    status, refusal = service.call("POST", path, gzip.compress(ADD.encode()), content_encoding="gzip")
    assert (status, "Content-Encoding" in refusal["error"]) == (415, True)
    assert service.call("POST", path, codecs.BOM_UTF8 + ADD.encode())[1]["status"] == "added"


@pytest.mark.parametrize(
    ("path", "methods"), [("", "GET, HEAD, PUT"), ("/events", "POST"), ("/log", "GET, HEAD")]
)
def test_a_405_names_all_the_methods_of_its_route(service, pool, path, methods):
    with service.connection() as connection:
        connection.request("DELETE", f"/pools/{pool}{path}")
        response = connection.getresponse()
        assert (response.status, response.headers["Allow"]) == (405, methods)
