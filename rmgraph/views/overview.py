"""A pool as it stands, for the live page. It is read without a lock, so it may straddle a commit."""

from typing import NamedTuple

from rmgraph.metrics import Metric
from rmgraph.model.header import Header
from rmgraph.model.tables import StoredRequest
from rmgraph.results import Assignment, Decision, ServerState
from rmgraph.stores.base import Store
from rmgraph.views import fleet, history

_STEPS = 400  # how far back to look in the log
_LATEST = 40  # decisions


class Overview(NamedTuple):
    header: Header
    metric: Metric
    servers: list[ServerState]  # those that are working
    waiting: list[StoredRequest]
    latest: list[Assignment]  # the newest first


def read(store: Store, header: Header, metric: Metric) -> Overview:
    servers = store.servers(header, "working")
    entries = store.log(header, max(header.step - _STEPS, 0), 2 * _STEPS)
    answers = (
        answer
        for entry in reversed(entries)
        for row in reversed(entry.logged())
        for answer in (*row.answer.decided, row.answer)
    )
    ids: dict[str, None] = {}
    for answer in answers:
        if isinstance(answer, Decision) and answer.status != "waiting":
            ids[answer.request] = None
        if len(ids) == _LATEST:
            break
    requests = store.requests(header, "by_id", ids=list(ids)) if ids else []
    by_id = {server.id: server for server in servers}
    if missing := list({request.server for request in requests if request.server} - by_id.keys()):
        by_id |= {server.id: server for server in store.servers(header, "by_id", ids=missing)}
    requests.sort(key=lambda request: -request.step)
    latest = [history.as_it_stands(header, r, by_id.get(r.server or "")) for r in requests]
    waiting = store.requests(header, "waiting") if header.totals.waiting else []
    return Overview(header, metric, list(map(fleet.state, servers)), waiting, latest)
