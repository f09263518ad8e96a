"""The events of one commit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rmgraph.errors import InputError
from rmgraph.events import Event
from rmgraph.model.delta import Delta
from rmgraph.model.records import Bookmark
from rmgraph.results import Answer


@dataclass(eq=False)
class Batch:
    """Events to apply in order. The dispatcher adds the answer or refusal of each, and in the end a delta."""

    events: Sequence[Event]
    now: float | None = None  # the controller's clock; None leaves the pool's alone
    job_size: int = 1  # how many events the whole job has, which decides the engine
    # To save a read, assume that the requests' ids are new. The commit fails if one is not.
    assume_new: bool = False
    live: bool = False  # the events are happening now, so only a tick may take the clock past `now`
    bookmark: Bookmark | None = None  # how far its job will have come
    repeated: bool = False  # an earlier run of its job has applied it
    # By index, what reading and checking the events has found doubtful.
    warnings: Mapping[int, Sequence[str]] = field(default_factory=dict)
    # By index, the servers that have sent events with their own tokens.
    senders: Mapping[int, str] = field(default_factory=dict)
    answers: list[Answer | InputError] = field(default_factory=list)
    delta: Delta | None = None  # None if the events have changed nothing

    def reset(self, *, assume_new: bool) -> None:
        """Make it ready for another try."""
        self.assume_new = assume_new
        self.answers = []
        self.delta = None

    @property
    def replayed(self) -> bool:
        return any(getattr(answer, "replayed", False) for answer in self.answers)
