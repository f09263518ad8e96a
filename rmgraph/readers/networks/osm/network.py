"""An extract as a road network, by the caller's options."""

from collections.abc import Callable

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics.sources import Roads
from rmgraph.readers.formats.files import File
from rmgraph.readers.networks.osm.extract import Ways, read_ways
from rmgraph.readers.networks.osm.profiles import PROFILES
from rmgraph.readers.options import ReadOptions

_UNITS = {"time": "s", "travel_time": "s", "length": "m"}  # by --weight


def read_extract(
    file: File,
    weight: str | None,
    options: ReadOptions,
    warn: Callable[[str], object],
    progress: Callable[[int, int], None],
) -> Roads:
    from rmgraph.readers.networks.osm.streets import roads_of  # it brings in much of SciPy

    name = options.profile or "car"
    if not isinstance(name, str) or name not in PROFILES:
        raise InputError(f"--profile is one of {', '.join(PROFILES)}, not {name!r}.")
    profile = PROFILES[name]
    unit = _UNITS.get(weight or "time")
    if unit is None:
        raise InputError(f"On OpenStreetMap, --weight is time or length, not {weight!r}.")
    ways = read_ways(file, profile, options.directed is not False, progress)
    _require_streets(file, name, ways)
    is_missing = np.isnan(ways.locations[:, 0])
    if is_missing.any():
        count = len(np.unique(ways.ids[is_missing]))
        warn(f"{file.name} is clipped: it lacks {count:,} of its streets' nodes. They end where it does.")
    return roads_of(ways, profile, unit)


def _require_streets(file: File, profile: str, ways: Ways) -> None:
    if not len(ways.ids):
        raise InputError(
            f"{file.name} has no way that the profile {profile} may use. Check that the extract is whole and "
            "has its highways, or pass another --profile."
        )
    if not len(ways.segments()):
        raise InputError(f"{file.name} has ways, but not their nodes. Export it again, with the nodes.")
