"""The columns of an edge's two ends: the *tail* that it leads from, and the *head* that it leads to."""

from collections.abc import Iterator, Sequence

from rmgraph.readers.column_names import ColumnNames, key

# The words for the tail and the head.
USUAL_ENDS = [("source", "target"), ("u", "v"), ("from", "to"), ("start", "end"), ("src", "dst"), ("1", "2")]
_RARER_ENDS = [
    ("origin", "destination"),
    ("origin", "dest"),
    ("orig", "dest"),
    ("source", "destination"),
    ("src", "dest"),
    ("tail", "head"),
    ("init", "term"),
    ("o", "d"),
    ("i", "j"),
    ("a", "b"),
    ("f", "t"),
]
# The forms in which such a word makes a column's name, as in `from_node_id`.
_NOUNS = ("node", "vertex", "junction", "zone", "place", "stop", "station", "location", "point", "taz", "")
_SUFFIXES = ("", "id", "index", "idx", "no", "name")
_FORMS = ["{}", "{}id", "{}node", "node{}"]
_FORMS += ["{}" + noun + suffix for noun in _NOUNS for suffix in _SUFFIXES]
_FORMS += ["id{}", "nodeid{}", "node{}id", "zone{}", "vertex{}"]


def _name_pairs() -> Iterator[tuple[str, str]]:
    """The names that the two columns may have, the likeliest first."""
    for ends in (USUAL_ENDS, _RARER_ENDS):
        for form in dict.fromkeys(_FORMS):
            for tail, head in ends:
                tail_name = form.format(tail)
                # `a_node` and `node1` name an end, but `a` or `1` may as well be a place in a matrix.
                if tail_name not in ("a", "f") and not tail_name[0].isdigit():
                    yield tail_name, form.format(head)


_NAME_PAIRS = list(_name_pairs())


def find_ends(names: Sequence[str], chosen: dict[str, str]) -> list[int]:
    """The positions of the tail and the head, or none. `chosen` may name them as "from" and "to"."""
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        positions.setdefault(key(name), position)
    chosen_tail = positions.get(key(chosen["from"])) if chosen.get("from") else None
    chosen_head = positions.get(key(chosen["to"])) if chosen.get("to") else None
    if chosen_tail is not None and chosen_head is not None:
        return [chosen_tail, chosen_head]
    for tail_name, head_name in _NAME_PAIRS:
        if tail_name in positions and head_name in positions:
            tail = positions[tail_name] if chosen_tail is None else chosen_tail
            head = positions[head_name] if chosen_head is None else chosen_head
            return [tail, head] if tail != head else []
    return []


def check_chosen_ends(header: ColumnNames) -> None:
    """Refuse a chosen end that the header lacks. `find_ends` cannot, as it also scores other rows."""
    for role in ("from", "to"):
        if name := header.chosen.get(role):
            header.require(name, f"--column {role}=NAME")
