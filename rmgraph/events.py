"""What can happen to a pool. Every event is safe to send twice."""

from dataclasses import dataclass
from typing import TypeAlias

# Coordinates ((lat, lon) under geo), or the name of a place in a cost table.
Location: TypeAlias = tuple[float, ...] | str


@dataclass(frozen=True, slots=True)
class Request:
    """A request arrives and needs a server."""

    id: str
    location: Location


@dataclass(frozen=True, slots=True)
class Add:
    """A server joins the pool."""

    id: str
    location: Location
    capacity: int = 1


@dataclass(frozen=True, slots=True)
class Release:
    """The request with this id ends, and its server is free again, at `location` if that is given."""

    id: str
    location: Location | None = None


@dataclass(frozen=True, slots=True)
class Retire:
    """The server with this id takes no more requests."""

    id: str


Event: TypeAlias = Request | Add | Release | Retire
