import subprocess
import sys

import numpy as np
import pytest

from rmgraph import metrics
from rmgraph.matching import prices, simulate
from rmgraph.matching.matcher import Matcher
from rmgraph.matching.trust import trust_in
from rmgraph.metrics.base import place_points
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model.header import pricing_as_json, pricing_from_json
from rmgraph.model.records import Pricing

LINE = metrics.formula("line", 1)
PLANE = metrics.formula("euclidean", 2)


def forecast(matcher, history, expect):
    pricing = prices.forecasting(Pricing(), 0, expect)
    return prices.refresh(pricing, matcher, 0, lambda: history, lambda count: history[:0])


def matcher_with(metric, points, capacity=1):
    return simulate.start(metric, points, np.full(len(points), capacity))


def charged(matcher):
    servers = matcher.state.servers[: matcher.state.size]
    return -servers["dual"][np.argsort(servers["number"])] / matcher.state.t


def scattered(seed, count):
    return PLANE.embed(np.random.RandomState(seed).rand(count, 2))


def test_price_is_a_share_of_what_later_requests_would_lose():
    matcher = matcher_with(LINE, LINE.embed([0, 10, 50]))
    forecast(matcher, LINE.embed([0]), 2)
    assert charged(matcher) == pytest.approx([8, 0, 0])


def test_prices_depend_on_neither_row_order_nor_spacing():
    points = scattered(1, 12)
    history = scattered(2, 30)
    plain = matcher_with(PLANE, points)
    shuffled = Matcher(PLANE, 3.0, spacing=1e-3)
    for number in np.random.RandomState(3).permutation(12).tolist():
        shuffled.add(points[number], number, 1)
    assert forecast(plain, history, 10) == forecast(shuffled, history, 10)
    assert charged(plain).any()
    assert charged(plain).tolist() == charged(shuffled).tolist()


def test_prices_scale_with_the_unit_of_distance():
    small = matcher_with(PLANE, scattered(1, 12))
    large = matcher_with(PLANE, 1024 * scattered(1, 12))
    forecast(small, scattered(2, 30), 10)
    forecast(large, 1024 * scattered(2, 30), 10)
    assert charged(large) == pytest.approx(1024 * charged(small))


@pytest.mark.parametrize(
    ("servers", "capacity", "history"),
    [([0], 9, [1]), ([0, 5], 10**12, [1]), ([0, 5], 0, [1]), ([0, 5], 1, []), ([3, 3, 3], 1, [3, 3])],
    ids=["one server", "huge capacity", "none free", "empty history", "all equal"],
)
def test_nothing_is_charged_where_nothing_can_be_saved(servers, capacity, history):
    matcher = matcher_with(LINE, LINE.embed(servers), capacity)
    pricing = forecast(matcher, LINE.embed(history), 10**9)
    assert not charged(matcher).any()
    assert prices.price_at(pricing, matcher, LINE.embed([2])[0]) == 0
    assert pricing.due > 0
    assert pricing_from_json(pricing_as_json(pricing)) == pricing


def test_prices_end_with_the_forecast():
    matcher = matcher_with(LINE, LINE.embed([0, 10]))
    history = LINE.embed([0])
    pricing = forecast(matcher, history, 2)
    assert pricing.due == 2
    assert prices.refresh(pricing, matcher, 2, lambda: history, lambda count: history).due is None
    assert not charged(matcher).any()


def test_learning_prices_the_servers_near_recent_requests():
    matcher = matcher_with(LINE, LINE.embed([0, 10, 20]))
    seen = LINE.embed([0] * 9)
    pricing = prices.refresh(prices.learning(Pricing(), 9), matcher, 9, None, lambda count: seen)
    assert charged(matcher) == pytest.approx([8 * 0.606, 0, 0])  # so small a fleet charges 60.6%
    assert pricing.due > 9


def test_trust_falls_only_when_arrivals_contradict_the_history():
    servers = scattered(1, 40)
    history = scattered(2, 500)
    arrived = scattered(3, 60)
    assert trust_in(PLANE, servers, history, arrived) > 0.8
    assert trust_in(PLANE, servers, history / 4, arrived) < 0.2


def test_contradicted_history_gives_way_to_the_arrivals():
    matcher = matcher_with(LINE, LINE.embed(range(20)))
    history = LINE.embed([0] * 50)
    pricing = forecast(matcher, history, 100)
    assert charged(matcher).argmax() == 0
    pricing = prices.refresh(pricing, matcher, 16, lambda: history, lambda count: LINE.embed([19] * count))
    assert pricing.trust < 0.2
    assert charged(matcher).argmax() == 19


def test_freed_server_in_a_table_is_priced_like_the_row_most_alike():
    cells = np.array([[0.0], [10.0], [1.0], [11.0]])
    matcher = matcher_with(metrics.from_source(Costs(list("abcd"), ["x"], cells)), place_points([0, 1]))
    pricing = forecast(matcher, place_points([0]), 2)
    freed = [prices.price_at(pricing, matcher, point) for point in place_points([0, 2, 3])]
    assert freed == pytest.approx([8, 8.3, 0])


def test_roads_are_priced_by_the_way_along_them():
    roads = Roads(list("abc"), np.array([0, 1, 1, 2]), np.array([1, 0, 2, 1]), np.array([1.0, 1, 9, 9]))
    matcher = matcher_with(metrics.from_source(roads), place_points([0, 2]))
    pricing = forecast(matcher, place_points([0]), 2)
    assert charged(matcher) == pytest.approx([8, 0])
    assert prices.price_at(pricing, matcher, place_points([1])[0]) == pytest.approx(8.3)


def test_tiny_pool_is_priced_without_numba():
    code = """
import sys, rmgraph
assert "rm-prices" in rmgraph.compare(range(5), range(5), history=[0, 1]).policies
sys.exit("numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
