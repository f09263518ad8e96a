"""The data behind a metric that is not a formula: a road network, or a table of costs."""

from dataclasses import KW_ONLY, dataclass
from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Bends(NamedTuple):
    """Where streets turn between their junctions, in order along each edge.

    Of a two-way street, only the edge from the lower to the higher node has them.
    """

    edges: NDArray[np.int64]
    locations: NDArray[np.float64]


class Stop(IntFlag):
    """Who does not lie on a street, although it is the nearest."""

    ANYONE = 0
    NO_REQUEST = 1
    REQUEST_IF_NO_OTHER = 2  # street is close by
    SERVER_IF_NO_OTHER = 4


class PrivateStreets(NamedTuple):
    """Straight pieces of the streets that are closed. A location that is nearest to one lies at its gate."""

    ends: NDArray[np.float64]  # two locations for each piece
    gates: NDArray[np.float64]  # the location of the gate of each end


class StreetPlan(NamedTuple):
    """An extract node by node, from which joining.py makes its streets, and makes them anew after a change.

    A *segment* is the straight line between two neighbouring nodes. Segment k is the two *arcs* 2k and
    2k + 1, which are each other's reverse. An arc leads from its tail to the tail of its reverse.
    """

    # Of each node. A barrier is several nodes with one id.
    ids: NDArray[np.int64]
    locations: NDArray[np.float64]
    has_signals: NDArray[np.bool_]
    # Of each arc.
    tails: NDArray[np.int64]
    speeds: NDArray[np.float64]  # in km/h, and 0 where it is closed
    stops: NDArray[np.uint8]
    names: NDArray[np.int32]  # its place in `Roads.street_names`
    chains: NDArray[np.int32]  # the number of the chain of arcs that it is in: see `Roads.chains`
    # The seconds at signals, for a sharp turn, and through a gate.
    delays: NDArray[np.float64]

    @property
    def heads(self) -> NDArray[np.int64]:
        return self.tails.reshape(-1, 2)[:, ::-1].ravel()

    def only(self, arcs: NDArray[np.bool_]) -> "StreetPlan":
        """The plan with just these arcs, among which each one's reverse must be."""
        return self._replace(**{name: getattr(self, name)[arcs] for name in _OF_ARCS})


_OF_ARCS = ("tails", "speeds", "stops", "names", "chains")


@dataclass(frozen=True, eq=False)
class Roads:
    """A directed graph. Edge k leads from node `tails[k]` to node `heads[k]`; a two-way street is two edges.

    `locations` has a row for each node: (lat, lon) if `geo`, else (x, y). Without it, servers and requests
    name their node in a `place` column.
    """

    nodes: list[str]
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    lengths: NDArray[np.float64]
    locations: NDArray[np.float64] | None = None
    geo: bool = False
    _: KW_ONLY
    unit: str | None = None  # of the lengths, "m" or "s", if that is known
    snap: str = "node"  # a location lies at the nearest "node", or on the nearest "edge"
    bends: Bends | None = None  # without them, edges are straight
    credit: str | None = None  # which a drawing of the map must show
    stops: NDArray[np.uint8] | None = None  # a `Stop` for each edge, if the kinds of street are known
    private: PrivateStreets | None = None
    metres: NDArray[np.float64] | None = None  # of each edge, if a table of seconds has those too
    reading: dict[str, Any] | None = None  # the options that it was read with, for a later map of its pool
    # These three are known of an extract.
    plan: StreetPlan | None = None
    chains: NDArray[np.int32] | None = None  # for each edge, the chain of the plan's arcs that it is
    street_names: list[str] | None = None  # the first is "", for the streets that have none


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanarRoads(Roads):
    """Roads on a flat map whose nodes also have a (lat, lon). The first servers choose between the two."""

    degrees: NDArray[np.float64]


class Closure(NamedTuple):
    """It closes the street that is nearest to a location, or every street within a radius of that."""

    location: tuple[float, ...] | str
    radius: float | None


class Speeds(NamedTuple):
    """The speed from each of some nodes to a neighbour."""

    keys: NDArray[np.int64]  # of the pairs, sorted: see node_keys.py
    kmh: NDArray[np.float64]

    def equals(self, other: "Speeds") -> bool:
        return all(map(np.array_equal, self, other))

    def of(self, keys: NDArray[np.int64]) -> NDArray[np.float64]:
        """NaN for a pair that has none."""
        found = np.full(len(keys), np.nan)
        if len(self.keys):
            places = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
            are_listed = self.keys[places] == keys
            found[are_listed] = self.kmh[places[are_listed]]
        return found


@dataclass(frozen=True, eq=False)
class Costs:
    """`cells[i, j]` is the cost for a server at `server_places[i]` to serve `request_places[j]`."""

    server_places: list[str]
    request_places: list[str]
    cells: NDArray[np.float64]
    _: KW_ONLY
    unit: str | None = None  # of the cells, "m" or "s", if that is known


# The fields that hold several arrays, with the names under which those are stored.
_GROUPS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "bends": (Bends, ("bend_edges", "bend_locations")),
    "private": (PrivateStreets, ("private_ends", "private_gates")),
    "plan": (StreetPlan, tuple(f"plan_{name}" for name in StreetPlan._fields)),
}


def as_parts(source: Roads | Costs) -> dict[str, Any]:
    """What a store keeps of it, by name: arrays, and values that JSON can hold."""
    parts = dict(vars(source))
    for field, (_, names) in _GROUPS.items():
        if group := parts.pop(field, None):
            parts.update(zip(names, group, strict=True))
    return parts


def from_parts(parts: dict[str, Any]) -> Roads | Costs:
    """Raises a TypeError if some are missing."""
    fields = dict(parts)
    for field, (kind, names) in _GROUPS.items():
        if fields.keys() >= set(names):
            fields[field] = kind(*map(fields.pop, names))
    return Costs(**fields) if "cells" in fields else Roads(**fields)


def are_alike(one: Any, other: Any, ignoring: tuple[str, ...] = ()) -> bool:
    """Whether two sources have the same parts, but for those whose names begin with one of `ignoring`."""
    ones, others = as_parts(one), as_parts(other)
    names = [name for name in ones.keys() | others.keys() if not name.startswith(ignoring)]
    return all(_are_equal(ones.get(name), others.get(name)) for name in names)


def _are_equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return type(one) is type(other) and bool(one == other)
