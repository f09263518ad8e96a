"""Chooses the loopback port for Bolt."""

import socket

from rmgraph.local_neo4j.waiting import wait_until

BOLT_PORT = 7687
RELEASE_SECONDS = 2


def choose_port(previous: int | None) -> int:
    """The instance's previous port, or Bolt's usual one for a new instance; any free port if that is busy."""
    wanted = previous or BOLT_PORT
    # A server that was killed a moment ago may not have let go of its port yet.
    if wait_until(lambda: _is_free(wanted), RELEASE_SECONDS if previous else 0):
        return wanted
    return any_free_port()


def any_free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True
