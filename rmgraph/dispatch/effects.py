"""What one event has brought about beside its own answer."""

from dataclasses import dataclass, field
from typing import NamedTuple

from rmgraph.model.stored_request import StoredRequest


class Settled(NamedTuple):
    """A request that has been decided anew. The other fields are those of its `Decision`."""

    request: StoredRequest
    cause: str | None = None
    previous_server: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(slots=True)
class Effects:
    """They outlast a stop for a missing record, as the timers that have fired before it stay fired."""

    settled: dict[str, Settled] = field(default_factory=dict)  # by id, in order
    silenced: list[str] = field(default_factory=list)
    auto_paused: list[str] = field(default_factory=list)
    looked_ahead: bool = False  # it has changed which busy servers are awaited, or until when
    changed_streets: bool = False

    def __bool__(self) -> bool:
        return bool(
            self.settled or self.silenced or self.auto_paused or self.looked_ahead or self.changed_streets
        )

    def note(self, settled: Settled) -> None:
        """A request that is decided twice at one event keeps its first cause."""
        self.settled.setdefault(settled.request.id, settled)

    def warn(self, id: str, warnings: list[str]) -> None:
        """These belong to the decision on this request, and not to the event."""
        settled = self.settled[id]
        self.settled[id] = settled._replace(warnings=(*settled.warnings, *warnings))
