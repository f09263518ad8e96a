"""A network as node-link JSON, as networkx and D3 write it: a list of `nodes` and one of `links`.

A networkx graph and GeoJSON lines are read in the same way. The links become a table's rows, and the rest
stays in that table's `document`.
"""

from dataclasses import replace
from typing import Any

from rmgraph.readers.cells.names import repeats
from rmgraph.readers.column_names import AXES
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.json_objects import Record, is_feature, records_table
from rmgraph.readers.networks.nodes import Nodes, read_nodes
from rmgraph.readers.table import NO, YES, Column, Table, cell_text
from rmgraph.values import shown


def from_networkx(graph: Any) -> Table:
    nodes = [{**_with_text_keys(attributes), "id": node} for node, attributes in graph.nodes(data=True)]
    links = [
        {**_with_text_keys(attributes), "source": source, "target": target}
        for source, target, attributes in graph.edges(data=True)
    ]
    document = {"directed": graph.is_directed(), "graph": graph.graph, "nodes": nodes}
    return _links_table("the graph", links, document)


def from_json(name: str, document: Any) -> Table | None:
    """The edges of node-link JSON or of GeoJSON lines. None for any other document."""
    if not isinstance(document, dict):
        return None
    features = document.get("features")
    if isinstance(features, list) and all(isinstance(item, dict) and is_feature(item) for item in features):
        return _links_table(name, [feature.get("properties") for feature in features], document)
    links = document.get("links", document.get("edges"))
    if _lists_nodes(document) and isinstance(links, list):
        return _links_table(name, links, document)
    return None


def listed_nodes(table: Table) -> Nodes | None:
    """The nodes in the document around a table of edges, if it lists any."""
    document = table.document
    if not _lists_nodes(document):
        return None
    records = [node if isinstance(node, dict) else {"id": node} for node in document["nodes"]]
    ids = [_node_id(record, index) for index, record in enumerate(records)]
    faults = Faults(table.name, range(1, len(records) + 1), "node")
    nodes = read_nodes(ids, _coordinates(records), _crs(document), faults)
    for row, _ in repeats(nodes.names):
        faults.add(row, f"another node is also called {shown(nodes.names[row])}")
    faults.raise_if_any()
    return nodes


def says_directed(table: Table, has_nodes: bool) -> bool | None:
    """What the document around a table of edges says of their direction, or None if it leaves that open."""
    stated = cell_text(table.document.get("directed")).casefold()
    if stated in YES:
        return True
    # Beside `"directed": false`, a bare list may still mark some of its edges as one-way.
    if stated in NO and (has_nodes or "oneway" not in table.header):
        return False
    return None


def _with_text_keys(attributes: dict[Any, Any]) -> Record:
    return {name: value for name, value in attributes.items() if isinstance(name, str)}


def _lists_nodes(document: dict[str, Any]) -> bool:
    nodes = document.get("nodes")
    return isinstance(nodes, list) and len(nodes) > 0


def _links_table(name: str, links: list[Any], document: dict[str, Any]) -> Table:
    for link in links:
        if isinstance(link, dict):
            for end in ("source", "target"):
                if end in link:
                    link[end] = _node_name(link[end])
    table = records_table(links, Faults(name, range(1, len(links) + 1), "edge"))
    return replace(table, document=document)


def _node_name(node: Any) -> Any:
    """A node that is a tuple is named by its text, also after JSON has turned it into a list."""
    return str(tuple(node)) if isinstance(node, list | tuple) else node


def _node_id(record: Record, index: int) -> Any:
    for key in ("id", "node_id", "osmid"):
        if key in record:
            return _node_name(record[key])
    # Where nodes have no ids, as in D3's files, the links count them from 0.
    return index


def _coordinates(records: list[Record]) -> dict[str, Column]:
    """A column for each name of an axis that some node has. networkx's `pos` counts as `x` and `y`."""
    columns: dict[str, Column] = {}
    for row, record in enumerate(records):
        attributes = {name.casefold(): value for name, value in record.items()}
        if "pos" in attributes and _is_pair(attributes["pos"]):
            x, y = attributes["pos"]
            attributes = {"x": x, "y": y} | attributes
        for name in filter(attributes.__contains__, AXES):
            if name not in columns:
                columns[name] = [None] * len(records)
            columns[name][row] = attributes[name]
    return columns


def _is_pair(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | dict) and len(value) == 2


def _crs(document: dict[str, Any]) -> str | None:
    graph = document.get("graph")
    graph_crs = graph.get("crs") if isinstance(graph, dict) else None
    crs = graph_crs or document.get("crs")
    return None if crs is None else str(crs)
