import gzip

import networkx as nx
import pytest

from rmgraph.readers import read_network

TWO_WAY = [("a", "b", 1.5), ("b", "a", 1.5), ("b", "c", 2), ("c", "b", 2)]


def edges(roads):
    ends = zip(roads.tails, roads.heads, roads.lengths, strict=True)
    return sorted((roads.nodes[tail], roads.nodes[head], length) for tail, head, length in ends)


def streets(kind=nx.MultiDiGraph, **attributes):
    graph = kind(**attributes)
    graph.add_nodes_from((name, {"x": str(4 + n), "y": str(52 + n)}) for n, name in enumerate("abc"))
    graph.add_edge("a", "b", length=1.5, seconds=9)
    graph.add_edge("b", "c", length=2, seconds=8)
    return graph


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


def test_graphml_keeps_parallel_edges_loops_and_cut_off_nodes(write):
    graph = streets(crs="epsg:4326")
    graph.add_edges_from([("a", "b", {"length": 7}), ("c", "c", {"length": 0})])
    graph.add_node("d", x="1", y="2")
    roads = read_network(write(gzip.compress(graphml(graph).encode(), mtime=0)))
    assert edges(roads) == [("a", "b", 1.5), ("a", "b", 7), ("b", "c", 2), ("c", "c", 0)]
    assert (roads.nodes, roads.geo, roads.locations[0].tolist()) == (list("abcd"), True, [52, 4])


def test_undirected_graphml_is_two_way_and_the_weight_can_be_chosen(write):
    path = write(graphml(streets(nx.Graph)))
    assert edges(read_network(path)) == TWO_WAY
    assert sorted(read_network(path, "seconds").lengths) == [8, 8, 9, 9]


@pytest.mark.parametrize(
    "crs", ["EPSG:32631", "+proj=utm +zone=31 +datum=WGS84", 'PROJCRS["UTM",BASEGEOGCRS[ID["EPSG",4326]]]']
)
def test_a_projected_network_is_planar(write, crs):
    roads = read_network(write(graphml(streets(crs=crs))))
    assert (roads.geo, roads.locations[0].tolist()) == (False, [4, 52])


def test_a_graphml_default_fills_missing_weights(write):
    graph = nx.DiGraph([("a", "b", {"length": 1.0}), ("b", "a")], edge_default={"length": 5.0})
    roads = read_network(write(graphml(graph)))
    assert (edges(roads), roads.locations) == ([("a", "b", 1), ("b", "a", 5)], None)


@pytest.mark.parametrize(
    "content",
    [
        "source,target,length\na,b,1.5\nb,c,2\n",
        "Road network 2024\nFrom;To;Weight\na;b;1,5\nb;c;2\n",
        '[{"u": "a", "v": "b", "length": 1.5}, {"u": "b", "v": "c", "length": 2}]',
        "u v length\na b 1.5\nb c 2\n",
        "# streets\na b 1.5\nb c 2\n",
        "a,b,1.5\nb,c,2\n",
        "a b {'length': 1.5}\nb c {'lanes': 1, 'length': 2}\n",
    ],
)
def test_an_edge_list_is_two_way_in_any_form(write, content):
    roads = read_network(write(content))
    assert (edges(roads), roads.locations) == (TWO_WAY, None)


def test_the_oneway_column_sets_the_direction(write):
    roads = read_network(write("u,v,length,oneway\na,b,1,yes\nb,c,2,-1\nc,d,3,\n"))
    assert edges(roads) == [("a", "b", 1), ("c", "b", 2), ("c", "d", 3), ("d", "c", 3)]


def test_end_coordinates_place_the_nodes(write):
    roads = read_network(write("u,v,length,u_lon,u_lat,v_lon,v_lat\na,b,1,4,52,5,53\nc,b,1,6,54,5,53\n"))
    assert (roads.geo, roads.locations.tolist()) == (True, [[52, 4], [53, 5], [54, 6]])


ENTITIES = '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("u,v,length\na,b,-1\n", "line 2: on the edge from 'a' to 'b', length -1 is negative"),
        ("u,v,length\na,b,\n", "from 'a' to 'b', length is missing"),
        ("a b 1\nb c inf\n", "line 2: on the edge from 'b' to 'c', length 'inf' is not a finite number"),
        ("u,v,lanes\na,b,1\n", "Pass --weight"),
        ("u,v,length\n", "has no edges"),
        ("u,v,length,oneway\na,b,1,maybe\n", "oneway 'maybe'"),
        (
            "u,v,length,x1,y1,x2,y2\na,b,1,0,0,1,1\na,c,1,5,5,2,2\n",
            "node 'a' has other coordinates than in line 2",
        ),
        (graphml(streets()).replace(">1.5<", ">-1.5<"), "from 'a' to 'b', length -1.5 is negative"),
        (graphml(streets()).replace("length", "lanes").replace("seconds", "width"), "Pass --weight"),
        (graphml(streets()).replace('target="c"', 'target="z"'), "node x is missing"),
        (graphml(streets())[:-20], "not valid XML"),
        ('<?xml version="1.0"?><gpx/>', "not GraphML"),
        (ENTITIES, "entity 'a' could expand"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_network_is_refused_with_the_cause(write, refusal, content, cause):
    assert cause in refusal(read_network, write(content))


@pytest.mark.parametrize(
    "crs",
    ["EPSG:6668", "EPSG:4490", "+init=epsg:4326", "{'init': 'epsg:4326'}", "epsg 4269", "CRS:84", "WGS 84"],
)
def test_any_system_in_degrees_puts_a_network_on_the_globe(write, crs):
    roads = read_network(write(graphml(streets(crs=crs))))
    assert (roads.geo, roads.locations[0].tolist()) == (True, [52, 4])
