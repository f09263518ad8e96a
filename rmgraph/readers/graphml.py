"""GraphML as OSMnx and networkx write it, read in one pass that keeps only ends, weights and coordinates."""

import re
from array import array
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.metrics.sources import Roads
from rmgraph.readers.faults import Faults, listing, shown
from rmgraph.readers.files import File
from rmgraph.readers.graph import BOTH_WAYS, FORWARD, directed, edge_lengths
from rmgraph.readers.header import AXES
from rmgraph.readers.locations import GEO_NAMES, parse_coordinates
from rmgraph.readers.names import parse_places
from rmgraph.readers.table import Column
from rmgraph.readers.weights import OTHER_WEIGHTS

# A projected system's description names its geographic base too, so only the start of it counts.
GEOGRAPHIC = re.compile(
    r".*proj=(?:longlat|latlong)|GEOG(?:CS|CRS)|WGS ?84$"
    r"|(?!PROJ).*(?:epsg\D*(?:4326|4269|4258|4283|4979)\b|CRS:?84)",
    re.IGNORECASE,
)


@dataclass
class _Attribute:
    """The text of one attribute, by the number of the node or edge that has it."""

    values: dict[int, str] = field(default_factory=dict)
    default: str | None = None

    def column(self, size: int) -> Column:
        return [self.values.get(index, self.default) for index in range(size)]


class _Scan:
    """The state of one pass. Text is collected only inside wanted elements, which most are not."""

    def __init__(self, file: File, weights: tuple[str, ...]) -> None:
        self.name = file.name
        self.wanted = {"edge": weights, "node": tuple(AXES), "graph": ("crs",)}
        self.attributes: dict[tuple[str, str], _Attribute] = {}
        self.edge_attributes: list[str] = []
        self.numbers: dict[str, int] = {}
        self.node_lines: list[int] = []
        self.tails, self.heads, self.edge_lines, self.ways = array("q"), array("q"), array("q"), array("b")
        self._keys: dict[str, dict[str, _Attribute]] = {domain: {} for domain in self.wanted}
        self._declared: list[_Attribute] = []
        self._open, self._index = self._keys["graph"], 0
        self._way = FORWARD
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._root
        self._parser.EntityDeclHandler = self._refuse_entity
        try:
            fed = 0
            for chunk in file.chunks():
                self._parser.Parse(chunk)
                fed += len(chunk)
                if fed - self._parser.CurrentByteIndex > limits.LINE_BYTES:
                    raise self._fault(f"a tag is longer than the limit of {limits.LINE_BYTES:,} bytes")
            self._parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            cause = re.sub(r": line \d+.*", "", str(error))
            raise self._fault(
                f"this is not valid XML ({cause}). Check its encoding, or write it again"
            ) from None

    def _fault(self, message: str) -> InputError:
        return InputError(f"{self.name}, line {self._parser.CurrentLineNumber}: {message}.")

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._fault(f"the XML entity {shown(name)} could expand without bound. Remove its declaration")

    def _root(self, tag: str, _: dict[str, str]) -> None:
        if tag != "graphml":
            raise self._fault(f"the document is {shown(tag)}, not GraphML. Pass GraphML or an edge list")
        self._parser.StartElementHandler = self._start

    def _start(self, tag: str, fields: dict[str, str]) -> None:
        try:
            if tag == "data":
                if (attribute := self._open.get(fields["key"])) is not None:
                    self._collect([attribute], self._index)
            elif tag == "edge":
                self._edge(fields)
            elif tag == "node":
                self._open, self._index = self._keys["node"], self._node(fields["id"])
                self.node_lines[self._index] = self._parser.CurrentLineNumber
            elif tag == "key":
                self._key(fields)
            elif tag == "default":
                self._collect(self._declared, None)
            elif tag == "graph":
                self._way = FORWARD if fields.get("edgedefault") == "directed" else BOTH_WAYS
        except KeyError as error:
            raise self._fault(f"<{tag}> has no {error.args[0]}. Write the file again") from None

    def _node(self, name: str) -> int:
        number = self.numbers.setdefault(name, len(self.numbers))
        if number == len(self.node_lines):
            self.node_lines.append(self._parser.CurrentLineNumber)
        return number

    def _edge(self, fields: dict[str, str]) -> None:
        self._open, self._index = self._keys["edge"], len(self.tails)
        self.tails.append(self._node(fields["source"]))
        self.heads.append(self._node(fields["target"]))
        self.edge_lines.append(self._parser.CurrentLineNumber)
        stated = fields.get("directed")
        self.ways.append(self._way if stated is None else FORWARD if stated in ("true", "1") else BOTH_WAYS)

    def _key(self, fields: dict[str, str]) -> None:
        name = fields.get("attr.name", fields["id"]).strip().casefold()
        domains = [domain for domain in self.wanted if fields.get("for", "all") in (domain, "all")]
        if "edge" in domains:
            self.edge_attributes.append(name)
        self._declared = []
        for domain in domains:
            if name in self.wanted[domain]:
                # networkx declares one name twice when it holds both integers and floats.
                attribute = self.attributes.setdefault((domain, name), _Attribute())
                self._keys[domain][fields["id"]] = attribute
                self._declared.append(attribute)
        if "graph" in domains and name == "crs":
            # networkx writes the graph's own data last, after the edges.
            for keys in self._keys.values():
                keys[fields["id"]] = self.attributes["graph", "crs"]

    def _collect(self, attributes: list[_Attribute], index: int | None) -> None:
        parts: list[str] = []
        parser = self._parser

        def end(_: str) -> None:
            parser.CharacterDataHandler = parser.EndElementHandler = None
            text = "".join(parts)
            if len(text) > limits.LINE_BYTES:
                raise self._fault(f"a value is longer than the limit of {limits.LINE_BYTES:,} bytes")
            for attribute in attributes:
                if index is None:
                    attribute.default = text
                else:
                    attribute.values[index] = text

        parser.CharacterDataHandler, parser.EndElementHandler = parts.append, end


