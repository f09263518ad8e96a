import json
import re

import networkx as nx
import pytest

from rmgraph import read_network

ONE_WAY_EACH = [("a", "b", 10), ("b", "a", 1)]


def read(path, *arguments, **keywords):
    """The shortest edge for each ordered pair, and the warnings."""
    warnings, least = [], {}
    roads = read_network(path, *arguments, warn=warnings.append, **keywords)
    for tail, head, length in zip(roads.tails, roads.heads, roads.lengths.tolist(), strict=True):
        pair = roads.nodes[tail], roads.nodes[head]
        least[pair] = min(length, least.get(pair, length))
    return sorted((*pair, length) for pair, length in least.items()), " ".join(warnings)


@pytest.mark.parametrize(
    "content",
    [
        "source,target,length,directed\nb,a,1,true\na,b,10,true\n",
        "from_node_id,to_node_id,Directed,length\nb,a,1,1\na,b,1,10\n",
        "u,v,length,is_directed\nb,a,1,YES\na,b,10,Y\n",
        "u,v,length,two_way\nb,a,1,no\na,b,10,0\n",
        "id,source,target,cost,reverse_cost\n1,a,b,10,1\n",
        "source,target,cost,reverse_cost\na,b,10,-1\na,b,-1,1\n",
        "source;target;length;length_reverse\na;b;10,0;1,0\n",
        "source,target,time_ab,time_ba\na,b,10,1\n",
        "source,target,length,cost,reverse_cost\na,b,10,3,-3\na,b,1,-3,3\n",
        "u,v,key,osmid,oneway,length\na,b,0,7,False,10\nb,a,0,7,False,1\n",
        "u,v,key,length\na,b,0,10\nb,a,0,1\n",
        '{"directed": true, "edges": [{"u": "a", "v": "b", "length": 10}, {"u": "b", "v": "a", "length": '
        "1}]}",
    ],
)
def test_a_list_that_says_it_is_directed_is_read_so_without_a_word(write, content):
    assert read(write(content)) == (ONE_WAY_EACH, "")


def test_a_column_that_is_only_called_direction_is_followed_with_a_warning(write):
    edges, warning = read(write("a_node,b_node,direction,distance\na,b,1,10\na,b,-1,1\n"))
    assert (edges, "is assumed to say" in warning) == (ONE_WAY_EACH, True)


def test_a_pair_at_two_costs_makes_every_row_one_way_and_says_so(write):
    edges, warning = read(write("from_node,to_node,distance\na,b,10\nb,a,1\nb,c,2\nc,a,3\n"))
    assert edges == [*ONE_WAY_EACH, ("b", "c", 2), ("c", "a", 3)]
    assert "--undirected" in warning


def test_one_crescent_does_not_cut_off_an_undirected_town(write):
    street = "".join(f"{n},{n + 1},1\n" for n in range(40))
    edges, warning = read(write(f"source,target,length\n{street}1,0,5\n"))
    assert {("0", "1", 1), ("1", "0", 5), ("40", "39", 1)} <= set(edges)
    assert "assumed to be two-way" in warning


@pytest.mark.parametrize(
    "content",
    [
        "source,target,length\na,b,1\nb,a,1\nb,c,2\n",
        "source,target,length,oneway\na,b,10,no\nb,a,1,no\nb,c,2,no\n",
        "source,target,length,direction\na,b,1,north\nb,c,2,east\n",
    ],
)
def test_a_list_that_only_looks_directed_stays_two_way_with_a_warning(write, content):
    edges, warning = read(write(content))
    assert edges == [("a", "b", 1), ("b", "a", 1), ("b", "c", 2), ("c", "b", 2)]
    assert "--directed" in warning


def test_the_flag_overrules_the_file(write):
    path = write("source,target,length,oneway\na,b,10,no\nb,a,1,yes\n")
    assert read(path, directed=True) == (ONE_WAY_EACH, "")
    assert read(path, directed=False) == ([("a", "b", 1), ("b", "a", 1)], "")
    graphml = write("\n".join(nx.generate_graphml(nx.DiGraph([("a", "b", {"length": 2})]))))
    assert read(graphml, directed=False)[0] == [("a", "b", 2), ("b", "a", 2)]


def test_a_list_that_says_it_is_undirected_may_have_parallel_streets(write):
    assert read(write("u,v,length,directed\na,b,10,false\nb,a,1,false\n")) == (
        [("a", "b", 1), ("b", "a", 1)],
        "",
    )


@pytest.mark.parametrize("edges", ["links", "edges"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_a_graph_and_its_node_link_json_are_the_same_network(write, kind, edges):
    graph = kind(nx.grid_2d_graph(2, 3), crs="EPSG:6668")
    nx.set_edge_attributes(graph, 4, "travel_time")
    nx.set_node_attributes(graph, {(x, y): {"x": 139 + x, "y": 35 + y} for x, y in graph})
    path = write(re.sub('"(links|edges)"', f'"{edges}"', json.dumps(nx.node_link_data(graph))), "roads.json")
    assert read(path) == read(graph)
    assert len(read(graph)[0]) == 14
    assert read_network(path).locations.tolist() == [[35 + y, 139 + x] for x, y in graph]


@pytest.mark.parametrize(
    "header",
    [
        "from_node_id,to_node_id,length",
        "FromNode,ToNode,Length_m",
        "init_node,term_node,dist",
        "i,j,travel_time",
    ],
)
def test_edge_columns_go_by_many_names(write, header):
    assert read(write(f"{header}\n1,2,7\n")) == ([("1", "2", 7), ("2", "1", 7)], "")


def test_nodes_of_a_bare_list_may_be_named_like_columns(write):
    assert len(read(write("h i 1\ni j 2\n"))[0]) == 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("van,naar,length\na,b,1\n", "--column source=NAME --column target=NAME"),
        ("u,v,length_m,length_km\na,b,1,1\n", "several columns of costs"),
        ("u,v,cost,reverse_cost\na,b,1,far\n", "line 2: on the edge from 'a' to 'b', cost in reverse 'far'"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2, "length": 1}]}', "no node"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "also called '1'"),
    ],
)
def test_what_cannot_be_read_names_the_way_out(write, refusal, content, cause):
    assert cause in refusal(read_network, write(content))
