"""Gives a new instance its password before the server first runs, so the default one never works."""

import subprocess
from pathlib import Path

from rmgraph.errors import StoreError
from rmgraph.local_neo4j.home import Home, write_private
from rmgraph.local_neo4j.java import Java

USERNAME = "neo4j"
ADMIN_SECONDS = 120


def set_initial_password(home: Home, java: Java, jars: Path, password: str) -> None:
    # Every user can read a command line, so Java takes these arguments from a private file.
    arguments = home.conf / "admin.args"
    write_private(arguments, f"org.neo4j.cli.AdminTool dbms set-initial-password {password}\n")
    try:
        admin = subprocess.run(
            [java.executable, "-XX:TieredStopAtLevel=1", "-cp", str(jars / "*"), f"@{arguments}"],
            cwd=home.path,
            env=java.environment() | {"NEO4J_HOME": str(home.path), "NEO4J_CONF": str(home.conf)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=ADMIN_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise StoreError(f"Setting Neo4j's password took over {ADMIN_SECONDS} s. Try again.") from None
    finally:
        arguments.unlink()
    if admin.returncode != 0 or not (home.data / "dbms" / "auth.ini").is_file():
        said = " ".join((admin.stderr or admin.stdout).replace(password, "***").split())
        raise StoreError(
            f"Could not set Neo4j's password ({said[:300]}). If its jars are damaged, delete {jars}."
        )
