"""What the dispatcher asks for when it cannot go on with what it has in memory."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

# `working` leaves out the servers that have retired and finished, and so do `wide` and `near`.
# Two take parameters: near(point, radius) and by_id(ids).
Servers: TypeAlias = Literal["all", "working", "wide", "near", "by_id"]
# Two take parameters: by_id(ids), and recent(after) for those with a greater `recent`.
Requests: TypeAlias = Literal["all", "unserved", "by_id", "recent"]


class Need(Exception):
    """Raised before an event has changed anything. The dispatcher hands it to its caller."""


@dataclass(eq=False)
class NeedServers(Need):
    """These servers, each with all its pairs."""

    which: Servers
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class NeedRequests(Need):
    which: Requests
    parameters: dict[str, Any] = field(default_factory=dict)


class NeedHistory(Need):
    """The points of the running forecast."""
