"""The indexes that a pool of an earlier format lacks in Neo4j. A missing property simply reads as null."""

from rmgraph.model.header import Header


def usable_selection(header: Header, which: str) -> str:
    """The file in cypher/requests/ that makes this selection with the indexes that the pool is in."""
    may_lack_holders = header.format < 3 or header.migration.under_way
    return f"{which}_unindexed" if which in ("running", "held_by") and may_lack_holders else which


def parts_of(header: Header) -> tuple[str, ...]:
    """What there is to delete of a pool, in order. Each has its file cypher/state/purge_*."""
    parts = ("requests", "servers", "parts", "pool")
    return (*["log"] * (header.format >= 2), *["figures"] * (header.format >= 4), *parts)
