"""Who has paused a server says what may end that pause.

| `paused_by` | Is set by | Ends at |
|---|---|---|
| `SNAPSHOT` | A `pause` with `until_moved` | A `resume`, or the server's next `move` |
| `SERVER` | A `pause` with the server's own token, or its lapses | A `resume` |
| None | Any other `pause` | A `resume`, but not one with the server's own token |

A pause takes the place of one that is higher in this table, and leaves a lower one as it is.
"""

from rmgraph.dispatch.rules.servers import fleet, reports
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Move, Pause
from rmgraph.model.tables import StoredServer

SNAPSHOT = "snapshot"
SERVER = "server"
_FIRMNESS = (SNAPSHOT, SERVER, None)


def source_of(working: WorkingSet, event: Pause) -> str | None:
    if working.sender is not None:
        return SERVER
    return SNAPSHOT if event.until_moved else None


def is_firmer(source: str | None, server: StoredServer) -> bool:
    """Whether a pause from this source would change how the server is paused."""
    return server.paused is None or _FIRMNESS.index(source) > _FIRMNESS.index(server.paused_by)


def pause(working: WorkingSet, row: int, source: str | None) -> None:
    server = working.servers[row]
    if is_firmer(source, server):
        fleet.update(working, row, paused=server.paused or working.step, paused_by=source)


def is_ended_by(working: WorkingSet, event: Move, server: StoredServer) -> bool:
    return server.paused_by == SNAPSHOT and reports.is_newest(working, event, server.duty_time)
