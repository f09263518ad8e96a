"""Where pools are kept: in Neo4j, or in one SQLite file."""

import os
import re

from rmgraph.errors import InputError
from rmgraph.stores.base import Store

_NEO4J = re.compile(r"(neo4j|bolt)(\+s|\+ssc)?://", re.IGNORECASE)
_URI = re.compile(r"([a-z][a-z0-9+.-]+):/", re.IGNORECASE)


def open_store(
    address: str | os.PathLike[str] | None = None,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> Store:
    """The store at a URI or path; by default at RMGRAPH_STORE, else NEO4J_URI, else rmgraph.db."""
    env = os.environ
    if address is None and not env.get("RMGRAPH_STORE") and env.get("NEO4J_URI"):
        address = env["NEO4J_URI"]
        if not _NEO4J.match(address):
            raise InputError("NEO4J_URI must start with neo4j:// or bolt:// (or their +s or +ssc forms).")
    text = os.fspath((env.get("RMGRAPH_STORE") or "rmgraph.db") if address is None else address)
    if _NEO4J.match(text):
        from rmgraph.stores.neo4j.store import Neo4jStore

        return Neo4jStore(
            text,
            username or env.get("NEO4J_USERNAME") or "neo4j",
            env.get("NEO4J_PASSWORD") if password is None else password,
            database or env.get("NEO4J_DATABASE") or None,
        )
    if (scheme := _URI.match(text)) or not text:
        given = f"a URI that starts with {scheme[1]}:/" if scheme else "empty"
        raise InputError(f"A store is a file's path or a neo4j:// or bolt:// URI, and this one is {given}.")
    from rmgraph.stores.sqlite.store import SqliteStore

    return SqliteStore(text)
