"""What the tags of a way or of a node mean for a profile."""

import re
from functools import lru_cache
from typing import NamedTuple, Protocol

from rmgraph.readers.networks.osm.profiles import ALLOWING, BIKE, CAR, NAMED_LIMITS, UNDECIDED, Profile

_DIRECTIONS = ("forward", "backward")
_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),  # by the time of day, so neither direction can be counted on
}
_LANE_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_SPEED = re.compile(r"(?:zone:?)?(\d{1,3}(?:\.\d+)?) *(mph|knots|km/h|kmh|kph|)")
_KMH = {"mph": 1.609344, "knots": 1.852}


class Tags(Protocol):
    def get(self, key: str, default: str, /) -> str: ...


class Speeds(NamedTuple):
    """In km/h, along the order of a way's nodes and against it. 0 where it is closed."""

    forward: float
    backward: float


CLOSED = Speeds(0.0, 0.0)


def speeds_on(tags: Tags, profile: Profile, *, obeys_oneway: bool = True) -> Speeds:
    """
    >>> speeds_on({"highway": "primary", "oneway": "-1", "maxspeed": "50"}, CAR)
    Speeds(forward=0.0, backward=40.0)
    """
    highway = tags.get("highway", "")
    usual = profile.speeds.get(highway) or profile.speeds_if_allowed.get(highway)
    if usual is None or _is_no_way(tags, profile):
        return CLOSED
    is_open = _open_directions(tags, profile) if obeys_oneway else (True, True)
    forward, backward = (
        _speed(tags, profile, usual, direction) if may_go and _has_access(tags, profile, direction) else 0.0
        for direction, may_go in zip(_DIRECTIONS, is_open, strict=True)
    )
    return Speeds(forward, backward) if obeys_oneway else Speeds(*[max(forward, backward)] * 2)


def blocks(tags: Tags, profile: Profile) -> bool:
    """Whether a node is a barrier that the profile cannot pass."""
    barrier = tags.get("barrier", "")
    if not barrier:
        return False
    if tags.get("locked", "") == "yes":
        return True
    is_open = barrier in profile.open_barriers
    for key in profile.access_keys:
        if (allowed := _allows(tags.get(key, ""))) is not None:
            return not allowed
    return not is_open


def _is_no_way(tags: Tags, profile: Profile) -> bool:
    is_area = tags.get("area", "") == "yes" and profile is CAR  # others can go round the edge of a square
    is_impassable = tags.get("impassable", "") == "yes" or tags.get("smoothness", "") == "impassable"
    return is_area or is_impassable


def _allows(value: str) -> bool | None:
    """None if the value does not say. Of several, as in `delivery;customers`, one will do."""
    if value in UNDECIDED:
        return None
    return any(each.strip() in ALLOWING for each in value.split(";"))


def _has_access(tags: Tags, profile: Profile, direction: str) -> bool:
    is_for_cars_only = tags.get("motorroad", "") == "yes" and profile is not CAR
    is_for_emergencies = tags.get("service", "") == "emergency_access" and profile is CAR
    by_default = tags.get("highway", "") in profile.speeds and not (is_for_cars_only or is_for_emergencies)
    for key in profile.access_keys:
        allowed = _allows(tags.get(f"{key}:{direction}", "") or tags.get(key, ""))
        if allowed is not None:
            # A plain access=yes on a footway admits only those whom a footway is for.
            return allowed and (by_default or key != "access")
    return by_default


def _open_directions(tags: Tags, profile: Profile) -> tuple[bool, bool]:
    for key in profile.oneway_keys:
        if key == "oneway" and profile is BIKE and _has_lane_against_the_traffic(tags):
            return True, True
        if directions := _ONEWAY.get(tags.get(key, "")):
            return directions
    is_implied = (
        tags.get("junction", "") in ("roundabout", "circular") or tags.get("highway", "") == "motorway"
    )
    return True, not (is_implied and "oneway" in profile.oneway_keys)


def _has_lane_against_the_traffic(tags: Tags) -> bool:
    against = "yes" if tags.get("oneway", "") == "-1" else "-1"
    return any(
        tags.get(key, "").startswith("opposite") or tags.get(f"{key}:oneway", "") in (against, "no")
        for key in _LANE_KEYS
    )


def _speed(tags: Tags, profile: Profile, usual: float, direction: str) -> float:
    limit = speed_limit(tags.get(f"maxspeed:{direction}", "")) or speed_limit(tags.get("maxspeed", ""))
    speed = usual
    if limit:
        speed = min(usual, limit) if profile.share_of_maxspeed is None else profile.share_of_maxspeed * limit
    return float(min(speed, profile.surface_speeds.get(tags.get("surface", ""), speed)))


@lru_cache(maxsize=1_024)
def speed_limit(value: str) -> float | None:
    """A `maxspeed` in km/h, or None if it names none. Of several, the lowest counts.

    >>> [speed_limit(value) for value in ("50", "25 mph", "DE:zone30", "AT:urban", "50;30", "signals")]
    [50.0, 40.2336, 30.0, 50, 30.0, None]
    """
    limits = []
    for each in value.lower().split(";"):
        name = each.strip()
        kind = name.partition(":")[2] or name
        if found := _SPEED.fullmatch(kind):
            limits.append(float(found[1]) * _KMH.get(found[2], 1.0))
        else:
            limits.append(NAMED_LIMITS.get(name) or NAMED_LIMITS.get(kind, 0))
    return min(filter(None, limits), default=None)
