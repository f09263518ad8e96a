"""Asks for the records that a batch names, and takes what the store has read into the working set."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from rmgraph.dispatch import settling
from rmgraph.dispatch.rules.requests import deadlines, headings, rescue, waiting
from rmgraph.dispatch.rules.servers import silence
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Event, EventWithId, Request, Unpair
from rmgraph.matching.state import link
from rmgraph.model.header import Header
from rmgraph.model.missing import MissingRequests, MissingServers
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import Columns, StoredPair, StoredServer, picked, records_of


def require_subjects(working: WorkingSet, events: Sequence[Event], assume_new: bool) -> None:
    """Ask at once for all the requests that these events name, and then for all the servers."""
    if working.has_no_store:
        return
    if any(type(event) is not Unpair for event in events):  # which settles nothing
        settling.require(working)
    named = [
        event for event in events if isinstance(event, EventWithId) and not (assume_new and _is_plain(event))
    ]
    requests = [event.id for event in named if event.subject == "request"]
    if missing := _missing(working, "request", requests, working.requests):
        raise MissingRequests("by_id", {"ids": missing})
    servers = [id for event in named for id in _servers_of(working, event) if id]
    if missing := _missing(working, "server", servers, working.rows):
        raise MissingServers("by_id", {"ids": missing})
    if len(working.headings):
        rows = {working.rows.get(event.id) for event in named if event.subject == "server"} - {None}
        carried = [id for row in rows for id in working.headings.own_of(row or 0)]
        if missing := _missing(working, "request", carried, working.requests):
            raise MissingRequests("by_id", {"ids": missing})


def _is_plain(event: Event) -> bool:
    """Whether it is a request that cannot be refused. Only the commit would show that it is not new."""
    return type(event) is Request and event.assign_to is None and event.pickup_at is None


def _missing(working: WorkingSet, subject: str, ids: list[str], known: Collection[str]) -> list[str]:
    """Those of these requests or servers that have not been asked for yet."""
    return [id for id in dict.fromkeys(ids) if id not in known and (subject, id) not in working.absent]


def _servers_of(working: WorkingSet, event: EventWithId) -> list[str | None]:
    """The servers that an event names, and the one that holds its request."""
    if event.subject == "server":
        return [event.id]
    if event.subject != "request":
        return []
    servers = [getattr(event, "server", None), getattr(event, "assign_to", None)]
    request = None if event.introduces else working.requests.get(event.id)
    if request is not None and type(event) is Unpair:
        servers.append(request.pair.offline)
    elif request is not None and (request.is_running or event.from_phone):  # a report may come after the end
        servers.append(request.server)
    return servers


def take_requests(working: WorkingSet, missing: MissingRequests, requests: list[StoredRequest]) -> None:
    """Take those that are not in memory yet. The others may have changed since they were saved."""
    if missing.which == "recent":
        stored = {request.seq: (request.location, request.order.needs or ()) for request in requests}
        working.recent = stored | working.recent
        working.recent_after = missing.parameters["after"]
        return
    for request in requests:
        working.requests.setdefault(request.id, request)
    _note_absent(working, "request", missing.parameters.get("ids", ()), working.requests)
    working.has_all_requests |= missing.which == "all"
    in_memory = [working.requests[request.id] for request in requests]
    if missing.which in ("waiting", "offered", "next_booked"):
        deadlines.keep(working, in_memory)
    if missing.which == "next_booked":
        deadlines.note_page_of_bookings(working, requests)
    elif missing.which == "running":
        headings.restore(working, in_memory)
        rescue.restore(working, in_memory)
    _require_whole(working, missing)


def _require_whole(working: WorkingSet, missing: MissingRequests) -> None:
    """What has been read must agree with the totals, or it would be asked for again and again."""
    totals = working.totals
    counts = {
        "waiting": (working.queue.waiting, totals.waiting),
        "offered": (len(working.offers), totals.offered),
        "running": (len(working.headings), totals.headed),
    }
    found, expected = counts.get(missing.which, (0, 0))
    if found != expected or (missing.which == "running" and rescue.lacks_requests(working)):
        raise working.damaged()


def discard_requests(working: WorkingSet, ids: Iterable[str]) -> None:
    """Drop the timers and headings of requests that another controller has changed."""
    for id in ids:
        deadlines.discard(working, id)
        working.headings.discard(id)
        working.holders.discard(id)


def restore_requests(working: WorkingSet, requests: Sequence[StoredRequest]) -> None:
    """Take those of them back that still have a timer or a heading, or may come to be rescued."""
    deadlines.keep(working, requests)
    headings.restore(working, requests)
    rescue.restore(working, requests)


def restore_timers(working: WorkingSet, before: Header) -> None:
    """Set the timers that depend on the header, once that has taken the place of `before`."""
    header = working.header
    waiting.restore_timers(working)
    if header.booking != before.booking or header.may_know_times != before.may_know_times:
        deadlines.follow_lead(working)
    if header.silence != before.silence or header.settings.silent_after != before.settings.silent_after:
        silence.set_all_timers(working)


def take_servers(
    working: WorkingSet, missing: MissingServers, servers: Columns, pairs: list[StoredPair]
) -> None:
    """Take those that are not in memory yet. The others may have changed since they were saved."""
    ids = servers.get("id", ())
    working.coverage.note(missing, len(ids))
    if working.rows:
        servers = picked(servers, [index for index, id in enumerate(ids) if id not in working.rows])
        pairs = [pair for pair in pairs if pair.server not in working.rows]
    _take(working, servers, pairs)
    _note_absent(working, "server", missing.parameters.get("ids", ()), working.rows)


def replace_servers(working: WorkingSet, servers: Columns, pairs: list[StoredPair]) -> None:
    """Take these servers as the store has them, in place of what memory holds of them."""
    state = working.state
    rows = [working.rows[id] for id in servers.get("id", ()) if id in working.rows]
    for pair in state.pairs_of(rows):
        working.pairs.pop(state.pairs["seq"].item(pair), None)
        state.close_pair(pair)
    _take(working, servers, pairs)


def _note_absent(working: WorkingSet, subject: str, asked: Iterable[str], found: Collection[str]) -> None:
    working.absent.update((subject, id) for id in asked if id not in found)


def _take(working: WorkingSet, servers: Columns, pairs: list[StoredPair]) -> None:
    if not servers:
        return
    try:
        rows = _put_servers(working, servers)
        _put_pairs(working, pairs)
    except (TypeError, ValueError, KeyError) as error:
        raise working.damaged() from error
    working.state.touch(rows)  # the engine must hear of them, but they need no saving
    working.touched.difference_update(rows)


def _put_servers(working: WorkingSet, servers: Columns) -> list[int]:
    """Returns their rows. A server that is in memory keeps its row."""
    state = working.state
    known = state.size
    records = records_of(StoredServer, servers)
    points = working.metric.embed_facing(servers["location"], servers.get("bearing", ()))
    row_list = [working.rows.setdefault(id, len(working.rows)) for id in servers["id"]]
    rows = np.array(row_list)

    working.servers += [record for record, row in zip(records, row_list, strict=True) if row >= known]
    nothing = np.zeros(len(working.servers) - known, np.int64)
    state.add_servers(points[rows >= known], numbers=nothing, free=nothing)
    for index in np.flatnonzero(rows < known).tolist():
        working.servers[row_list[index]] = records[index]
        working.matcher.place(row_list[index], points[index])

    used = np.array(servers["used"], np.int64)
    spare = np.maximum(np.array(servers["capacity"], np.int64) - used, 0)
    closed = np.zeros(len(records), bool)
    if working.totals.has_rare_server_fields or working.totals.retired:
        closed[:] = [not record.is_open for record in records]
    state.servers["number"][rows] = servers["number"]
    state.servers["dual"][rows] = servers["dual"]
    state.servers["used"][rows] = used
    state.servers["closed"][rows] = closed
    state.servers["free"][rows] = np.where(closed, 0, spare)
    if working.totals.has_rare_server_fields or known:
        working.index.update(row_list, working.servers)
    if working.header.settings.silent_after is not None:
        silence.set_timers(working, row_list)
    return row_list


def _put_pairs(working: WorkingSet, pairs: list[StoredPair]) -> None:
    if not pairs:
        return
    state = working.state
    points = working.metric.embed([pair.location for pair in pairs], servers=False)
    rows = state.open_pairs(points, [pair.seq for pair in pairs]).tolist()
    for row, pair in zip(rows, pairs, strict=True):
        link(state.servers, state.pairs, row, working.rows[pair.server], pair.cost)
        working.pairs[pair.seq] = (pair.request, row)
