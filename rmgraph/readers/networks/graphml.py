"""GraphML as OSMnx and networkx write it, read in one pass that keeps only ends, weights and coordinates.

A `<key>` declares an attribute for a *domain*: the nodes, the edges or the graph. A `<data>` inside a node,
an edge or the graph refers to the key's id, and holds the value.
"""

import re
from array import array
from dataclasses import dataclass, field
from xml.parsers import expat

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.column_names import AXES, ColumnNames, key
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.files import File
from rmgraph.readers.networks.nodes import Nodes, read_nodes
from rmgraph.readers.networks.weights import USUAL_EDGE_WEIGHTS, find_weight, may_be_weight
from rmgraph.readers.table import Cells, Column, Table
from rmgraph.values import listing, shown

_DOMAINS = ("edge", "node", "graph")


def read_graphml(file: File, weight: str | None) -> tuple[Table, Nodes]:
    """The edges, as a table of `source`, `target`, `directed` and their weight, and the nodes."""
    graph = _GraphMLParser(file.name, weight)
    graph.parse(file)
    warnings: list[str] = []
    weight = _choose_weight(graph, weight, warnings)
    ids = list(graph.node_numbers)
    nodes = _nodes(graph, ids)
    columns: list[Column] = [
        list(map(ids.__getitem__, graph.tails)),
        list(map(ids.__getitem__, graph.heads)),
        graph.is_directed.tolist(),
        graph.attributes["edge"].get(weight, _Attribute()).column(len(graph.tails)),
    ]
    cells = Cells(dict(enumerate(columns)), Faults(file.name, graph.edge_lines))
    header = ["source", "target", "directed", weight]
    return Table(file.name, header, fetch=lambda _: cells, warnings=warnings), nodes


@dataclass
class _Attribute:
    """The text of one attribute, by the number of the node or edge that has it."""

    values: dict[int, str] = field(default_factory=dict)
    default: str | None = None

    def column(self, size: int) -> Column:
        return [self.values.get(index, self.default) for index in range(size)]


