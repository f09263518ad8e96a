"""Starts, finds and stops the server's JVM.

There is no pid file to go stale. The server is the user's process whose command line names the directory,
which a zombie's or a recycled pid's does not.
"""

import subprocess
import threading
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil

from rmgraph.errors import StoreError
from rmgraph.local_neo4j.home import Home
from rmgraph.local_neo4j.java import Java
from rmgraph.local_neo4j.release import Release
from rmgraph.local_neo4j.waiting import wait_until

STOP_SECONDS = 60
KILL_SECONDS = 10

JVM_OPTIONS = [
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "--add-opens=java.base/java.io=ALL-UNNAMED",
    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
    "--enable-native-access=ALL-UNNAMED",
    "-Dio.netty.tryReflectionSetAccessible=true",
    "-Djava.awt.headless=true",
]


def _home_argument(home: Home) -> str:
    """The JVM argument by which `find_server` knows this directory's server."""
    return f"-Drmgraph.home={home.path}"


def find_server(home: Home) -> psutil.Process | None:
    user = psutil.Process().username()
    for pid in psutil.pids():
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            if _home_argument(home) in process.cmdline() and process.username() == user:
                return process
    return None


def spawn_server(home: Home, release: Release, java: Java, jars: Path, heap: str) -> psutil.Process:
    """Start the JVM, detached from this process's terminal, signals and pipes."""
    command = [java.executable, _home_argument(home), f"-Xmx{heap}", *JVM_OPTIONS, "-cp", str(jars / "*")]
    command += [_main_class(release, jars), f"--home-dir={home.path}", f"--config-dir={home.conf}"]
    home.log.parent.mkdir(mode=0o700, exist_ok=True)
    with home.log.open("wb") as log:
        child = subprocess.Popen(
            [*command, "--console-mode"],
            cwd=home.path,
            env=java.environment(),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    server = psutil.Process(child.pid)
    # A caller that outlives the server is left with no zombie.
    threading.Thread(target=child.wait, daemon=True).start()
    return server


def _main_class(release: Release, jars: Path) -> str:
    try:
        with zipfile.ZipFile(jars / f"neo4j-{release.version}.jar") as jar:
            renamed = "org/neo4j/server/Neo4jCommunity.class" in jar.namelist()
    except zipfile.BadZipFile:
        raise StoreError(f"Neo4j's jars are damaged. Delete {jars} to fetch them again.") from None
    return "org.neo4j.server.Neo4jCommunity" if renamed else "org.neo4j.server.CommunityEntryPoint"


def is_alive(server: psutil.Process) -> bool:
    try:
        return bool(server.is_running() and server.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def is_listening(server: psutil.Process, port: int) -> bool:
    try:
        sockets = server.net_connections("tcp")
    except psutil.Error:
        return False
    return any(each.status == psutil.CONN_LISTEN and each.laddr.port == port for each in sockets)


def stop_server(server: psutil.Process) -> None:
    """Ask the server to stop, and kill it if it does not. Neo4j recovers its commits at the next start."""
    for send_signal, seconds in ((server.terminate, STOP_SECONDS), (server.kill, KILL_SECONDS)):
        with suppress(psutil.NoSuchProcess):
            send_signal()
        if wait_until(lambda: not is_alive(server), seconds):
            return
    raise StoreError(f"Neo4j (process {server.pid}) is still there {KILL_SECONDS} s after it was killed.")
