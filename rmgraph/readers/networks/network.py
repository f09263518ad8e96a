"""A road network: GraphML, node-link JSON, a networkx graph, or a list of edges."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from rmgraph.errors import InputError
from rmgraph.metrics.sources import Roads
from rmgraph.readers.column_names import AXES
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.detection import open_table, wrong_type
from rmgraph.readers.formats.files import File
from rmgraph.readers.formats.frames import is_a, is_frame, is_path
from rmgraph.readers.formats.json_objects import is_feature, records_table
from rmgraph.readers.networks.edges import read_edges, text_table
from rmgraph.readers.networks.graphml import read_graphml
from rmgraph.readers.networks.nodes import Nodes, read_nodes
from rmgraph.readers.networks.weights import chosen_columns, end_columns
from rmgraph.readers.options import DEFAULTS, ReadOptions, Source
from rmgraph.readers.table import NO, YES, Table, cell_text
from rmgraph.values import shown

XML = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<(?:\?xml|!|graphml|html|osm)")


def read_network(
    source: Source,
    weight: str = "length",
    options: ReadOptions = DEFAULTS,
    warn: Callable[[str], object] | None = None,
    *,
    directed: bool | None = None,
) -> Roads:
    """Read a network as it is, with its parallel edges, loops and cut-off nodes.

    `source` is a file, a networkx graph or a DataFrame of edges. `directed` overrules what that says.
    """
    options = options if directed is None else replace(options, directed=directed)
    chosen, nodes = chosen_columns(options.columns, weight), None
    if not (is_path(source) or is_frame(source) or is_a(source, "networkx.Graph")):
        raise wrong_type("A network", "a networkx graph, or a DataFrame of edges", source)
    source = File(source) if is_path(source) else source
    if isinstance(source, File) and XML.match(source.head[:1024].replace(b"\0", b"")):
        table, nodes = read_graphml(source, chosen.get("cost"))
        chosen, options = {"cost": table.header[-1]}, replace(options, decimal="point")
    elif is_a(source, "networkx.Graph"):
        document = _as_node_link(source)
        table = _edge_table("the graph", document["links"], document)
    else:
        from_text = partial(text_table, chosen.get("cost") or "length")
        table = open_table(source, options, lambda names: len(end_columns(names, chosen)), from_text, _links)
    document = table.document
    if isinstance(document.get("nodes"), list) and document["nodes"]:
        nodes = _nodes(table.name, document)
    said = cell_text(document.get("directed")).casefold()
    # Beside `"directed": false`, a bare list may still mark some of its edges as one-way.
    if options.directed is None and (said in YES or (said in NO and (nodes or "oneway" not in table.header))):
        options = replace(options, directed=said in YES)
    if not table.header and not table.fetch([]).faults.lines:
        raise _no_edges(table)
    roads = read_edges(table, chosen, options, nodes)
    if not len(roads.tails):
        raise _no_edges(table)
    table.report_warnings(warn)
    return roads


def _no_edges(table: Table) -> InputError:
    return InputError(f"{table.name} has no edges. Check the step that wrote it.")


def _as_node_link(graph: Any) -> dict[str, Any]:
    def named(attributes: dict[Any, Any]) -> dict[str, Any]:
        return {name: value for name, value in attributes.items() if isinstance(name, str)}

    return {
        "directed": graph.is_directed(),
        "graph": graph.graph,
        "nodes": [{**named(attributes), "id": node} for node, attributes in graph.nodes(data=True)],
        "links": [
            {**named(attributes), "source": u, "target": v} for u, v, attributes in graph.edges(data=True)
        ],
    }


def _links(name: str, document: Any) -> Table | None:
    """The edges of node-link JSON, or of GeoJSON lines. Any other document is a plain list of records."""
    if not isinstance(document, dict):
        return None
    links = document.get("features")
    if isinstance(links, list) and all(isinstance(link, dict) and is_feature(link) for link in links):
        links = [link.get("properties") for link in links]
    elif isinstance(nodes := document.get("nodes"), list) and nodes:
        links = document.get("links", document.get("edges"))
    else:
        return None
    return _edge_table(name, links, document) if isinstance(links, list) else None


def _edge_table(name: str, links: list[Any], document: dict[str, Any]) -> Table:
    for link in (link for link in links if isinstance(link, dict)):
        link.update({end: _name(link[end]) for end in ("source", "target") if end in link})
    table = records_table(links, Faults(name, range(1, len(links) + 1), "edge"))
    return replace(table, document=document)


def _name(node: Any) -> Any:
    """JSON turns a node that is a tuple into a list."""
    return str(tuple(node)) if isinstance(node, list | tuple) else node


def _nodes(name: str, document: dict[str, Any]) -> Nodes:
    records = [node if isinstance(node, dict) else {"id": node} for node in document["nodes"]]
    attributes: dict[str, list[Any]] = {}
    for row, record in enumerate(records):
        own = {title.casefold(): value for title, value in record.items()}
        if (
            hasattr(pos := own.get("pos", ()), "__len__")
            and not isinstance(pos, str | dict)
            and len(pos) == 2
        ):
            own = dict(zip("xy", pos, strict=True)) | own
        for axis in own.keys() & AXES.keys():
            if axis not in attributes:
                attributes[axis] = [None] * len(records)
            attributes[axis][row] = own[axis]
    # Where nodes have no ids, as in D3's files, the links count them from 0.
    ids = [
        _name(next((record[k] for k in ("id", "node_id", "osmid") if k in record), row))
        for row, record in enumerate(records)
    ]
    graph = document.get("graph")
    crs = (graph.get("crs") if isinstance(graph, dict) else None) or document.get("crs")
    faults = Faults(name, range(1, len(records) + 1), "node")
    nodes = read_nodes(ids, attributes, None if crs is None else str(crs), faults)
    seen: set[str] = set()
    for row, node in enumerate(nodes.names):
        if node in seen:
            faults.add(row, f"another node is also called {shown(node)}")
        seen.add(node)
    faults.raise_if_any()
    return nodes
