"""What the dispatcher asks for when it cannot go on with what it has in memory."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from rmgraph.model.editions import Contents

# `working` leaves out the servers that have retired and finished, and so do `wide` and `near`.
# Three take parameters: near(point, radius), by_id(ids), and page(after, most) in the order of their ids.
Servers: TypeAlias = Literal["all", "working", "wide", "near", "by_id", "page"]
# These take parameters:
# - by_id(ids), and held_by(server) for the running requests of one server;
# - recent(after) for those with a greater `recent`;
# - next_booked(after, most) for the first bookings whose `pickup_at` is after a time;
# - page(after, most) for the next ones in the order of their ids;
# - finished(before, after, most) for a page of those that ended before a time, in the order of their ids.
# - ended(since, latest, before_seq, server, most) for the last to end between those two times. Of those that
#   ended at `latest`, only the ones before that seq count. `server` may be None.
# Those of open requests may take `first=(after, most)`, to give only the first ones after a seq.
Requests: TypeAlias = Literal[
    "all",
    "unserved",
    "booked",
    "waiting",
    "running",
    "offered",
    "by_id",
    "held_by",
    "recent",
    "next_booked",
    "page",
    "finished",
    "ended",
]


class Missing(Exception):
    """Raised before an event has changed anything. The dispatcher hands it to its caller."""


@dataclass(eq=False)
class MissingServers(Missing):
    """These servers, each with all its pairs."""

    which: Servers
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class MissingRequests(Missing):
    which: Requests
    parameters: dict[str, Any] = field(default_factory=dict)


class MissingDrives(Missing):
    """The drives that the pool has learned from."""


class MissingHistory(Missing):
    """The points of the running forecast."""


@dataclass(eq=False)
class MissingEdition(Missing):
    """The edition of the map that has these contents."""

    contents: Contents