class _GraphMLParser:
    """Collects a graph from expat's events. Text is collected only inside the few wanted elements."""

    def __init__(self, name: str, weight: str | None) -> None:
        self.name = name
        # The wanted attributes by domain and name, and the names of all the edges' attributes.
        self.attributes: dict[str, dict[str, _Attribute]] = {domain: {} for domain in _DOMAINS}
        self.edge_attribute_names: list[str] = []
        # Nodes are numbered as they first appear.
        self.node_numbers: dict[str, int] = {}
        self.node_lines: list[int] = []
        # These have an item for each edge.
        self.tails = array("q")
        self.heads = array("q")
        self.edge_lines = array("q")
        self.is_directed = array("b")

        self._weight = weight
        self._directed_by_default = True
        # The wanted attributes again, by domain and the id of their key.
        self._keys: dict[str, dict[str, _Attribute]] = {domain: {} for domain in _DOMAINS}
        # Those that the latest <key> declared, to which a <default> belongs.
        self._latest_attributes: list[_Attribute] = []
        # The keys and the number of the latest node or edge, to which a <data> belongs.
        self._current_keys = self._keys["graph"]
        self._current_index = 0

        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start_root
        self._expat.EntityDeclHandler = self._refuse_entity

    def parse(self, file: File) -> None:
        try:
            bytes_fed = 0
            for chunk in file.chunks():
                self._expat.Parse(chunk)
                bytes_fed += len(chunk)
                if bytes_fed - self._expat.CurrentByteIndex > limits.LINE_BYTES:
                    raise self._error(f"a tag is longer than the limit of {limits.LINE_BYTES:,} bytes")
            self._expat.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            cause = re.sub(r": line \d+.*", "", str(error))
            raise self._error(
                f"this is not valid XML ({cause}). Check its encoding, or write it again"
            ) from None

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.name}, line {self._expat.CurrentLineNumber}: {message}.")

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._error(f"the XML entity {shown(name)} could expand without bound. Remove its declaration")

    def _start_root(self, tag: str, _: dict[str, str]) -> None:
        if tag != "graphml":
            raise self._error(f"the document is {shown(tag)}, not GraphML. Pass GraphML or an edge list")
        self._expat.StartElementHandler = self._start_element

    def _start_element(self, tag: str, fields: dict[str, str]) -> None:
        try:
            if tag == "data":
                attribute = self._current_keys.get(fields["key"])
                if attribute is not None:
                    self._collect_text([attribute], self._current_index)
            elif tag == "edge":
                self._start_edge(fields)
            elif tag == "node":
                self._current_keys = self._keys["node"]
                self._current_index = self._node_number(fields["id"])
                self.node_lines[self._current_index] = self._expat.CurrentLineNumber
            elif tag == "key":
                self._start_key(fields)
            elif tag == "default":
                self._collect_text(self._latest_attributes, None)
            elif tag == "graph":
                self._directed_by_default = fields.get("edgedefault") == "directed"
        except KeyError as error:
            raise self._error(f"<{tag}> has no {error.args[0]}. Write the file again") from None

    def _node_number(self, name: str) -> int:
        """An edge may name a node before the node's own element does, or without one."""
        number = self.node_numbers.setdefault(name, len(self.node_numbers))
        if number == len(self.node_lines):
            self.node_lines.append(self._expat.CurrentLineNumber)
        return number

    def _start_edge(self, fields: dict[str, str]) -> None:
        self._current_keys = self._keys["edge"]
        self._current_index = len(self.tails)
        self.tails.append(self._node_number(fields["source"]))
        self.heads.append(self._node_number(fields["target"]))
        self.edge_lines.append(self._expat.CurrentLineNumber)
        stated = fields.get("directed")
        self.is_directed.append(self._directed_by_default if stated is None else stated in ("true", "1"))

    def _start_key(self, fields: dict[str, str]) -> None:
        key_id = fields["id"]
        name = fields.get("attr.name", key_id).strip().casefold()
        domains = [domain for domain in _DOMAINS if fields.get("for", "all") in (domain, "all")]
        if "edge" in domains:
            self.edge_attribute_names.append(name)
        self._latest_attributes = []
        for domain in domains:
            if self._is_wanted(domain, name):
                # networkx declares one name twice when it holds both integers and floats.
                attribute = self.attributes[domain].setdefault(name, _Attribute())
                self._keys[domain][key_id] = attribute
                self._latest_attributes.append(attribute)
        if "graph" in domains and name == "crs":
            # networkx writes the graph's own data last, where it seems to belong to the latest edge or node.
            for keys in self._keys.values():
                keys[key_id] = self.attributes["graph"]["crs"]

    def _is_wanted(self, domain: str, name: str) -> bool:
        if domain == "edge":
            return key(name) == key(self._weight) if self._weight else may_be_weight(name)
        if domain == "node":
            return name in AXES
        return name == "crs"

    def _collect_text(self, attributes: list[_Attribute], index: int | None) -> None:
        """Store this element's text in `attributes`: as the value for `index`, or else as their default."""
        parts: list[str] = []
        parser = self._expat

        def end_element(_: str) -> None:
            parser.CharacterDataHandler = None
            parser.EndElementHandler = None
            text = "".join(parts)
            if len(text) > limits.LINE_BYTES:
                raise self._error(f"a value is longer than the limit of {limits.LINE_BYTES:,} bytes")
            for attribute in attributes:
                if index is None:
                    attribute.default = text
                else:
                    attribute.values[index] = text

        parser.CharacterDataHandler = parts.append
        parser.EndElementHandler = end_element


def _choose_weight(graph: _GraphMLParser, chosen: str | None, warnings: list[str]) -> str:
    """The name of the edges' attribute that is their weight."""
    names = list(graph.attributes["edge"])
    if names:
        header = ColumnNames(graph.name, names, {"cost": (chosen or "").casefold()})
        return names[find_weight(header, USUAL_EDGE_WEIGHTS, (), warnings)]
    if not graph.tails:
        return "length"  # The lack of edges is the better message, and comes later.
    raise InputError(
        f"{graph.name} has no edge attribute {shown(chosen or 'length')}; its edges have "
        f"{listing(dict.fromkeys(graph.edge_attribute_names))}. Pass --weight with one of them."
    )


def _nodes(graph: _GraphMLParser, ids: list[str]) -> Nodes:
    coordinates = {
        name: attribute.column(len(ids))
        for name, attribute in graph.attributes["node"].items()
        if attribute.values
    }
    crs_attribute = graph.attributes["graph"].get("crs", _Attribute())
    crs = next(iter(crs_attribute.values.values()), "").strip()
    return read_nodes(ids, coordinates, crs, Faults(graph.name, graph.node_lines))
