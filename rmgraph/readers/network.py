"""A road network, from GraphML or from a list of edges."""

import re
from collections.abc import Callable

from rmgraph.errors import InputError
from rmgraph.metrics.sources import Roads
from rmgraph.readers.edges import read_edges
from rmgraph.readers.files import File
from rmgraph.readers.graphml import read_graphml
from rmgraph.readers.options import DEFAULTS, ReadOptions, Source

XML = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<(?:\?xml|!|graphml|html|osm)")


def read_network(
    source: Source,
    weight: str = "length",
    options: ReadOptions = DEFAULTS,
    warn: Callable[[str], object] | None = None,
) -> Roads:
    """Read a network as it is, with its parallel edges, loops and cut-off nodes."""
    file = File(source)
    if XML.match(file.head[:1024].replace(b"\0", b"")):
        roads = read_graphml(file, weight)
    else:
        roads = read_edges(file, weight, options, warn)
    if not len(roads.tails):
        raise InputError(f"{file.name} has no edges. Check the step that wrote it.")
    return roads
