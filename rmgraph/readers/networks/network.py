"""A road network: OpenStreetMap, GraphML, node-link JSON, a networkx graph, or a list of edges."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rmgraph.errors import InputError
from rmgraph.metrics.sources import Roads
from rmgraph.readers.formats.detection import open_table, wrong_type
from rmgraph.readers.formats.files import File
from rmgraph.readers.formats.frames import is_a, is_frame, is_path
from rmgraph.readers.networks import node_link
from rmgraph.readers.networks.edge_text import edge_text_table
from rmgraph.readers.networks.edges import read_edges
from rmgraph.readers.networks.ends import find_ends
from rmgraph.readers.networks.graphml import read_graphml
from rmgraph.readers.networks.nodes import Nodes
from rmgraph.readers.networks.osm import exports
from rmgraph.readers.networks.osm.extract import is_extract
from rmgraph.readers.networks.osm.network import read_extract
from rmgraph.readers.networks.weights import chosen_columns
from rmgraph.readers.options import DEFAULTS, ReadOptions, Source
from rmgraph.readers.table import Table

# Any XML goes to the reader of GraphML, which says so if it is something else.
_XML_START = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<(?:\?xml|!|graphml|html|osm)")


def read_network(
    source: Source,
    weight: str | None = None,
    options: ReadOptions = DEFAULTS,
    warn: Callable[[str], object] | None = None,
    *,
    directed: bool | None = None,
    profile: str | None = None,
    snap: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Roads:
    """Read a network as it is, with its parallel edges, loops and cut-off nodes.

    `source` is a file, a networkx graph or a DataFrame of edges. `directed` overrules what that says.
    The `weight` is by default the length, but on OpenStreetMap the time that the `profile` takes.
    """
    given: dict[str, Any] = {"directed": directed, "profile": profile, "snap": snap}
    options = replace(options, **{name: value for name, value in given.items() if value is not None})
    if is_path(source):
        source = File(source)
    elif not (isinstance(source, File) or is_frame(source) or is_a(source, "networkx.Graph")):
        raise wrong_type("A network", "a networkx graph, or a DataFrame of edges", source)

    if isinstance(source, File) and is_extract(source):
        roads = read_extract(source, weight, options, warn or logging.getLogger("rmgraph").warning, progress)
    else:
        roads = _read_graph(source, chosen_columns(options.columns, weight), options, warn)
    reading = {"weight": weight, "profile": options.profile, "directed": options.directed}
    return snapping_to(replace(roads, reading=reading | {"columns": dict(options.columns)}), options.snap)


def snapping_to(roads: Roads, snap: str | None) -> Roads:
    """None leaves it as it is."""
    if snap == "edge" and roads.locations is None:
        raise InputError(
            "--snap edge needs a network whose nodes have coordinates, and this one's have none."
        )
    return replace(roads, snap=snap or roads.snap)


def _read_graph(
    source: Source, chosen: dict[str, str], options: ReadOptions, warn: Callable[[str], object] | None
) -> Roads:
    nodes: Nodes | None
    if isinstance(source, File) and _is_xml(source):
        table, nodes = read_graphml(source, chosen.get("cost"))
        # That table has its own columns, with the weight last, and GraphML's numbers have decimal points.
        chosen = {"cost": table.header[-1]}
        options = replace(options, decimal="point")
    else:
        table = _open_edges(source, chosen, options)
        nodes = node_link.listed_nodes(table)
        if options.directed is None:
            options = replace(options, directed=node_link.says_directed(table, has_nodes=nodes is not None))

    if table.is_empty():
        raise _no_edges_error(table)
    roads = read_edges(table, chosen, options, nodes)
    if not len(roads.tails):
        raise _no_edges_error(table)
    table.report_warnings(warn)
    return roads


def _is_xml(file: File) -> bool:
    start = file.head[:1024].replace(b"\0", b"")  # Without its zeros, UTF-16 reads as ASCII.
    return _XML_START.match(start) is not None


def _open_edges(source: Source, chosen: dict[str, str], options: ReadOptions) -> Table:
    if is_a(source, "networkx.Graph"):
        return node_link.from_networkx(source)

    def score_header(names: Sequence[str]) -> int:
        return len(find_ends(names, chosen))

    from_text = partial(edge_text_table, weight=chosen.get("cost") or "length")
    return open_table(source, options, score_header, from_text, _json_edges)


def _json_edges(name: str, document: Any) -> Table | None:
    exports.refuse_json(name, document)
    return node_link.from_json(name, document)


def _no_edges_error(table: Table) -> InputError:
    return InputError(f"{table.name} has no edges. Check the step that wrote it.")
