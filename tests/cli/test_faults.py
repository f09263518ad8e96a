"""Each file in `faults/` beside the real data, run as its README says, gives the right value."""

import pytest

import rmgraph
from tests.helpers import run, shared, table

RIGHT = [
    ("directed-edges", "cabs.csv --network directed.csv", "b", "cab", 10),
    ("directed-edges", "cabs.csv --network edges.csv", "b", "cab", 10),
    ("directed-edges", "cabs.csv --network links.json", "b", "cab", 10),
    ("directed-edges", "cabs.csv --network links.json --undirected", "b", "cab", 1),
    ("geojson-ids", "cabs.geojson", "59.93,10.72", "cabB", 0),
    ("xy-degrees", "stations.csv --column lat=Y --column lon=X", "60,10.7", "east", 834.9),
    ("gbfs-disabled", "free_bike_status.json", "52.4,10.7", "good", 1113.2),
    ("node-link-json", "cabs.csv --network roads.json", "59.9,10.7", "cab", 90),
    ("edge-columns", "cabs.csv --network link.csv", "2", "cab", 7),
    (
        "edge-columns",
        "cabs.csv --network link.csv --column u=to_node_id --column v=from_node_id",
        "2",
        "cab",
        7,
    ),
    ("projected-graph", "cabs.csv --network roads.graphml", "50.001,9.0", "cab", 111),
    ("long-cost-table", "cabs.csv --costs costs.csv --weight travel_time", "2", "cab", 10),
    ("no-diagonal", "cabs.csv --costs costs.csv", "b", "cab", 10),
    ("osrm-table", "cabs.csv --costs table.json", "1", "cab", 120),
    ("one-column-location", "pair.csv", "59.9,10.7", "a", 0),
    ("one-column-location", "wkt.csv", "59.9,10.7", "a", 0),
    ("projected-geojson", "points.geojson", "47.8455613,10.3365910", "a", 0),
]


@pytest.mark.parametrize(("folder", "ingest", "at", "server", "cost"), RIGHT)
def test_a_file_gives_the_right_cost(tmp_path, folder, ingest, at, server, cost):
    run("ingest", *ingest.split(), "--store", tmp_path / "pools.db", cwd=shared(f"faults/{folder}"))
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        decision = pool.match("call", at)
    assert (decision.server, decision.cost) == (server, pytest.approx(cost, abs=0.1))


def test_tomorrows_orders_are_not_mistaken_for_todays_in_silence(tmp_path):
    def rm(*arguments):
        return run(*arguments, "--store", tmp_path / "pools.db", cwd=shared("faults/own-ids-ignored"))

    rm("ingest", "depot.csv")
    rm("match", "mon/orders.csv")
    again = rm("match", "tue/orders.csv")
    assert table(again.stdout)[0]["request"] == "orders:1"
    assert "--column id=order_id" in again.stderr
    assert "already stored" in again.stderr
