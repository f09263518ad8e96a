"""A real service in a process of its own, and a small client."""

import http.client
import json
import os
import resource
import shutil
from contextlib import closing, contextmanager
from functools import partial
from urllib.parse import quote, urlsplit

from tests.faults.jobs import LIMIT, process
from tests.helpers import RMGRAPH, skip_unless_in_ci


class Service:
    def __init__(self, child, url, said):
        self.child = child
        self.url = url
        self.port = urlsplit(url).port
        self.said = said  # on its way up

    def connection(self):
        return closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=LIMIT))

    def call(self, method, path, body=None, **headers):
        """Returns the status and the body, which is decoded if it is JSON."""
        headers = {"content-type": "application/json"} | {
            name.replace("_", "-"): v for name, v in headers.items()
        }
        with self.connection() as connection:
            connection.request(
                method, path, body if body is None or isinstance(body, bytes) else json.dumps(body), headers
            )
            response = connection.getresponse()
            text = response.read().decode()
            return response.status, json.loads(text) if "json" in response.headers.get(
                "content-type", ""
            ) else text

    def get(self, path):
        status, body = self.call("GET", path)
        assert status == 200, body
        return body

    def send(self, pool, events):
        return self.call("POST", f"/pools/{quote(pool, safe='')}/events", events)

    @contextmanager
    def feed(self, pool, last=None, query="", token=None):
        """Yields the response and an iterator of the feed's rows. A named event has its name as `notice`."""
        with self.connection() as connection:
            headers = {"Accept": "text/event-stream"} | ({} if last is None else {"Last-Event-ID": last})
            headers |= {"Authorization": f"Bearer {token}"} if token else {}
            connection.request("GET", f"/pools/{pool}/log?{query}", headers=headers)
            with connection.getresponse() as response:
                yield response, feed_rows(response)


def feed_rows(response):
    """Without the bookmarks, which come whenever a feed is quiet."""
    for line in response:
        if line.startswith(b"id: "):
            row = json.loads(next(response).removeprefix(b"data: "))
            assert row["step"] == int(line[4:])
            yield row
        elif line.startswith(b"event: ") and line != b"event: bookmark\n":
            yield {"notice": line[7:].decode().strip()} | json.loads(next(response).removeprefix(b"data: "))


def require(program):
    """The path of a program that a test cannot do without."""
    path = shutil.which(program, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        skip_unless_in_ci(f"{program} is not installed")
    return path


@contextmanager
def serving(store, *flags, open_files=None, program=RMGRAPH, **env):
    """`open_files` is the soft and the hard limit that the process starts with."""
    options = {"env": os.environ | env}
    if open_files is not None:
        options["preexec_fn"] = partial(resource.setrlimit, resource.RLIMIT_NOFILE, open_files)
    with process([*program, "serve", "--store", store, "--port", 0, *flags], **options) as child:
        said = []
        for line in child.stderr:
            said.append(line)
            if line.startswith("Serving at "):
                break
        assert said[-1].startswith("Serving at "), said
        yield Service(child, line.split()[-1], "".join(said))
