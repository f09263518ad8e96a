"""Finding and stopping the server, with a Python process in the JVM's place."""

import subprocess
import sys

import psutil
import pytest

from rmgraph import local_neo4j
from rmgraph.errors import InputError, StoreError
from rmgraph.local_neo4j import process, readiness
from rmgraph.local_neo4j.home import Home, Record
from rmgraph.local_neo4j.ports import any_free_port
from rmgraph.local_neo4j.waiting import wait_until

DEAF = "import signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN); print(flush=True); time.sleep(60)"


@pytest.fixture
def hung(tmp_path):
    """A server of `tmp_path` that never listens and ignores SIGTERM."""
    home = Home(tmp_path)
    home.write(Record("5.26.30", any_free_port(), "secret", used=True))
    command = [sys.executable, "-c", DEAF, f"-Drmgraph.home={home.path}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        yield child
        child.kill()


def test_zombie_counts_as_stopped(hung, tmp_path):
    assert local_neo4j.status(tmp_path).pid == hung.pid
    hung.kill()
    assert wait_until(lambda: psutil.Process(hung.pid).status() == psutil.STATUS_ZOMBIE, 10)

    assert local_neo4j.status(tmp_path).state == "stopped"


def test_down_leaves_the_server_of_another_directory_alone(hung, tmp_path):
    assert not local_neo4j.down(tmp_path.parent)
    assert not local_neo4j.down(tmp_path / "inner")
    assert hung.poll() is None


def test_down_kills_a_server_that_will_not_stop(hung, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "STOP_SECONDS", 0.2)

    assert local_neo4j.down(tmp_path)
    assert hung.wait(10) == -9


def test_up_gives_up_on_a_server_that_never_answers(hung, tmp_path, monkeypatch):
    monkeypatch.setattr(readiness, "START_SECONDS", 0.2)

    with pytest.raises(StoreError, match=f"process {hung.pid}.* answered no query"):
        local_neo4j.up(tmp_path)


def test_up_does_not_pass_off_a_running_server_as_another_release(hung, tmp_path, monkeypatch):
    monkeypatch.setenv("RMGRAPH_NEO4J_VERSION", "2026.08.1")

    with pytest.raises(InputError, match=r"5\.26\.30 runs in"):
        local_neo4j.up(tmp_path)
