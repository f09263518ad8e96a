"""Several sizes of a fleet, the smallest that meets a wait, and replays in other processes."""

import html
import json
import multiprocessing
import re
import time
from functools import partial

import numpy as np
import pytest

import rmgraph
from rmgraph import InputError
from rmgraph.analysis.replay import compare_trips as module
from rmgraph.analysis.replay.processes import run_all
from rmgraph.analysis.replay.sizing import smallest_fleet
from tests.helpers import write_csv

HEADER = "pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_time,dropoff_time"


@pytest.fixture
def trips(tmp_path):
    """A trip every 30 s, of 120 s, in a town 1 km wide."""
    rng = np.random.default_rng(0)
    start = np.cumsum(rng.exponential(30, 60))
    rows = np.column_stack([rng.uniform(0, 1_000, (60, 4)), start, start + 120])
    return write_csv(tmp_path / "trips.csv", HEADER, rows.tolist())


def figures_of(page):
    return [json.loads(html.unescape(data)) for data in re.findall('data-figure="([^"]*)"', page)]


@pytest.mark.parametrize("guess", [1, 40, 1_500, 10**6])
@pytest.mark.parametrize("needed", [1, 2, 77, 1_800, 20_000])
def test_the_search_ends_within_one_percent_after_few_replays(guess, needed):
    tried = []

    def mean_wait(cabs):
        tried.append(cabs)
        return 60 * (needed / cabs) ** 3

    assert needed <= smallest_fleet(mean_wait, 60, guess, 20_000) <= 1.0102 * needed
    assert len(tried) == len(set(tried)) < 25


def test_each_size_in_a_list_scores_as_it_does_alone(trips):
    found = rmgraph.compare_trips(trips, [8, 5], patience=300).as_dict()
    assert [each["fleet"] for each in found["fleets"]] == [8, 5]
    assert found["policies"] == found["fleets"][0]["policies"]
    assert (
        found["fleets"][1]["policies"] == rmgraph.compare_trips(trips, 5, patience=300).as_dict()["policies"]
    )


def test_the_smallest_fleet_meets_the_wait_and_a_cab_fewer_does_not(trips):
    found = rmgraph.compare_trips(trips, wait=80, patience=300)
    for key, cabs in found.sizing.smallest.items():
        scores = found.sizing.scores[key]
        assert scores[cabs].wait <= 80 < scores[cabs - 1].wait
    assert found.servers == min(found.sizing.smallest.values())
    assert "For a mean wait of 80 s, the smallest fleet is" in found.conclusions[0]

    page = rmgraph.report(found).html
    assert "Cabs needed" in page
    chart, drawn, *_ = figures_of(page)
    nearest = found.sizing.scores["nearest"]
    assert chart["curves"][0]["y"] == [nearest[cabs].wait for cabs in chart["curves"][0]["x"]]
    (longest,) = (layer for layer in drawn["layers"] if layer["kind"] == "waiting")
    (shown,) = (score for score in found.policies.values() if score.label in drawn["caption"])
    worst = np.where(np.isfinite(shown.costs), shown.waits, 0).argmax()
    assert longest["x"][0] == pytest.approx(found.trips.pickups[worst, 0])


def test_a_wait_that_no_fleet_reaches_is_said_so(tmp_path):
    path = write_csv(tmp_path / "trips.csv", HEADER, [(0, 0, 600, 0, k, k + 60) for k in range(3)])
    found = rmgraph.compare_trips(path, wait=1, patience=300)
    assert set(found.as_dict()["smallest_fleet"].values()) == {None}
    assert "No rule" in found.conclusions[0]
    assert "No rule" in rmgraph.report(found).html


def test_a_trip_far_outside_the_rest_is_named(tmp_path, caplog):
    rows = [(59.9 + k / 1e3, 10.7, 59.9, 10.7 + k / 1e3, k, k + 60) for k in range(9)]
    rows[3] = (59.9, 10.7, 48.8, 2.3, 3, 63)
    path = write_csv(tmp_path / "trips.csv", HEADER.replace("_x", "_lat").replace("_y", "_lon"), rows)
    rmgraph.compare_trips(path, 9)
    assert "Trip 4 in order of time ends at 48.8,2.3" in caplog.text
    assert "trips.csv, line 5" in caplog.text
    assert "1 trip is far outside" in caplog.text


def test_a_trip_without_a_cost_is_named_by_its_line(tmp_path):
    rows = [("a", "b", 50, 90), ("a", "moon", 70, 90), ("b", "a", 0, 30)]
    trips = write_csv(tmp_path / "trips.csv", "pickup_place,dropoff_place,pickup_time,dropoff_time", rows)
    costs = write_csv(tmp_path / "costs.csv", ",a,b", [("a", 0, 9), ("b", 9, 0)])
    with pytest.raises(InputError, match=r"trips.csv, line 3: .*moon"):
        rmgraph.compare_trips(trips, 2, metric=rmgraph.read_costs(costs))


@pytest.mark.slow
def test_other_processes_give_the_same_figures_and_count_every_trip(trips, monkeypatch):
    monkeypatch.setattr(module, "_FEW_TRIPS", 0)
    counts = []
    found = rmgraph.compare_trips(trips, 6, processes=2, progress=lambda *count: counts.append(count))
    assert found.as_dict() == rmgraph.compare_trips(trips, 6).as_dict()
    assert counts[-1] == (3 * 60, 3 * 60)


def sleep_or_refuse(seconds, done):
    time.sleep(seconds)
    raise InputError(f"Refused after {seconds} s.")


@pytest.mark.slow
def test_a_failure_in_one_process_ends_the_others():
    with pytest.raises(InputError, match="after 0 s"):
        run_all([partial(sleep_or_refuse, 600), partial(sleep_or_refuse, 0)], 2, lambda count: None)
    assert multiprocessing.active_children() == []
