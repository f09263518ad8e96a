"""The ways of an extract as a plan of nodes and segments."""

import numpy as np

from rmgraph.metrics import Ints
from rmgraph.metrics.joining import THROUGH_A_GATE
from rmgraph.metrics.sources import Stop, StreetPlan
from rmgraph.readers.networks.osm.extract import Ways
from rmgraph.readers.networks.osm.profiles import Profile

_IN_A_GATE = Stop.NO_REQUEST | Stop.SERVER_IF_NO_OTHER  # a location lies on one side of it


def plan_of(ways: Ways, profile: Profile, *, waits_at_gates: bool) -> StreetPlan:
    """A barrier becomes a node for each segment that it ends, so that all of those are dead ends."""
    gates = ways.gates if waits_at_gates else np.empty(0, np.int64)
    firsts = ways.segments()
    ends = np.column_stack([firsts, firsts + 1]).ravel()
    _, keys = np.unique(ways.ids[ends], return_inverse=True)
    is_barrier = np.isin(ways.ids[ends], np.union1d(ways.barriers, gates))
    keys = np.where(is_barrier, len(ends) + np.arange(len(ends)), keys)
    _, mentions, tails = np.unique(keys, return_index=True, return_inverse=True)
    ids = ways.ids[ends[mentions]]
    owners = ways.ways[firsts]
    through = _arcs_through(gates, ids)
    return StreetPlan(
        ids=ids,
        locations=ways.locations[ends[mentions]],
        has_signals=np.isin(ids, ways.signals),
        tails=np.append(tails, through),
        speeds=np.append(ways.speeds[owners], np.full(len(through), THROUGH_A_GATE)),
        stops=np.append(ways.stops[owners].repeat(2), np.full(len(through), _IN_A_GATE, np.uint8)),
        names=np.append(ways.names[owners].repeat(2), np.zeros(len(through), np.int32)),
        chains=np.zeros(len(tails) + len(through), np.int32),  # joining.py finds them
        delays=np.array(
            [profile.seconds_at_signals, profile.seconds_to_turn, profile.seconds_at_gates], float
        ),
    )


def _arcs_through(gates: Ints, ids: Ints) -> Ints:
    """The tails of arcs of no length between the sides of each gate. So only those who pass it wait there."""
    sides = np.flatnonzero(np.isin(ids, gates))
    sides = sides[np.argsort(ids[sides], kind="stable")]
    pairs = np.column_stack([sides[:-1], sides[1:]])
    tails: Ints = pairs[ids[pairs[:, 0]] == ids[pairs[:, 1]]].ravel()
    return tails
