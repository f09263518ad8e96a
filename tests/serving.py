"""A real service in a process of its own, and a small client."""

import http.client
import json
import os
from contextlib import closing, contextmanager
from urllib.parse import quote, urlsplit

from tests.faults.jobs import LIMIT, started


class Service:
    def __init__(self, child, url):
        self.child, self.url, self.port = child, url, urlsplit(url).port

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
            return response.status, json.loads(text) if "json" in response.headers["content-type"] else text

    def get(self, path):
        status, body = self.call("GET", path)
        assert status == 200, body
        return body

    def send(self, pool, events):
        return self.call("POST", f"/pools/{quote(pool, safe='')}/events", events)

    @contextmanager
    def feed(self, pool, last=None):
        """Yields the response and an iterator of the feed's rows."""

        def rows():
            for line in response:
                if line.startswith(b"id: "):
                    row = json.loads(next(response).removeprefix(b"data: "))
                    assert row["step"] == int(line[4:])
                    yield row

        with self.connection() as connection:
            headers = {"Accept": "text/event-stream"} | ({} if last is None else {"Last-Event-ID": last})
            connection.request("GET", f"/pools/{pool}/log", headers=headers)
            with connection.getresponse() as response:
                yield response, rows()


@contextmanager
def serving(store, *flags, **env):
    with started("serve", "--store", store, "--port", 0, *flags, env=os.environ | env) as child:
        said = []
        for line in child.stderr:
            said.append(line)
            if line.startswith("Serving at "):
                break
        assert said[-1].startswith("Serving at "), said
        yield Service(child, line.split()[-1])
