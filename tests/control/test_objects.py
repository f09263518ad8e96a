"""What analysts hold in Python goes wherever a file does."""

import io
import subprocess
import sys

import geopandas
import networkx as nx
import numpy as np
import pandas
import pyarrow
import pytest

import rmgraph

# At 60° N a degree of longitude is half as long as one of latitude, so `east` is nearer only in metres.
CABS = pandas.DataFrame({"id": [7, 8], "lon": [10.7, 10.715], "lat": [60.01, 60.0]})
CALL = pandas.DataFrame({"lat": [60.0], "lon": [10.7]})
METRES = pytest.approx(834.9, abs=0.05)


def geo(frame, crs=4326):
    points = geopandas.points_from_xy(frame.lon, frame.lat, crs=4326)
    return geopandas.GeoDataFrame(frame.drop(columns=["lat", "lon"]), geometry=points).to_crs(crs)


@pytest.fixture
def pool(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        yield pool


FORMS = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "indexed": lambda frame: frame.set_index("id").rename_axis("cab") if "id" in frame else frame,
    "geopandas": geo,
    "projected": lambda frame: geo(frame, 3857),
    "arrow": pyarrow.Table.from_pandas,
    "records": lambda frame: frame.to_records(index=False),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_frame_is_read_by_name_everywhere(pool, form):
    cabs, call = form(CABS), form(CALL)
    assert pool.ingest(cabs) == 2
    pool.forecast(call, 1)
    (decision,) = pool.match_all(call)
    assert (decision.server, decision.cost) == ("8", METRES)
    assert pool.match_all(call)[0].replayed
    assert rmgraph.simulate(cabs, call).cost.tolist() == [METRES]
    assert rmgraph.compare(cabs, call, history=call).optimum == METRES
    assert rmgraph.compare(cabs, [(60.0, 10.7)]).optimum == METRES
    assert rmgraph.mu(cabs).lower == 2
    assert rmgraph.adversary(cabs).requests.shape == (2, 2)


def test_two_frames_without_ids_do_not_share_them(pool):
    pool.ingest(CABS)
    monday, tuesday = (pool.match_all(CALL.assign(day=day))[0] for day in ("mon", "tue"))
    assert {monday.server, tuesday.server} == {"7", "8"}


def test_a_frame_of_nameless_coordinates_is_still_an_array():
    servers, requests = pandas.DataFrame([[0, 0], [3, 0]], columns=["p", "q"]), pandas.DataFrame([[3, 4]])
    assert rmgraph.simulate(servers, requests).cost.tolist() == [4]
    assert rmgraph.simulate(CABS[["lat", "lon"]], CALL, metric="euclidean").cost[0] == pytest.approx(0.01)
    with pytest.raises(rmgraph.InputError, match="no location columns"):
        rmgraph.simulate(servers.assign(id=[1, 2]), requests.assign(id=1))


def test_a_frames_capacities_count_and_its_bad_rows_are_named(pool):
    assert rmgraph.simulate(CABS.assign(capacity=[1, 0]), CALL).server.tolist() == [0]
    with pytest.raises(rmgraph.InputError, match="the DataFrame, row 2: latitude is missing"):
        pool.ingest(CABS.assign(lat=[60, np.nan]))


def test_needs_that_only_a_pool_would_count_are_not_dropped_in_silence(caplog):
    rmgraph.simulate(CABS, CALL.assign(needs="ramp"))
    assert "needs in the DataFrame are not counted" in caplog.text


def test_trips_may_be_a_frame():
    times = pandas.to_datetime(["2024-03-01 08:00", "2024-03-01 09:00"])
    ends = {"pickup_lat": 60.0, "pickup_lon": 10.7, "dropoff_lat": 60.0, "dropoff_lon": 10.715}
    trips = pandas.DataFrame({"pickup_time": times, "dropoff_time": times + pandas.Timedelta("9min"), **ends})
    assert rmgraph.compare_trips(trips, 1).policies["nearest"].cost / 2 == METRES


def projected_graph():
    graph = nx.MultiDiGraph(crs=geo(CABS, 32632).crs)
    points = geo(pandas.concat([CABS, CALL]), 32632).geometry
    graph.add_nodes_from((np.int64(n), {"x": point.x, "y": point.y}) for n, point in enumerate(points))
    graph.add_weighted_edges_from([(0, 2, np.int64(5)), (2, 1, 7.0), (1, 0, 1)], weight="length")
    return graph


@pytest.mark.parametrize(
    "form",
    [
        lambda frame, places: frame,
        lambda frame, places: geo(frame, 3857),
        lambda frame, places: pandas.DataFrame(geo(frame, 32632).get_coordinates()),
        lambda frame, places: pandas.DataFrame({"place": places}),
    ],
    ids=["degrees", "another system", "its own system", "names"],
)
def test_a_graph_takes_locations_in_the_form_that_the_servers_have(pool, form):
    cabs, call = form(CABS, [0, 1]), form(CALL, [2])
    pool.ingest(cabs, network=projected_graph())
    assert pool.ingest(cabs, network=projected_graph()) == 0
    assert pool.match_all(call)[0].cost == 5
    assert rmgraph.simulate(cabs, call, metric=projected_graph()).cost.tolist() == [5]
    assert rmgraph.compare(cabs, call, metric=projected_graph()).optimum == 5


def test_an_empty_pool_on_a_projected_graph_can_be_put_on_the_globe(pool):
    pool.create("geo", network=projected_graph())
    pool.add("cab", (60.0, 10.715))
    assert pool.match("call", (60.0, 10.7)).cost == 6


def test_an_osmnx_edge_frame_is_directed(pool):
    edges = pandas.DataFrame({"u": [1, 2], "v": [2, 1], "key": 0, "oneway": False, "length": [10, 1]})
    pool.ingest({"cab": 1}, network=edges.set_index(["u", "v", "key"]))
    assert pool.match("call", 2).cost == 10


MATRIX = pandas.DataFrame([[1, 9], [4, 2]], index=["a", "b"], columns=["u", "v"])


@pytest.mark.parametrize(
    ("costs", "places"),
    [
        (MATRIX, "abv"),
        (MATRIX.reset_index(), "abv"),
        (MATRIX.rename_axis(index="from", columns="to").stack().rename("minutes").to_frame(), "abv"),
        (pandas.read_csv(io.StringIO(",1,2\n1,1,9\n2,4,2\n")), "122"),
        (MATRIX.to_numpy(), [0, 1, 1]),
        (pandas.DataFrame(MATRIX.to_numpy()), [0, 1, 1]),
        ([[1, np.inf], [4, 2]], [0, 1, 1]),
    ],
)
def test_costs_may_be_a_frame_or_an_array(pool, costs, places):
    pool.ingest({"first": places[0], "second": places[1]}, costs=costs)
    decision = pool.match("call", places[2])
    assert (decision.server, decision.cost) == ("second", 2)


@pytest.mark.parametrize("wrong", [7, object(), io.BytesIO(b"x\n1\n"), b"cabs.csv", np.float64(1), nx.Graph])
def test_any_other_type_is_told_what_is_taken(pool, wrong):
    calls = [
        lambda: pool.ingest(wrong),
        lambda: pool.ingest(CABS, network=wrong),
        lambda: pool.ingest(CABS, costs=wrong),
        lambda: rmgraph.compare_trips(wrong, 1),
        lambda: rmgraph.compare(wrong, CALL),
        lambda: rmgraph.simulate(CABS, CALL, metric=wrong),
        lambda: rmgraph.mu(wrong),
        lambda: pool.ingest(CABS) + pool.match_all(wrong),
        lambda: pool.forecast(wrong, 1),
    ]
    for call in calls:
        with pytest.raises(rmgraph.InputError, match=r"DataFrame|networkx graph"):
            call()


def test_no_frame_library_is_imported():
    script = "import sys; from rmgraph import *; simulate([0], [1]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert set(run.stdout.split()).isdisjoint({"pandas", "geopandas", "shapely", "pyarrow"})


def test_the_compiled_engine_imports_nothing_that_only_networks_need():
    script = "import sys, rmgraph.pool, rmgraph.matching.compiled.engine; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert set(run.stdout.split()).isdisjoint({"scipy.sparse", "rmgraph.readers.networks.network"})
