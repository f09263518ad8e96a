import numpy as np
import pytest

from rmgraph.readers import looks_swapped

OSLO = (59.91, 10.75)
BERGEN = (60.39, 5.32)
NEW_YORK = (40.75, -73.98)
CAIRO = (30.04, 31.24)


def around(centre, count, seed):
    return np.random.default_rng(seed).normal(centre, 0.03, (count, 2))


@pytest.mark.parametrize("city", [OSLO, NEW_YORK, (-33.9, 18.4), (52.01, 4.36)])
@pytest.mark.parametrize(("points", "servers"), [(1, 1), (1, 300), (3_000, 1), (300, 300)])
def test_swapped_points_are_noticed_and_ordinary_ones_are_not(city, points, servers):
    asked, fleet = around(city, points, 1), around(city, servers, 2)
    assert looks_swapped(asked[:, ::-1], fleet)
    assert not looks_swapped(asked, fleet)


@pytest.mark.parametrize(
    ("points", "servers"),
    [
        ([BERGEN], [OSLO]),
        ([NEW_YORK], [OSLO]),
        ([(31.2, 29.92)], [CAIRO]),
        ([OSLO, OSLO, OSLO[::-1]], [OSLO]),
        ([(np.nan, np.nan)], [OSLO]),
        (
            np.random.default_rng(3).uniform(-80, 80, (1, 2)),
            np.random.default_rng(4).uniform(-80, 80, (50, 2)),
        ),
    ],
)
def test_points_that_are_merely_far_raise_no_alarm(points, servers):
    assert not looks_swapped(points, servers)
