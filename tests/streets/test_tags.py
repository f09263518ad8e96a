import doctest

import pytest

from rmgraph.readers.networks import weights
from rmgraph.readers.networks.osm import tags
from rmgraph.readers.networks.osm.profiles import PROFILES


def parsed(text):
    return dict(pair.split("=") for pair in text.split(","))


# For a car, a bike and a walker: > is forward, < is backward, = is both and - is neither.
@pytest.mark.parametrize(
    ("text", "directions"),
    [
        ("highway=residential", "==="),
        ("highway=motorway", ">--"),
        ("highway=motorway,oneway=no", "=--"),
        ("highway=trunk,motorroad=yes", "=--"),
        ("highway=construction,access=yes", "---"),
        ("highway=cycleway", "-=-"),
        ("highway=cycleway,foot=designated", "-=="),
        ("highway=footway,access=yes", "--="),
        ("highway=footway,bicycle=yes", "-=="),
        ("highway=steps", "--="),
        ("highway=track", "-=="),
        ("highway=track,motor_vehicle=yes", "==="),
        ("oneway=yes", ">>="),
        ("oneway=-1", "<<="),
        ("oneway=reversible", "--="),
        ("oneway=yes,oneway:bicycle=no", ">=="),
        ("oneway=yes,cycleway=opposite_lane", ">=="),
        ("oneway=yes,cycleway:left=lane,cycleway:left:oneway=-1", ">=="),
        ("oneway=yes,cycleway:right=lane", ">>="),
        ("oneway:bicycle=yes", "=>="),
        ("oneway:foot=yes", "==>"),
        ("junction=roundabout", ">>="),
        ("junction=roundabout,oneway=no", "==="),
        ("access=private", "---"),
        ("access=destination", "==="),
        ("access=no,foot=yes", "--="),
        ("access=no,motorcar=yes", "=--"),
        ("vehicle=no,bicycle=yes", "-=="),
        ("motor_vehicle=agricultural;forestry", "-=="),
        ("motor_vehicle:backward=no", ">=="),
        ("bicycle=use_sidepath", "=-="),
        ("highway=service,area=yes", "-=="),
    ],
)
def test_who_may_go_which_way(text, directions):
    speeds = [tags.speeds_on({"highway": "residential"} | parsed(text), each) for each in PROFILES.values()]
    assert "".join("-<>="[2 * bool(forward) + bool(backward)] for forward, backward in speeds) == directions


@pytest.mark.parametrize(
    ("text", "profile", "expected"),
    [
        ("maxspeed=50", "car", (40, 40)),
        ("maxspeed=50 mph", "car", (64.37, 64.37)),
        ("maxspeed=50,maxspeed:backward=30", "car", (40, 24)),
        ("maxspeed=DE:rural", "car", (80, 80)),
        ("maxspeed=0", "car", (65, 65)),
        ("maxspeed=fast", "car", (65, 65)),
        ("maxspeed=100,surface=gravel", "car", (40, 40)),
        ("maxspeed=100", "bike", (15, 15)),
        ("maxspeed=walk", "bike", (7, 7)),
    ],
)
def test_speeds(text, profile, expected):
    found = tags.speeds_on({"highway": "primary"} | parsed(text), PROFILES[profile])
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("text", "blocked"),
    [
        ("barrier=bollard", ["car"]),
        ("barrier=bollard,motor_vehicle=yes", []),
        ("barrier=gate", []),
        ("barrier=gate,locked=yes", ["car", "bike", "foot"]),
        ("barrier=gate,access=private,foot=yes", ["car", "bike"]),
        ("barrier=stile", ["car", "bike"]),
        ("barrier=wall", ["car", "bike", "foot"]),
        ("highway=crossing,bicycle=no", []),
    ],
)
def test_barriers(text, blocked):
    assert [name for name, profile in PROFILES.items() if tags.blocks(parsed(text), profile)] == blocked


@pytest.mark.parametrize("module", [tags, weights])
def test_the_examples_in_docstrings_run(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed
