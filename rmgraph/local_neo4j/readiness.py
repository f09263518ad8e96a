"""Tells when the server answers queries, and why it does not."""

import re

import psutil
from neo4j import GraphDatabase
from neo4j.exceptions import AuthError, DriverError, Neo4jError

from rmgraph.errors import StoreError
from rmgraph.local_neo4j.errors import ExitedError
from rmgraph.local_neo4j.home import Home, Record
from rmgraph.local_neo4j.password import USERNAME
from rmgraph.local_neo4j.process import is_alive, is_listening
from rmgraph.local_neo4j.waiting import wait_until

START_SECONDS = 300
CONNECT_SECONDS = 10

# Where the console log gives a reason for a failed start, the most telling first.
CAUSES = [
    r"java\.lang\.(OutOfMemoryError.*)",
    r"Caused by: (.+)",
    r" ERROR (.+)",
    r"Error occurred during initialization of VM\n(.+)",
    r"(?:Error:|Exception in thread) (.+)",
]


def answers(server: psutil.Process, home: Home, record: Record) -> bool:
    """Whether a query on the `neo4j` database answers."""
    # The password goes to no other program that may have taken the port.
    if not is_listening(server, record.port):
        return False
    try:
        with (
            GraphDatabase.driver(
                record.uri,
                auth=(USERNAME, record.password),
                connection_timeout=CONNECT_SECONDS,
                connection_acquisition_timeout=CONNECT_SECONDS,
            ) as driver,
            driver.session(database="neo4j") as session,
        ):
            session.run("RETURN 1").consume()
    except AuthError:
        raise StoreError(
            f"Neo4j at {record.uri} refuses the password in {home.record}. If you changed it, put it there."
        ) from None
    except (DriverError, Neo4jError):
        return False
    return True


def wait_until_ready(server: psutil.Process, home: Home, record: Record) -> None:
    if not wait_until(lambda: not is_alive(server) or answers(server, home, record), START_SECONDS):
        raise StoreError(
            f"Neo4j (process {server.pid}) answered no query in {START_SECONDS} s. "
            f"Its logs are in {home.log.parent}; `rmgraph neo4j down` stops it."
        )
    if not is_alive(server):
        raise ExitedError(f"Neo4j stopped while starting: {_root_cause(home)}. Its log is {home.log}.")


def _root_cause(home: Home) -> str:
    log = home.log.read_text(errors="replace")
    for pattern in CAUSES:
        if found := re.findall(pattern, log):
            return str(found[-1]).strip(" .")[:300]
    return "it logged no error, so it may have been killed"
