"""Columns found by name, whatever the case, padding and punctuation."""

import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from rmgraph.errors import InputError
from rmgraph.readers.faults import listing, shown

# Names that agree this far are compared as they are written.
NAME_LENGTH = 200
AXES = {
    "lat": "lat",
    "latitude": "lat",
    "lon": "lon",
    "lng": "lon",
    "long": "lon",
    "longitude": "lon",
    "x": "x",
    "y": "y",
    "z": "z",
}


@lru_cache(maxsize=2**14)
def words(name: str) -> tuple[str, ...]:
    """`Pickup Lat`, `pickup_lat` and `pickupLat` all give ("pickup", "lat")."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:NAME_LENGTH]))
    return tuple(re.findall(r"\d+|[^\W\d_]+", spaced.casefold()))


def key(name: str) -> str:
    return "".join(words(name))


def split_axis(name: str) -> tuple[str, str] | None:
    """The qualifier and the axis of a coordinate column: `pickup_latitude` gives ("pickup", "lat")."""
    if key(name) in AXES:
        return "", AXES[key(name)]
    parts = words(name)
    axes = [word for word in parts if word in AXES]
    if not axes:
        return None
    # In `Latitude (Y)` the longer word is the axis.
    return "_".join(word for word in parts if word not in AXES), AXES[max(axes, key=len)]


class ColumnNames:
    """The names of a table's columns, with the user's choices from `--column`. `source` opens messages."""

    def __init__(self, source: str, names: Sequence[str], chosen: Mapping[str, str] | None = None) -> None:
        self.source = source
        self.names = names
        self.chosen = {AXES.get(key(role), key(role)): name for role, name in (chosen or {}).items()}
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self._positions.setdefault(key(name), []).append(position)

    def find(self, role: str, *synonyms: str) -> int | None:
        """The column that the user chose for `role`, else the one named so, else one named a synonym."""
        if (choice := self.chosen.get(key(role))) is not None:
            return self.require(choice, f"--column {role}=NAME") if choice else None
        return next((found for name in (role, *synonyms) if (found := self.named(name)) is not None), None)

    def require(self, name: str, flag: str) -> int:
        if (position := self.named(name)) is None:
            raise self.missing(f"column {shown(name)}", f"Pass {flag} with one of them")
        return position

    def named(self, name: str) -> int | None:
        found = self._positions.get(key(name), [])
        found = [position for position in found if self.names[position].strip() == name.strip()] or found
        if len(found) > 1:
            places = " and ".join(str(position + 1) for position in found[:2])
            raise InputError(f"{self.source}: columns {places} are both named {shown(name)}. Rename one.")
        return found[0] if found else None

    def groups(self, *axes: str) -> dict[str, dict[str, int]]:
        """The coordinate columns by qualifier and axis, for each qualifier that has all of `axes`."""
        groups: dict[str, dict[str, int]] = {}
        for position, name in enumerate(self.names):
            if split := split_axis(name):
                groups.setdefault(split[0], {}).setdefault(split[1], position)
        return {qualifier: group for qualifier, group in groups.items() if group.keys() >= set(axes)}

    @staticmethod
    def flag(role: str, name: str) -> str:
        return f"--column {shlex.quote(f'{role}={name}')}"

    def missing(self, what: str, way_out: str) -> InputError:
        return InputError(f"{self.source} has no {what}; its columns are {listing(self.names)}. {way_out}.")

    def check_roles(self, known: str, described: str) -> None:
        for role in self.chosen:
            if not re.fullmatch(known, role):
                raise InputError(f"--column does not know {shown(role)}. It takes {described}.")
