"""Builds HTML in which every plain string is text."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """HTML that `tag` made. Any other string is escaped."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An element. A trailing underscore is dropped from an attribute's name, as in `class_`.

    >>> tag("p", "1 < 2", tag("b", "!"), class_="note")
    '<p class="note">1 &lt; 2<b>!</b></p>'
    """
    given = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items() if value)
    inner = "".join(child if isinstance(child, Markup) else escape(child) for child in children)
    return Markup(f"<{name}{given}>{inner}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> Markup:
    """The first `words` columns hold words, and the others numbers."""

    def row(cell: str, values: Sequence[str]) -> Markup:
        return tag(
            "tr", *(tag(cell, value, class_="number" * (k >= words)) for k, value in enumerate(values))
        )

    body = tag("tbody", *(row("td", values) for values in rows))
    return tag("div", tag("table", tag("thead", row("th", header)), body), class_="scroll")


def name(text: str | None) -> Markup:
    """An id or a name, kept from reordering the words around it."""
    return tag("bdi", text or "–")
