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


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Markup:
    """The first `text_columns` columns hold text, and the others numbers."""

    def row(cell_tag: str, values: Sequence[str]) -> Markup:
        texts = [tag(cell_tag, value) for value in values[:text_columns]]
        numbers = [tag(cell_tag, value, class_="number") for value in values[text_columns:]]
        return tag("tr", *texts, *numbers)

    body = tag("tbody", *(row("td", values) for values in rows))
    return tag("div", tag("table", tag("thead", row("th", header)), body), class_="scroll")


def isolated(text: str | None) -> Markup:
    """A user's id or name. It is isolated so that right-to-left text cannot reorder the words around it."""
    return tag("bdi", text or "–")
