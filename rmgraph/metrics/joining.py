"""Joins the segments of a plan into *streets*, each of which leads from one junction to another.

A *junction* is a node at which a street must end: where roads meet or stop, or where the speed, the direction
or the kind changes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from rmgraph.metrics import turns
from rmgraph.metrics.base import Floats, Ints
from rmgraph.metrics.coordinates import Coordinates
from rmgraph.metrics.sources import Bends, Roads, StreetPlan

KMH = 3.6  # in one metre a second
THROUGH_A_GATE = np.inf  # the speed of such an arc. No way has it, so the arc is a street of its own

_GLOBE = Coordinates("geo", 2)


class _Arcs(NamedTuple):
    tails: Ints
    heads: Ints
    speeds: Floats
    stops: np.ndarray


def roads_of(plan: StreetPlan, unit: str) -> Roads:
    """The edges' lengths are seconds if the unit is "s", and else metres."""
    arcs = _Arcs(plan.tails, plan.heads, plan.speeds, plan.stops)
    is_junction = _junctions(len(plan.ids), arcs)
    # Each round adds junctions, until no street is a loop or has the same two ends as another.
    order, starts = _chains(arcs, is_junction)
    while len(splits := _splits(arcs, order, starts, len(plan.ids))):
        is_junction[splits] = True
        order, starts = _chains(arcs, is_junction)
    points = _GLOBE.embed(plan.locations)
    tails, heads = points[arcs.tails], points[arcs.heads]
    metres = _GLOBE.paired_costs(tails[::2], heads[::2]).repeat(2)
    costs = _seconds(plan, arcs, metres, heads - tails) if unit == "s" else metres
    return replace(_as_roads(plan, arcs, costs, order, starts, is_junction), unit=unit)


def _seconds(plan: StreetPlan, arcs: _Arcs, metres: Floats, steps: Floats) -> Floats:
    """Half of the delay at a signal falls before it, and half after it."""
    at_signals, to_turn, at_gates = plan.delays
    is_open = arcs.speeds > 0
    signals = plan.has_signals[arcs.tails] / 2 + plan.has_signals[arcs.heads] / 2
    delays = at_signals * signals + to_turn * turns.unavoidable(arcs.tails, steps, is_open)
    delays[arcs.speeds == THROUGH_A_GATE] = at_gates
    seconds: Floats = KMH * metres / np.where(is_open, arcs.speeds, 1.0) + delays
    return seconds


def _other_arcs(arcs: _Arcs) -> Ints:
    """For each arc from a node that has just two, the other one."""
    sums = np.bincount(arcs.tails, weights=np.arange(len(arcs.tails))).astype(np.int64)
    return sums[arcs.tails] - np.arange(len(arcs.tails))


def _junctions(size: int, arcs: _Arcs) -> np.ndarray:
    is_junction: np.ndarray = np.bincount(arcs.tails, minlength=size) != 2
    leaving = np.flatnonzero(~is_junction[arcs.tails])
    arriving = _other_arcs(arcs)[leaving] ^ 1
    for column in (arcs.speeds, arcs.stops):
        is_junction[arcs.tails[leaving[column[leaving] != column[arriving]]]] = True
    # A ring that meets nothing else needs a junction to start from.
    graph = coo_array((np.ones(len(arcs.tails), bool), (arcs.tails, arcs.heads)), shape=(size, size))
    _, parts = csgraph.connected_components(graph, directed=False)
    _, first_nodes = np.unique(parts, return_index=True)
    is_junction[first_nodes[np.bincount(parts, weights=is_junction) == 0]] = True
    return is_junction


def _chains(arcs: _Arcs, is_junction: np.ndarray) -> tuple[Ints, Ints]:
    """The arcs in order, street by street and in both directions, and where each street starts among them."""
    starts_street = is_junction[arcs.tails]
    first = np.where(starts_street, np.arange(len(arcs.tails)), _other_arcs(arcs) ^ 1)
    steps = (~starts_street).astype(np.int64)
    # Each arc points at an earlier one of its street, and each round doubles how much earlier.
    while not starts_street[first].all():
        steps += steps[first]
        first = first[first]
    order = np.lexsort((steps, first))
    return order, np.flatnonzero(starts_street[order])


def _splits(arcs: _Arcs, order: Ints, starts: Ints, size: int) -> Ints:
    """A node in the middle of each bent street whose two ends do not tell it from every other."""
    stops = np.append(starts[1:], len(order))
    pairs = arcs.tails[order[starts]] * size + arcs.heads[order[stops - 1]]
    _, kinds, counts = np.unique(pairs, return_inverse=True, return_counts=True)
    is_one_of_its_directions = order[starts] < order[stops - 1] ^ 1
    split = (counts[kinds] > 1) & (stops - starts > 1) & is_one_of_its_directions
    middles: Ints = arcs.tails[order[(starts + stops)[split] // 2]]
    return middles


def _as_roads(
    plan: StreetPlan, arcs: _Arcs, costs: Floats, order: Ints, starts: Ints, is_junction: np.ndarray
) -> Roads:
    tails, heads, speeds = arcs.tails[order], arcs.heads[order], arcs.speeds[order]
    sizes = np.diff(starts, append=len(order))
    street_tails = tails[starts]
    street_heads = heads[starts + sizes - 1]
    is_open = speeds[starts] > 0
    is_one_way = arcs.speeds[order[starts] ^ 1] == 0
    has_bends = is_open & (is_one_way | (street_tails < street_heads))
    is_bend = np.repeat(has_bends, sizes) & ~is_junction[tails]
    edges = np.repeat(is_open.cumsum() - 1, sizes)
    numbers = is_junction.cumsum() - 1
    chains = np.empty(len(order), np.int32)
    chains[order] = np.repeat(np.arange(len(starts)), sizes)
    return Roads(
        nodes=list(map(str, plan.ids[is_junction].tolist())),
        tails=numbers[street_tails[is_open]],
        heads=numbers[street_heads[is_open]],
        lengths=np.add.reduceat(costs[order], starts)[is_open],
        locations=plan.locations[is_junction],
        geo=True,
        snap="edge",
        bends=Bends(edges[is_bend], plan.locations[tails[is_bend]]),
        stops=arcs.stops[order[starts[is_open]]],
        plan=plan._replace(chains=chains),
        chains=np.flatnonzero(is_open).astype(np.int32),
    )
