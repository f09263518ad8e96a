"""`serve --forget-after`."""

import pytest

import rmgraph
from rmgraph.local_neo4j.waiting import wait_until
from tests.faults.jobs import LIMIT
from tests.helpers import run
from tests.serving import serving


def test_what_has_ended_is_erased_in_every_pool_and_what_is_open_stays(tmp_path):
    store = tmp_path / "pools.db"
    with rmgraph.connect(store, "quiet") as quiet, rmgraph.connect(store, "busy") as busy:
        for pool in (quiet, busy):
            pool.ingest({"a": 0, "b": 10})
            pool.match("open", 0)
        quiet.match("secret-rider", 10)
        quiet.release("secret-rider")
        with serving(store, "--forget-after", "1s") as service:
            for number in range(3):
                service.send("busy", [{"id": f"r{number}", "x": 9}, {"event": "release", "id": f"r{number}"}])
            assert wait_until(lambda: (quiet.status().forgotten, busy.status().forgotten) == (1, 3), LIMIT)
            assert wait_until(lambda: not [*quiet.log(), *busy.log()], LIMIT)
            assert service.send("busy", {"event": "release", "id": "open"})[1]["server"] == "a"
            service.child.terminate()
            assert (service.child.wait(LIMIT), service.child.stderr.read()) == (0, "")
        assert ([each.request for each in quiet.requests()], quiet.audit().ok, busy.audit().ok) == (
            ["open"],
            True,
            True,
        )
    assert not [file for file in tmp_path.iterdir() if b"secret-rider" in file.read_bytes()]


@pytest.mark.parametrize("age", ["0", "soon"])
def test_a_bad_age_is_refused(tmp_path, age):
    assert "--forget-after" in run("serve", "--forget-after", age, cwd=tmp_path, expect=2).stderr
