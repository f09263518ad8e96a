"""GraphML as OSMnx and networkx write it, read in one pass that keeps only ends, weights and coordinates."""

import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.column_names import AXES, ColumnNames, key
from rmgraph.readers.faults import Faults, listing
from rmgraph.readers.formats.files import File
from rmgraph.readers.networks.edges import USUAL_WEIGHTS
from rmgraph.readers.networks.nodes import Nodes, read_nodes
from rmgraph.readers.networks.weights import may_be_weight, weight_column
from rmgraph.readers.table import Cells, Column, Table
from rmgraph.values import shown


@dataclass
class _Attribute:
    """The text of one attribute, by the number of the node or edge that has it."""

    values: dict[int, str] = field(default_factory=dict)
    default: str | None = None

    def column(self, size: int) -> Column:
        return [self.values.get(index, self.default) for index in range(size)]


class _Scan:
    """The state of one pass. Text is collected only inside wanted elements, which most are not."""

    def __init__(self, file: File, weight: str | None) -> None:
        self.name = file.name
        self.wanted: dict[str, Callable[[str], bool]] = {
            "edge": lambda name: key(name) == key(weight) if weight else may_be_weight(name),
            "node": AXES.__contains__,
            "graph": "crs".__eq__,
        }
        self.attributes: dict[tuple[str, str], _Attribute] = {}
        self.edge_attributes: list[str] = []
        self.numbers: dict[str, int] = {}
        self.node_lines: list[int] = []
        self.tails, self.heads, self.edge_lines, self.ways = array("q"), array("q"), array("q"), array("b")
        self._keys: dict[str, dict[str, _Attribute]] = {domain: {} for domain in self.wanted}
        self._declared: list[_Attribute] = []
        self._open, self._index = self._keys["graph"], 0
        self._directed = True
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
                self._directed = fields.get("edgedefault") == "directed"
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
        self.ways.append(self._directed if stated is None else stated in ("true", "1"))

    def _key(self, fields: dict[str, str]) -> None:
        name = fields.get("attr.name", fields["id"]).strip().casefold()
        domains = [domain for domain in self.wanted if fields.get("for", "all") in (domain, "all")]
        if "edge" in domains:
            self.edge_attributes.append(name)
        self._declared = []
        for domain in domains:
            if self.wanted[domain](name):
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


def read_graphml(file: File, weight: str | None) -> tuple[Table, Nodes]:
    """The edges as a table of `source`, `target`, `directed` and their weight."""
    scan, warnings = _Scan(file, weight), list[str]()
    held = {
        domain: {name: values for (own, name), values in scan.attributes.items() if own == domain}
        for domain in scan.wanted
    }
    names, size = list(held["edge"]), len(scan.tails)
    if not names and size:
        raise InputError(
            f"{file.name} has no edge attribute {shown(weight or 'length')}; its edges have "
            f"{listing(dict.fromkeys(scan.edge_attributes))}. Pass --weight with one of them."
        )
    header = ColumnNames(file.name, names, {"cost": (weight or "").casefold()})
    name = names[weight_column(header, USUAL_WEIGHTS, (), warnings)] if names else "length"
    ids = list(scan.numbers)
    axes = {axis: values.column(len(ids)) for axis, values in held["node"].items() if values.values}
    crs = next(iter(held["graph"].get("crs", _Attribute()).values.values()), "").strip()
    nodes = read_nodes(ids, axes, crs, Faults(file.name, scan.node_lines))
    ends = [list(map(ids.__getitem__, end)) for end in (scan.tails, scan.heads)]
    columns: list[Column] = [*ends, scan.ways.tolist(), held["edge"].get(name, _Attribute()).column(size)]
    cells = Cells(dict(enumerate(columns)), Faults(file.name, scan.edge_lines))
    return Table(file.name, ["source", "target", "directed", name], lambda _: cells, warnings=warnings), nodes
