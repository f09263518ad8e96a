"""The audit on Neo4j: in Cypher while the pool stands still, and else on a snapshot."""

from collections.abc import Iterator
from itertools import islice

from rmgraph.errors import StoreError
from rmgraph.metrics.sources import Roads
from rmgraph.model.header import Header
from rmgraph.results import Finding
from rmgraph.stores.base import Stale, Store
from rmgraph.stores.maps import Maps
from rmgraph.stores.neo4j import busy_snapshot, sources
from rmgraph.stores.neo4j.connection import Connection

# These look at one node at a time, and at what a snapshot does not hold.
_ONLY_IN_CYPHER = ("online_edges", "spots", "roads")
_MOST_JUNCTIONS = 20  # to name, as one careless statement can change every road of a city


def audit(store: Store, connection: Connection, name: str) -> tuple[Header, list[Finding]] | None:
    header = store.header(name)
    if header is None or not header.ready:
        return None if header is None else (header, [])
    findings = _undisturbed(store, connection, header)
    if findings:  # the first pass may have begun while a commit was still becoming visible
        findings = _undisturbed(store, connection, header)
    if findings == [] or (findings and busy_snapshot.later_header(store, name) == header):
        return header, findings
    return _on_a_snapshot(store, connection, name)


def _undisturbed(store: Store, connection: Connection, header: Header) -> list[Finding] | None:
    findings = []
    try:
        for found in _checks(store, connection, header):
            if store.header(header.name) != header:
                return None
            findings += found
    except (Stale, StoreError) as error:
        if isinstance(error, StoreError) and busy_snapshot.later_header(store, header.name) == header:
            raise
        return None
    return findings


def _checks(store: Store, connection: Connection, header: Header) -> Iterator[list[Finding]]:
    from rmgraph.stores import audit

    for check in audit.checks_for(header):
        if header.has_formula or check not in audit.MEASURING:
            yield _in_cypher(connection, header, check)
    if not header.has_formula:  # Cypher cannot measure these costs
        contents = audit.Contents.read(store, header, {})
        yield audit.run(contents, audit.MEASURING)
        yield _against_the_packed_copy(connection, header, contents.roads)


def _against_the_packed_copy(connection: Connection, header: Header, source: Roads | None) -> list[Finding]:
    if source is None:
        return []
    differences = sources.differences(connection, header, source)
    problems = list(islice(differences, _MOST_JUNCTIONS))
    if more := sum(1 for _ in differences):
        problems.append(f"the packed copy differs at {more:,} more of the junctions")
    return [Finding("roads", None, None, problem) for problem in problems]


def _in_cypher(connection: Connection, header: Header, check: str) -> list[Finding]:
    return [Finding(check, *row) for row in connection.run(f"audit/{check}", long=True, pool=header.name)]


def _on_a_snapshot(store: Store, connection: Connection, name: str) -> tuple[Header, list[Finding]] | None:
    from rmgraph.stores import audit

    snapshot = store.snapshot(name, records_only=True)
    if snapshot is None or not snapshot.header.ready:
        return None if snapshot is None else (snapshot.header, [])
    header = snapshot.header
    findings = []
    servers = {server.id: server for server in snapshot.servers}
    contents = audit.Contents(header, Maps(store).metric(header), servers, snapshot.requests, {})
    for check in audit.checks_for(header):
        findings += (
            _found_twice(connection, header, check)
            if check in _ONLY_IN_CYPHER
            else audit.run(contents, [check])
        )
    return header, findings + _against_the_packed_copy(connection, header, contents.roads)


def _found_twice(connection: Connection, header: Header, check: str) -> list[Finding]:
    """Half a commit looks like a fault, but not twice."""
    try:
        first = set(_in_cypher(connection, header, check))
        return (
            [finding for finding in _in_cypher(connection, header, check) if finding in first]
            if first
            else []
        )
    except Stale:
        raise busy_snapshot.changed_under_read(header) from None
