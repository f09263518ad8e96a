"""The cache of jars, mostly with a shell script in Maven's place."""

import shutil
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rmgraph.local_neo4j import UnavailableError, jars
from rmgraph.local_neo4j.java import Java
from rmgraph.local_neo4j.release import Release
from rmgraph.local_neo4j.waiting import silent
from tests.helpers import self_signed

FIRST_JAR = "mkdir jars; touch jars/neo4j-5.26.30.jar"
ALL_JARS = f"{FIRST_JAR} jars/last.jar"


def fetch(progress=silent):
    return jars.cached_jars(Release("5.26.30"), Java("java", "/jvm", 21), progress)


def test_concurrent_callers_share_one_fetch(install, tmp_path):
    install("mvn", f"echo run >> '{tmp_path}/runs'; {FIRST_JAR}; sleep 0.3; touch jars/last.jar")

    with ThreadPoolExecutor(3) as callers:
        whole = list(callers.map(lambda _: (fetch() / "last.jar").exists(), range(3)))

    assert whole == [True] * 3
    assert (tmp_path / "runs").read_text() == "run\n"


def test_killed_fetch_leaves_nothing_that_passes_for_a_cache(install, tmp_path):
    install("mvn", f"{FIRST_JAR}; kill -9 $PPID")
    script = (
        "from rmgraph.local_neo4j.jars import *; "
        "cached_jars(Release('5.26.30'), Java('java', '/jvm', 21), print)"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == -9
    assert list(tmp_path.rglob("partial-*"))

    install("mvn", ALL_JARS)

    assert (fetch() / "last.jar").exists()
    assert not list(tmp_path.rglob("partial-*"))


def test_failed_fetch_names_its_cause_and_keeps_no_jar(install, tmp_path):
    install("mvn", f"{FIRST_JAR}; echo '[ERROR] No route to host -> [Help 1]\n[ERROR] Re-run'; exit 1")

    with pytest.raises(UnavailableError, match=r"Maven could not fetch Neo4j 5\.26\.30: No route to host\. "):
        fetch()
    assert not list(tmp_path.rglob("*.jar"))


def test_stalled_fetch_shows_progress_and_then_gives_up(install, monkeypatch):
    install("mvn", "echo 'Downloaded a.pom'; exec sleep 60")
    monkeypatch.setattr(jars, "FETCH_SECONDS", 1)
    monkeypatch.setattr(jars, "REPORT_SECONDS", 0.2)
    lines = []

    with pytest.raises(UnavailableError, match="took over 1 s"):
        fetch(lines.append)
    assert lines[-1].endswith("files downloaded: 1")


def test_without_maven_or_jgo_the_error_names_the_extra(bare_machine):
    with pytest.raises(UnavailableError, match=r"\.\[java\]"):
        fetch()


@pytest.mark.parametrize("has_java", [True, False])
def test_maven_keeps_its_own_java_if_it_has_one(install, tmp_path, has_java):
    if has_java:
        install("java", "echo 'java.home = /own' >&2; echo 'java.specification.version = 11' >&2")
    install("mvn", f"echo \"$JAVA_HOME\" > '{tmp_path}/seen'; {ALL_JARS}")
    fetch()
    assert (tmp_path / "seen").read_text() == ("\n" if has_java else "/jvm\n")


def test_the_real_maven_says_that_it_does_not_trust_a_mirror(tmp_path, monkeypatch):
    if not shutil.which("mvn"):
        pytest.skip("mvn is not on PATH")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*self_signed(tmp_path / "keys"))
    with ThreadingHTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as mirror:
        mirror.socket = tls.wrap_socket(mirror.socket, server_side=True)
        threading.Thread(target=mirror.serve_forever, daemon=True).start()
        url = f"https://user:secret@127.0.0.1:{mirror.server_port}/a/path/as/long/as/those/of/company/mirrors"
        (tmp_path / ".m2").mkdir()
        (tmp_path / ".m2" / "settings.xml").write_text(
            f"<settings><mirrors><mirror><id>own</id><mirrorOf>*</mirrorOf><url>{url}</url></mirror></mirrors></settings>"
        )
        monkeypatch.setenv("MAVEN_OPTS", f"-Duser.home={tmp_path}")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        with pytest.raises(UnavailableError, match="unable to find valid certification path") as caught:
            fetch()
        mirror.shutdown()
    assert "secret" not in str(caught.value)