def read_graphml(file: File, weight: str) -> Roads:
    names = (weight.strip().casefold(), *(OTHER_WEIGHTS if weight == "length" else ()))
    scan = _Scan(file, names)
    found = next((name for name in names if ("edge", name) in scan.attributes), None)
    if found is None and scan.tails:
        raise InputError(
            f"{file.name} has no edge attribute {shown(weight)}; its edges have "
            f"{listing(dict.fromkeys(scan.edge_attributes))}. Pass --weight with one of them."
        )
    node_faults, edge_faults = Faults(file.name, scan.node_lines), Faults(file.name, scan.edge_lines)
    nodes = parse_places(list(scan.numbers), "node", node_faults)
    geo, locations = _locations(scan, node_faults)
    node_faults.refuse()
    ends = np.array(scan.tails, dtype=np.int64), np.array(scan.heads, dtype=np.int64)
    column = scan.attributes["edge", found].column(len(scan.tails)) if found else []
    lengths = edge_lengths(column, found or weight, "point", nodes, ends, edge_faults)
    edge_faults.refuse()
    return Roads(nodes, *directed(ends, lengths, scan.ways), locations, geo)


def _locations(scan: _Scan, faults: Faults) -> tuple[bool, NDArray[np.float64] | None]:
    axes = {
        AXES[name]: held
        for (domain, name), held in scan.attributes.items()
        if domain == "node" and held.values
    }
    crs = next(iter(scan.attributes.get(("graph", "crs"), _Attribute()).values.values()), "").strip()
    has_plane, has_globe = axes.keys() >= {"x", "y"}, axes.keys() >= {"lat", "lon"}
    if has_plane and (crs or not has_globe):
        geo = GEOGRAPHIC.match(crs[:500]) is not None
        order = ("y", "x") if geo else ("x", "y")
    elif has_globe:
        geo, order = True, ("lat", "lon")
    else:
        return False, None
    columns = [axes[axis].column(len(scan.numbers)) for axis in order]
    names = [f"node {name}" for name in (GEO_NAMES if geo else order)]
    return geo, parse_coordinates(columns, names, geo, "point", faults)
