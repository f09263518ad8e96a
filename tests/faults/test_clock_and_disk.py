"""A service whose wall clock steps, and one whose disk fills up."""

import re
import resource
import sys
import time

import pytest

import rmgraph
from rmgraph.local_neo4j.waiting import wait_until
from tests.faults.jobs import LIMIT
from tests.serving import serving

# rmgraph, with a wall clock that is ahead by as many seconds as a file has bytes.
STEPPED = """
import os, time
true_time = time.time
time.time = lambda: true_time() + os.stat(os.environ["SECONDS_AHEAD"]).st_size
from rmgraph.cli import main
main()
"""


def metric(service, name):
    found = re.search(rf"^{name}(?:{{.*}})? (.*)", service.get("/metrics"), re.MULTILINE)
    return float(found[1]) if found else 0.0


def all_that_it_said(service):
    service.child.terminate()
    return service.child.stderr.read()


def test_a_wall_clock_that_steps_an_hour_forward_and_back_is_shown_and_rewound(tmp_path):
    def state(cab):
        return service.get(f"/pools/p/servers/{cab}")["state"]

    def stage(order):
        return service.get(f"/pools/p/requests/{order}")["stage"]

    ahead = tmp_path / "ahead"
    ahead.touch()
    with serving(
        tmp_path / "pools.db", program=[sys.executable, "-c", STEPPED], SECONDS_AHEAD=ahead
    ) as service:
        service.call("PUT", "/pools/p", {"metric": "line", "silent_after": 600, "lead": 60, "live": True})
        service.send(
            "p",
            [{"event": "add", "id": "cab", "x": 0}, {"id": "b", "x": 1, "pickup_at": time.time() + 1_800}],
        )
        ahead.write_bytes(bytes(3_600))
        assert wait_until(lambda: state("cab") == "silent" and stage("b") != "booked", LIMIT)
        ahead.write_bytes(b"")
        assert metric(service, "rmgraph_clock_ahead_seconds") == pytest.approx(3_600, abs=LIMIT)
        assert "`rmgraph rewind` sets it back" in service.child.stderr.readline()

        assert service.send("p", {"event": "rewind"})[1]["status"] == "rewound"
        assert (stage("b"), metric(service, "rmgraph_clock_ahead_seconds")) == ("booked", 0)
        assert (
            service.send("p", {"event": "move", "id": "cab", "x": 2, "time": time.time()})[1]["status"]
            == "moved"
        )
        service.call("PUT", "/pools/p", {"accept_within": 0.2})
        service.send("p", {"id": "now", "x": 3})
        assert wait_until(lambda: stage("now") != "offered", LIMIT)  # so deadlines run again
        assert "ahead" not in all_that_it_said(service)
    with rmgraph.connect(tmp_path / "pools.db", "p") as pool:
        assert pool.audit().findings == ()


def test_health_and_the_metrics_show_writes_that_fail_until_they_succeed(tmp_path):
    def limit_files_to(size):
        resource.prlimit(service.child.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def health():
        return service.call("GET", "/healthz")[0], metric(service, "rmgraph_healthy")

    with serving(tmp_path / "pools.db") as service:
        service.call("PUT", "/pools/p", {"metric": "line", "patience": 1})
        assert (service.send("p", {"id": "waits", "x": 0})[0], health()) == (200, (200, 1))
        limit_files_to(1)
        assert [service.send("p", {"id": f"r{k}", "x": 0})[0] for k in range(5)] == [503] * 5
        assert wait_until(lambda: metric(service, "rmgraph_failed_ticks_total") > 0, LIMIT)
        assert (health(), metric(service, "rmgraph_failed_commits_total") > 5) == ((503, 0), True)
        assert service.get("/pools/p")["requests"] == 1

        limit_files_to(resource.RLIM_INFINITY)
        assert wait_until(lambda: health() == (200, 1), LIMIT)
        said = all_that_it_said(service).splitlines()
    assert [line.split()[:2] for line in said] == [["Writes", "fail,"], ["Writes", "succeed"]]
