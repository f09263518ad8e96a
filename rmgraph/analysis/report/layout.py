"""The parts that the report on a matching and the report on trips share."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from rmgraph import pages
from rmgraph.analysis.replay.advice import BEFORE_COMMAND
from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.report.markup import Markup, isolated, table, tag
from rmgraph.analysis.report.saving import DOCTYPE
from rmgraph.pages.words import capital

_COPYRIGHT = "https://www.openstreetmap.org/copyright"
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)


def document(title: str, comparison: Comparison, body: list[Markup]) -> str:
    """The whole HTML file, with its style and its scripts inside it."""
    scripts = [pages.asset("plotly.min.js"), pages.asset("figures.js")]
    head = tag(
        "head",
        _HEAD,
        _content_security_policy(scripts),
        tag("title", f"{title} · rmgraph"),
        tag("style", Markup(pages.asset("page.css"))),
    )
    script_tags = [tag("script", Markup(script)) for script in scripts]
    content = tag("body", tag("main", *body, _footer(comparison)), *script_tags)
    return f"{DOCTYPE}\n{tag('html', head, content, lang='en')}\n"


def _content_security_policy(scripts: list[str]) -> Markup:
    """The tag that lets only these scripts run, and lets nothing be fetched."""
    digests = [hashlib.sha256(script.encode()).digest() for script in scripts]
    allowed = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    return Markup(
        '<meta http-equiv="Content-Security-Policy" '
        f"content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}\">"
    )


def _footer(comparison: Comparison) -> Markup:
    unit = {"m": "metres", "s": "seconds"}.get(comparison.unit or "", "the units of the input")
    facts = [*comparison.inputs, f"Costs are in {unit}", f"rmgraph {version('rmgraph')}"]
    return tag("footer", isolated(" · ".join(facts)))


def section(title: str, *children: str, css_class: str = "") -> Markup:
    return tag("section", tag("h2", title), *children, class_=css_class)


def figure(title: str, picture: dict[str, Any]) -> Markup:
    """A section with a map or a chart, which figures.js draws from `picture`."""
    data = json.dumps(picture, separators=(",", ":"))
    drawing = tag("div", **{"role": "img", "aria-label": title, "data-figure": data})
    caption = [picture["caption"]]
    if credit := picture.get("credit"):  # which only OpenStreetMap's maps have
        caption += [" Map data ", tag("a", credit, href=_COPYRIGHT), ", under the ODbL."]
    return section(title, tag("figure", drawing, tag("figcaption", *caption)))


def card(title: str, value: str, remark: str, css_class: str = "") -> Markup:
    return section(title, tag("strong", value), tag("p", remark), css_class=css_class)


def rules_compared(comparison: Comparison, figures: Mapping[str, Mapping[str, str]]) -> Markup:
    """A table of the rules with the best in bold, and then the advice and the notes.

    `figures` has each rule's cells, by the rule's key and then by the column's title.
    """
    best = comparison.best
    rows = []
    for key, score in comparison.scores.items():
        label = tag("b" if key == best else "span", capital(score.label))
        rows.append((label, *figures[key].values()))
    header = ("Rule", *figures["nearest"])
    notes = [tag("p", note) for note in comparison.notes]
    return section("Rules compared", table(header, rows), *advice(comparison.advice), *notes)


def advice(text: str) -> list[Markup]:
    """A command at its end gets a line of its own, which scrolls and never breaks."""
    words, lead, command = text.partition(BEFORE_COMMAND)
    paragraph = tag("p", words + lead, class_="advice")
    return [paragraph, tag("pre", tag("code", command), class_="scroll")] if command else [paragraph]
