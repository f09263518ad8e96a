"""The server's configuration."""

import os
import re
from dataclasses import dataclass
from typing import Self

from rmgraph.errors import InputError
from rmgraph.local_neo4j.release import Release


@dataclass(frozen=True)
class Memory:
    heap: str
    page_cache: str

    @classmethod
    def from_environment(cls) -> Self:
        return cls(_size("RMGRAPH_NEO4J_HEAP", "1g"), _size("RMGRAPH_NEO4J_PAGE_CACHE", "512m"))


def _size(variable: str, default: str) -> str:
    size = os.environ.get(variable) or default
    if not re.fullmatch(r"[1-9][0-9]*[mgMG]", size):
        raise InputError(f"{variable} is {size!r}, which is not a size. Write it like 512m or 4g.")
    return size


def neo4j_conf(release: Release, port: int, memory: Memory) -> str:
    """The text of neo4j.conf: Bolt on loopback, a password, and nothing that calls out."""
    settings = {
        "server.default_listen_address": "127.0.0.1",
        "server.bolt.enabled": "true",
        "server.bolt.listen_address": f"127.0.0.1:{port}",
        "server.bolt.advertised_address": f"127.0.0.1:{port}",
        "server.http.enabled": "false",
        "server.https.enabled": "false",
        "server.memory.pagecache.size": memory.page_cache,
        "dbms.security.auth_enabled": "true",
        "db.lock.acquisition.timeout": "60s",
        # By default an empty server takes 512 MB of disk for its logs, and keeps up to 2 GB of old ones.
        "db.tx_log.preallocate": "false",
        "db.tx_log.rotation.retention_policy": "256M size",
    } | dict.fromkeys(release.reporting_settings, "false")
    if release.number < (2025,):
        # A stop otherwise idles for ten seconds. The key is internal, so other releases may not know it.
        settings["internal.dbms.bolt.netty_server_shutdown_quiet_period"] = "0"
    lines = [f"{name}={value}\n" for name, value in settings.items()]
    return "# rmgraph writes this file anew at every start.\n" + "".join(lines)
