"""A delta as one Cypher statement, put together from the files in cypher/commit/."""

from functools import cache
from typing import Any

from rmgraph.model import frame, tables
from rmgraph.model.delta import Delta
from rmgraph.model.log import ENTRY_FIELDS
from rmgraph.stores.neo4j import columns
from rmgraph.stores.neo4j.columns import Places
from rmgraph.stores.neo4j.statements import statement

# The parts in their order, each with its table's fields and the columns of it that name servers.
_PARTS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "new_servers": (tables.SERVER_FIELDS, ()),
    "servers": ((), ()),
    "loads": (tables.LOAD, ("id",)),
    "positions": (tables.POSITION, ("id",)),
    "details": (tables.DETAILS, ("id",)),
    "new_requests": (tables.NEW_REQUEST, ("server", "offline")),
    "decisions": (tables.DECISION, ("server",)),
    "orders": (tables.ORDER, ()),
    "endings": (tables.ENDING, ()),
    "pairs": (tables.PAIR, ("offline",)),
    "duals": (tables.DUALS, ("offline",)),
    "running": ((), ()),
    "forgotten": ((), ()),
    "dropped_log": ((), ()),
    "log": (ENTRY_FIELDS, ()),
}
# Neo4j takes about half a second to plan each new statement, and a day's commits mix their parts in a hundred
# ways. So a commit uses the first of these that has all of its parts, with empty tables for the others.
_ARRIVAL = {"servers", "loads", "new_requests", "log"}
_REMATCHING = _ARRIVAL | {"pairs", "duals"}
_REPORT = {"servers", "positions", "log"}
_RELEASE = {"servers", "loads", "positions", "endings", "pairs", "duals", "log"}
_OF_A_DAY = _ARRIVAL | _RELEASE | {"details", "decisions", "orders"}
_USUAL_PARTS = (
    set[str](),
    {"new_servers"},
    _REPORT,
    _ARRIVAL,
    _REMATCHING,
    _REMATCHING | {"orders"},
    _RELEASE,
    _RELEASE | {"decisions"},
    _OF_A_DAY,
    _OF_A_DAY | {"new_servers"},
)
# Neo4j pays for each field that a statement names, even if it is null. So the large commits of an ingest, or
# of a file of requests, have statements of their own. Those name only these fields, and are used only where
# that leaves nothing out.
_LARGE = 500  # rows
_PLAIN_FIELDS = {
    "new_servers": tables.server_fields(described=False),
    "new_requests": (
        *("id", "seq", "location", "time", "recent", "step", "status", "server", "cost", "phi", "price"),
        *("nearest", "nearest_cost", "nearest_price", "path", "path_costs"),
        *("offline", "offline_cost", "slot_dual", "dual"),
    ),
}
_NO_ROWS: dict[str, list[Any]] = {"id": [], "offline": [], "step": []}
_CREATING = ("new_servers", "new_requests", "log")
_PLACING = ("new_servers", "positions")
# A running request has its server's id as `holder`, which is the key of an index.
_HOLDER = {
    "new_requests": (
        "CASE WHEN $new_requests.released[i] IS NULL THEN $servers.id[$new_requests.server[i]] END"
    ),
    "decisions": "$servers.id[$decisions.server[i]]",
    "endings": "null",
}
_SPOTS = Places(("x", "y"), named=False)


def commit(delta: Delta) -> tuple[str, dict[str, Any]]:
    """The statement and its parameters."""
    header = delta.after
    places = Places.of(delta.after)
    parameters: dict[str, Any] = {
        "pool": header.name,
        "uid": delta.before.uid,
        "version": delta.before.version,
        "header": header.values() if delta.is_migration else header.values_since(delta.before),
    }
    servers: dict[str, int] = {}
    for name, (_, naming_servers) in _PARTS.items():
        table = tables.columns_of(delta.log, ENTRY_FIELDS) if name == "log" else getattr(delta, name, None)
        if not table:
            continue
        if isinstance(table, list):  # only keys
            parameters[name] = table
            continue
        sent = parameters[name] = columns.sent(table, places)
        for key in naming_servers:
            parameters["servers"] = servers
            if key in sent:
                sent[key] = [id and servers.setdefault(id, len(servers)) for id in sent[key]]
        if name in _PLACING and header.has_formula:
            sent["spot"] = frame.spots_of(header, table["location"]).T.tolist()
    filled = parameters.keys() & _PARTS.keys()
    parts = next((usual for usual in _USUAL_PARTS if filled <= usual), filled)
    parameters |= dict.fromkeys(parts - filled, _NO_ROWS)
    if "servers" in parts:
        parameters["servers"] = {"id": list(servers)}  # a bare list would be planned anew for each size
    in_order = tuple(name for name in _PARTS if name in parts)
    return _text(in_order, places, _large_plain_part(parts, parameters)), parameters


def _large_plain_part(parts: set[str], parameters: dict[str, Any]) -> str | None:
    """The part that needs only its `_PLAIN_FIELDS`, if there is one."""
    if parts == {"new_servers"}:
        name = "new_servers"
    elif parts in (_ARRIVAL, _REMATCHING):
        name = "new_requests"
    else:
        return None
    sent = parameters[name]
    return name if len(sent["id"]) >= _LARGE and sent.keys() <= {*_PLAIN_FIELDS[name], "spot"} else None


@cache
def _text(parts: tuple[str, ...], places: Places, plain_part: str | None) -> str:
    """Its hints fix the plan. Planning it anew as the pool grows would hold up a commit for a third of a
    second.
    """
    return "\n".join(
        [
            "CYPHER replan=skip",
            statement("commit/header"),
            *(_part(name, places, name == plain_part) for name in parts),
            "RETURN true",
        ]
    )


def _part(name: str, places: Places, is_plain: bool) -> str:
    text = statement(f"commit/{name}")
    fields = _PLAIN_FIELDS[name] if is_plain else _PARTS[name][0]
    own = columns.properties(name, fields if name in _CREATING else fields[1:], places)
    own += ["pool: $pool"] if name in _CREATING else []
    own += [f"holder: {_HOLDER[name]}"] if name in _HOLDER else []
    own += [f"spot: {_SPOTS.point(f'${name}.spot')}"] if name in _PLACING else []
    maps = {name: own}
    for edge in ("ASSIGNED", "OFFLINE"):
        maps[f"{name}.{edge}"] = columns.properties(name, fields, places, edge)
    for placeholder, items in maps.items():
        text = text.replace(f"<{placeholder}>", f"{{{', '.join(items)}}}")
    return text
