"""Takes a pool from format 1 to the current format, in commits that each leave it whole.

The first commit changes the format, which shuts out every controller that knows only format 1. The others
write the log. Until the last of them, readers work the log out as they do for format 1, and any writer goes
on with the migration before it applies an event. No server or request is rewritten.
"""

import time

from rmgraph.model import format_1
from rmgraph.model.delta import Delta
from rmgraph.stores.base import Store

_ENTRIES = 10  # to a commit


def migrate(store: Store, name: str) -> None:
    """Raises Stale if another controller takes over."""
    store.install()
    try:
        stored = store.lock(name, long=True)
        if stored is None or not stored.ready or stored.has_log:
            return
        requests = store.requests(stored)
        header = format_1.upgraded(stored, requests, time.time())
        log = format_1.log(store.servers(stored), requests, after=stored.log_written_to or 0)
        for start in range(0, len(log) or 1, _ENTRIES):
            entries, last = log[start : start + _ENTRIES], start + _ENTRIES >= len(log)
            header = Delta.next_version(header, log_written_to=None if last else entries[-1].step).after
            store.commit(Delta(stored, header, log=entries))
            stored = header
    finally:
        store.unlock()
