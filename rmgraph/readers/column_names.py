"""Finds columns by name, whatever the case, padding and punctuation.

A column's *position* is its index in the header. Its *role* is what it is read as, such as `lat` or `id`:
the word before the equals sign in `--column ROLE=NAME`.
"""

import re
import shlex
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import lru_cache

from rmgraph.errors import InputError
from rmgraph.values import listing, shown

# Only so many characters of a name are split into words. Longer names can still be told apart as written.
_MAX_NAME_LENGTH = 200
# The axis that each of these names stands for.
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
NUMBERED_AXIS = re.compile(r"x(\d{1,9})")


@lru_cache(maxsize=2**14)
def words(name: str) -> tuple[str, ...]:
    """`Pickup Lat`, `pickup_lat` and `pickupLat` all give ("pickup", "lat")."""
    normalized = unicodedata.normalize("NFKC", name[:_MAX_NAME_LENGTH])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", normalized)
    return tuple(re.findall(r"\d+|[^\W\d_]+", spaced.casefold()))


def key(name: str) -> str:
    """The form in which names are compared: `Pickup Lat` gives "pickuplat"."""
    return "".join(words(name))


def split_axis(name: str) -> tuple[str, str] | None:
    """The qualifier and the axis of a coordinate column: `pickup_latitude` gives ("pickup", "lat")."""
    if key(name) in AXES:
        return "", AXES[key(name)]
    parts = words(name)
    axis_words = [word for word in parts if word in AXES]
    if not axis_words:
        return None
    qualifier = "_".join(word for word in parts if word not in AXES)
    # In `Latitude (Y)` the longer word is the axis.
    return qualifier, AXES[max(axis_words, key=len)]


def column_flag(role: str, name: str) -> str:
    """The flag that chooses a column, quoted for a shell."""
    return "--column " + shlex.quote(f"{role}={name}")


def only_found(positions: Mapping[str, int | None]) -> dict[str, int]:
    """The same positions, without the roles for which no column was found."""
    return {role: position for role, position in positions.items() if position is not None}


class ColumnNames:
    """The names of a table's columns, with the user's choices from `--column`.

    `source` is the table's name in messages. `chosen` maps a role to the name of a column, or to "" if the
    user wants no column read in that role. The columns at the `hidden` positions are not found.
    """

    def __init__(
        self,
        source: str,
        names: Sequence[str],
        chosen: Mapping[str, str] | None = None,
        hidden: Container[int] = (),
    ) -> None:
        self.source = source
        self.names = names
        self.chosen = {AXES.get(key(role), key(role)): name for role, name in (chosen or {}).items()}
        self._positions: dict[str, list[int]] = {}
        self.visible = {position: name for position, name in enumerate(names) if position not in hidden}
        for position, name in self.visible.items():
            self._positions.setdefault(key(name), []).append(position)

    def find(self, role: str, *synonyms: str) -> int | None:
        """The column that the user chose for `role`, else the one named `role`, else one named a synonym."""
        choice = self.chosen.get(key(role))
        if choice is None:
            return self.first_named((role, *synonyms))
        if not choice:
            return None
        return self.require(choice, f"--column {role}=NAME")

    def find_if_clear(self, role: str) -> int | None:
        """`find`, for a column that can be done without. Several of its name count as none."""
        is_repeated = len(self._positions.get(key(role), ())) > 1
        return None if is_repeated and key(role) not in self.chosen else self.find(role)

    def require(self, name: str, flag: str) -> int:
        """The column that the user named with `flag`."""
        position = self.named(name)
        if position is None:
            raise self.missing(f"column {shown(name)}", f"Pass {flag} with one of them")
        return position

    def named(self, name: str) -> int | None:
        """The column of this name. Among several that match, one that is spelled exactly so wins."""
        matches = self._positions.get(key(name))
        if not matches:
            return None
        exact = [position for position in matches if self.names[position].strip() == name.strip()]
        best = exact or matches
        if len(best) > 1:
            raise InputError(
                f"{self.source}: columns {best[0] + 1} and {best[1] + 1} are both named {shown(name)}. "
                "Rename one."
            )
        return best[0]

    def first_named(self, names: Iterable[str]) -> int | None:
        """The column for the first of these names that the table has."""
        for name in names:
            if (position := self.named(name)) is not None:
                return position
        return None

    def axis_groups(self, *axes: str) -> dict[str, dict[str, int]]:
        """The coordinate columns by qualifier and axis, for each qualifier that has all of `axes`.

        `pickup_lat,pickup_lon` gives {"pickup": {"lat": 0, "lon": 1}}.
        """
        groups: dict[str, dict[str, int]] = {}
        for position, name in self.visible.items():
            if split := split_axis(name):
                qualifier, axis = split
                groups.setdefault(qualifier, {}).setdefault(axis, position)
        return {qualifier: group for qualifier, group in groups.items() if group.keys() >= set(axes)}

    def chosen_location_kinds(self) -> set[str]:
        """The kinds of location, as in `Shape.kind`, for which the user chose an axis or a place column."""
        kinds = set()
        for role, name in self.chosen.items():
            if not name:
                continue
            if role in ("lat", "lon"):
                kinds.add("geo")
            elif role in ("x", "y", "z") or NUMBERED_AXIS.fullmatch(role):
                kinds.add("coordinates")
            elif role == "place":
                kinds.add("place")
        return kinds

    def listed(self, positions: Iterable[int]) -> str:
        """The names of these columns, for a message."""
        return listing(self.names[position] for position in positions)

    def missing(self, what: str, advice: str) -> InputError:
        """The error for a column that the table lacks."""
        return InputError(f"{self.source} has no {what}; its columns are {listing(self.names)}. {advice}.")

    def check_roles(self, pattern: str, description: str) -> None:
        """Refuse a chosen role that does not match `pattern`. `description` lists the roles that do."""
        for role in self.chosen:
            if not re.fullmatch(pattern, role):
                raise InputError(f"--column does not know {shown(role)}. It takes {description}.")
