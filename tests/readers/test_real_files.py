import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rmgraph.readers import ReadOptions, looks_swapped, read_costs, read_network, read_points, read_trips
from tests.helpers import shared


@pytest.mark.parametrize(
    ("name", "rows", "bad"),
    [
        ("taxi/nyc_2013-03-01_8-12.csv", 24_513, 552),
        ("taxi/yellow_tripdata_2016-03.csv", 2_013, 18),
        ("oslo/19_12.csv", 11_100, 0),
    ],
)
def test_real_trips_are_read_without_naming_columns(name, rows, bad):
    trips = read_trips(shared(f"data/{name}"), ReadOptions(skip_bad_rows=True))
    assert (len(trips), len(trips.skipped)) == (rows - bad, bad)
    assert (np.diff(trips.start) >= 0).all()
    assert 300 < np.median(trips.end - trips.start) < 900
    assert not looks_swapped(trips.pickups, trips.dropoffs)
    assert looks_swapped(trips.pickups[:, ::-1], trips.dropoffs)


def test_taxi_pickups_are_read_with_flags_alone():
    columns = {"lat": "pickup_latitude", "lon": "pickup_longitude"}
    options = ReadOptions(columns, order_by="tpep_pickup_datetime", skip_bad_rows=True)
    points = read_points(shared("data/taxi/yellow_tripdata_2016-03.csv"), "requests", None, options)
    assert len(points) + len(points.skipped) == 2_013
    assert all("location 0,0" in message for message in points.skipped)
    assert points.ids[0] == "yellow_tripdata_2016-03:1"


def test_the_oslo_feed_holds_all_its_docks():
    stations = read_points(shared("data/oslo/station_information.json"), "servers")
    assert (len(stations), stations.capacities.sum()) == (246, 5_578)
    assert all(name.isdigit() for name in stations.ids)


def test_delft_has_the_edges_that_networkx_reads():
    roads, graph = (
        read_network(shared("data/roads/Delft.graphml")),
        nx.read_graphml(shared("data/roads/Delft.graphml")),
    )
    names = np.array(roads.nodes)
    ours = zip(names[roads.tails], names[roads.heads], roads.lengths, strict=True)
    assert sorted(ours) == sorted((u, v, float(length)) for u, v, length in graph.edges(data="length"))
    assert roads.geo
    assert roads.locations.tolist() == [[float(graph.nodes[n][axis]) for axis in "yx"] for n in roads.nodes]


def test_the_or_library_table_keeps_its_published_optimum(write):
    cells = (shared("data/orlib/assign100.txt")).read_text().split()[1:]
    rows = [["", *range(100)], *([n, *cells[100 * n : 100 * n + 100]] for n in range(100))]
    costs = read_costs(write("\n".join(",".join(map(str, row)) for row in rows))).cells
    assert costs[linear_sum_assignment(costs)].sum() == 305
