"""A delta as one Cypher statement, put together from the files in cypher/commit/."""

from functools import cache
from typing import Any, NamedTuple

from rmgraph.model import frame, tables
from rmgraph.model.delta import Delta
from rmgraph.model.log import ENTRY_FIELDS
from rmgraph.model.stored_request import DUALS, PAIR, Pair
from rmgraph.model.tables import Columns
from rmgraph.stores.neo4j import columns
from rmgraph.stores.neo4j.columns import Places
from rmgraph.stores.neo4j.statements import statement
from rmgraph.stores.parts import drives_name, encoded


class _Part(NamedTuple):
    fields: tuple[str, ...] = ()  # those that its statement names
    naming_servers: tuple[str, ...] = ()  # the columns that hold the id of a server


_ONLINE_EDGE = ("server", "cost", "server_location")
_COMMON_REQUEST_FIELDS = (
    *("id", "seq", "location", "time", "recent", "stage", "status", "step", "phi", "eta", "promised_at"),
    *(
        "price",
        "nearest",
        "nearest_cost",
        "nearest_price",
        "path",
        "path_costs",
        *_ONLINE_EDGE,
        *Pair._fields,
    ),
)
# Neo4j pays for each field that a statement names, even if it is null. So a new record's statement names only
# the common ones, and a record that has others brings them in a map.
_PARTS = {
    "new_servers": _Part(tables.COMMON_SERVER_FIELDS),
    "servers": _Part(),
    "loads": _Part(tables.LOAD, ("id",)),
    "positions": _Part(tables.POSITION, ("id",)),
    "details": _Part(tables.DETAILS, ("id",)),
    "new_requests": _Part(_COMMON_REQUEST_FIELDS, ("server", "offline")),
    "assignments": _Part(("id", *_ONLINE_EDGE), ("server",)),
    "changed_requests": _Part(),
    "pairs": _Part(PAIR, ("offline",)),
    "duals": _Part(DUALS, ("offline",)),
    "forgotten": _Part(),
    "drives": _Part(),
    "dropped_figures": _Part(),
    "figures": _Part(),
    "dropped_log": _Part(),
    "log": _Part(ENTRY_FIELDS),
}
# Neo4j takes about half a second to plan each new statement, and a day's commits mix their parts in a hundred
# ways. So a commit uses the first of these that has all of its parts, with empty tables for the others.
_REPORT = {"servers", "positions", "log"}
_ARRIVAL = {"servers", "loads", "new_requests", "log"}
_RELEASE = {"servers", "loads", "positions", "changed_requests", "pairs", "duals", "figures", "log"}
_OF_A_DAY = _ARRIVAL | _RELEASE | {"details", "assignments"}
_USUAL_PARTS = (
    set[str](),
    {"new_servers"},
    _REPORT,
    _ARRIVAL,
    _ARRIVAL | {"pairs", "duals", "figures"},
    _RELEASE,
    _RELEASE | {"assignments"},
    _RELEASE | {"details", "drives"},
    _OF_A_DAY,
    _OF_A_DAY | {"new_servers", "drives"},
)
_NO_ROWS: dict[str, list[Any]] = {"id": [], "offline": [], "step": []}
_CREATING = ("new_servers", "new_requests", "log")
_PLACING = ("new_servers", "positions")
# A running request has its server's id as `holder`, which is the key of an index.
_HOLDER = "CASE WHEN $new_requests.rare[i].released IS NULL THEN $servers.id[$new_requests.server[i]] END"
_SPOTS = Places(("x", "y"), named=False)


def commit(delta: Delta) -> tuple[str, dict[str, Any]]:
    """The statement and its parameters."""
    header = delta.after
    places = Places.of(header)
    parameters: dict[str, Any] = {
        "pool": header.name,
        "uid": delta.before.uid,
        "version": delta.before.version,
        "header": header.values() if delta.is_migration else header.values_since(delta.before),
    }
    servers: dict[str, int] = {}
    for name, table in _tables(delta, places).items():
        if not table:
            continue
        if not _PARTS[name].fields:
            parameters[name] = table
            continue
        sent = parameters[name] = _sent(name, table, places)
        for key in _PARTS[name].naming_servers:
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
    return _text(tuple(name for name in _PARTS if name in parts), places), parameters


def _tables(delta: Delta, places: Places) -> dict[str, Any]:
    """What each part is to write. A changed request is written in two: its online edge, and its node."""
    found = {name: getattr(delta, name, None) for name in _PARTS}
    found["log"] = tables.columns_of(delta.log, ENTRY_FIELDS)
    for name in ("figures", "dropped_figures"):
        if pages := found[name]:
            found[name] = {"id": [page._asdict() for page in pages]}
    if delta.drives:
        contents = list(map(encoded, delta.drives.values()))
        found["drives"] = {"id": list(map(drives_name, delta.drives)), "content": contents}
    if changed := delta.changed_requests:
        reassigned = [table for table in changed if "server" in table]
        found["assignments"] = _joined(reassigned, _PARTS["assignments"].fields)
        maps = [each for table in changed for each in columns.node_properties(table, ("id",), places)]
        found["changed_requests"] = _joined(changed, ("id",)) | {"properties": maps}
    return found


def _joined(parts: list[Columns], names: tuple[str, ...]) -> Columns:
    return {name: [value for table in parts for value in table[name]] for name in names if parts}


def _sent(name: str, table: Columns, places: Places) -> dict[str, Any]:
    named = _PARTS[name].fields
    filled = {field: column for field, column in table.items() if not tables.is_empty(column)}
    sent = columns.sent({field: filled[field] for field in named if field in filled}, places)
    if filled.keys() - named:
        sent["rare"] = [
            {key: value for key, value in each.items() if value is not None}
            for each in columns.node_properties(filled, named, places)
        ]
    return sent


@cache
def _text(parts: tuple[str, ...], places: Places) -> str:
    """Its hints fix the plan. Planning it anew as the pool grows would hold up a commit for a third of a
    second.
    """
    texts = [_part(name, places) for name in parts]
    return "\n".join(["CYPHER replan=skip", statement("commit/header"), *texts, "RETURN true"])


def _part(name: str, places: Places) -> str:
    text = statement(f"commit/{name}")
    fields = _PARTS[name].fields
    own = columns.properties(name, fields if name in _CREATING else fields[1:], places)
    own += ["pool: $pool"] if name in _CREATING else []
    own += [f"holder: {_HOLDER}"] if name == "new_requests" else []
    own += [f"spot: {_SPOTS.point(f'${name}.spot')}"] if name in _PLACING else []
    maps = {name: own}
    for edge in ("ASSIGNED", "OFFLINE"):
        maps[f"{name}.{edge}"] = columns.properties(name, fields, places, edge)
    for placeholder, items in maps.items():
        text = text.replace(f"<{placeholder}>", f"{{{', '.join(items)}}}")
    return text
