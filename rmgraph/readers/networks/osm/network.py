"""An extract as a road network, by the caller's options."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics.sources import Roads
from rmgraph.readers.formats.files import File
from rmgraph.readers.networks.osm.extract import Ways, read_ways
from rmgraph.readers.networks.osm.profiles import PROFILES
from rmgraph.readers.options import ReadOptions

CREDIT = "© OpenStreetMap contributors"

_UNITS = {"time": "s", "travel_time": "s", "length": "m"}  # by --weight
_USUALLY_CONNECTED = 0.75  # of the junctions


def read_extract(
    file: File,
    weight: str | None,
    options: ReadOptions,
    warn: Callable[[str], object],
    progress: Callable[[int, int], None],
) -> Roads:
    # These bring in much of SciPy.
    from rmgraph.metrics.joining import roads_of
    from rmgraph.metrics.network import drivable
    from rmgraph.readers.networks.osm.plans import plan_of
    from rmgraph.readers.networks.osm.private import private_streets

    name = options.profile or "car"
    profile = PROFILES[name]
    unit = _UNITS.get(weight or "time")
    if unit is None:
        raise InputError(f"On OpenStreetMap, --weight is time or length, not {weight!r}.")
    with_private = read_ways(file, profile, options.directed is not False, progress)
    ways = with_private.only_open()
    _require_streets(file, name, ways)
    is_missing = np.isnan(ways.locations[:, 0])
    if is_missing.any():
        count = len(np.unique(ways.ids[is_missing]))
        warn(f"{file.name} is clipped: it lacks {count:,} of its streets' nodes. They end where it does.")
    roads = roads_of(plan_of(ways, profile, waits_at_gates=unit == "s"), unit)
    kept = len(drivable(roads).nodes)
    if kept < _USUALLY_CONNECTED * len(roads.nodes):
        warn(
            f"{file.name}: only the main connected part counts, which has {kept:,} of its "
            f"{len(roads.nodes):,} junctions. For the others, take an extract with the roads to them."
        )
    return replace(
        roads, credit=CREDIT, private=private_streets(with_private), street_names=ways.street_names
    )


def _require_streets(file: File, profile: str, ways: Ways) -> None:
    if not len(ways.ids):
        raise InputError(
            f"{file.name} has no way that the profile {profile} may use. Check that the extract is whole and "
            "has its highways, or pass another --profile."
        )
    if not len(ways.segments()):
        raise InputError(f"{file.name} has ways, but not their nodes. Export it again, with the nodes.")
