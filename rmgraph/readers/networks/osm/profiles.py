"""Who may use which ways, and how fast. Tags mean what https://wiki.openstreetmap.org says.

Speeds are in km/h. The car's speeds, its share of a speed limit and its delays are the figures of OSRM's
car profile (https://project-osrm.org, BSD licence).
"""

from collections.abc import Mapping
from typing import NamedTuple


class Profile(NamedTuple):
    speeds: Mapping[str, float]  # on each kind of `highway` that it may use
    speeds_if_allowed: Mapping[str, float]  # on those that it may use only if an access tag names it
    access_keys: tuple[str, ...]  # the first of these that a way or a barrier has decides
    oneway_keys: tuple[str, ...]  # likewise
    open_barriers: frozenset[str]  # it passes these, unless an access tag says otherwise
    surface_speeds: Mapping[str, float]  # it goes no faster on such a `surface`
    share_of_maxspeed: float | None = None  # if None, it keeps its own speed, up to the limit
    seconds_at_signals: float = 0.0
    seconds_to_turn: float = 0.0  # sharply. A right angle takes half as long: see turns.py


# Any other value of an access tag closes a way: no, private, agricultural, delivery, use_sidepath and so on.
ALLOWING = frozenset(
    {"yes", "designated", "official", "permissive", "destination", "customers", "discouraged"}
)
# These say nothing, so the next key decides.
UNDECIDED = frozenset({"", "unknown"})

_GATES = frozenset(
    {"no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "toll_booth", "border_control"}
    | {"cattle_grid", "sally_port", "height_restrictor", "arch", "bump_gate", "coupure", "kerb"}
)
_BARRIERS_TO_CARS = frozenset(
    {"bollard", "block", "chain", "cycle_barrier", "motorcycle_barrier", "bus_trap", "sump_buster", "planter"}
    | {"jersey_barrier", "wicket_gate", "log", "rope", "bar", "barrier_board"}
)
_BARRIERS_TO_BIKES = frozenset({"stile", "horse_stile", "kissing_gate", "turnstile", "full-height_turnstile"})

_STREETS = (
    *("primary", "primary_link", "secondary", "secondary_link", "tertiary", "tertiary_link"),
    *("unclassified", "residential", "service", "road", "trunk", "trunk_link"),
)
_UNPAVED = ("unpaved", "gravel", "pebblestone", "ground", "dirt", "grass", "grass_paver")

CAR = Profile(
    speeds={
        "motorway": 90,
        "motorway_link": 45,
        "trunk": 85,
        "trunk_link": 40,
        "primary": 65,
        "primary_link": 30,
        "secondary": 55,
        "secondary_link": 25,
        "tertiary": 40,
        "tertiary_link": 20,
        "unclassified": 25,
        "residential": 25,
        "service": 15,
        "living_street": 10,
        "road": 10,
    },
    speeds_if_allowed={"track": 10, "pedestrian": 10, "busway": 25},
    access_keys=("motorcar", "motor_vehicle", "vehicle", "access"),
    oneway_keys=("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"),
    open_barriers=_GATES,
    surface_speeds={
        **dict.fromkeys(("compacted", "fine_gravel"), 80),
        **dict.fromkeys(("paving_stones", "bricks", "metal"), 60),
        **dict.fromkeys((*_UNPAVED, "sett", "wood"), 40),
        **dict.fromkeys(("cobblestone", "unhewn_cobblestone", "clay"), 30),
        **dict.fromkeys(("earth", "sand", "rock"), 20),
        "mud": 10,
    },
    share_of_maxspeed=0.8,
    seconds_at_signals=2,
    seconds_to_turn=7.5,
)

BIKE = Profile(
    speeds={**dict.fromkeys((*_STREETS, "cycleway"), 15), "living_street": 12, "track": 12, "path": 12},
    speeds_if_allowed={"footway": 10, "pedestrian": 10, "bridleway": 10, "busway": 15, "steps": 2},
    access_keys=("bicycle", "vehicle", "access"),
    oneway_keys=("oneway:bicycle", "oneway:vehicle", "oneway"),
    open_barriers=_GATES | _BARRIERS_TO_CARS,
    surface_speeds={
        **dict.fromkeys((*_UNPAVED, "sett", "cobblestone", "unhewn_cobblestone", "earth"), 10),
        **dict.fromkeys(("sand", "mud"), 4),
    },
    seconds_at_signals=2,
)

FOOT = Profile(
    speeds={
        **dict.fromkeys((*_STREETS, "living_street", "pedestrian", "footway", "path", "track"), 5),
        **dict.fromkeys(("corridor", "platform"), 5),
        "steps": 2.5,
    },
    speeds_if_allowed={"cycleway": 5, "bridleway": 5},
    access_keys=("foot", "access"),
    oneway_keys=("oneway:foot",),
    open_barriers=_GATES | _BARRIERS_TO_CARS | _BARRIERS_TO_BIKES,
    surface_speeds={},
    seconds_at_signals=2,
)

PROFILES = {"car": CAR, "bike": BIKE, "foot": FOOT}

# A `maxspeed` may name a kind of road, as in DE:urban. Each kind has its commonest limit, in km/h, unless the
# whole name is listed.
NAMED_LIMITS = {
    "walk": 7,
    "living_street": 7,
    "bicycle_road": 30,
    "urban": 50,
    "rural": 90,
    "nsl_restricted": 48,
    "nsl_single": 97,
    "nsl_dual": 113,
    "trunk": 110,
    "motorway": 130,
    "none": 140,
    **dict.fromkeys(("ru:urban", "by:urban", "za:urban"), 60),
    **dict.fromkeys(("ch:rural", "dk:rural", "fr:rural", "nl:rural", "no:rural"), 80),
    **dict.fromkeys(("at:rural", "de:rural", "za:rural"), 100),
    **dict.fromkeys(("gb:motorway", "uk:motorway"), 113),
}
