"""Writes the manual's reference tables from the definitions in the code: `make docs`.

A page asks for a table by its name in `TABLES`:

    <!-- make docs: events -->
    <!-- end -->
"""

import inspect
import re
from pathlib import Path

from typer.main import get_command

from rmgraph import events, fields, settings
from rmgraph.cli import app
from rmgraph.event_methods import EventMethods

DOCS = Path(__file__).parents[1] / "docs"
MARKED = re.compile(r"^(<!-- make docs: (.+?) -->\n).*?^(?=<!-- end -->$)", re.MULTILINE | re.DOTALL)

# Where the manual has the rules for a command, an event, a field or a flag. Others get no link.
RULES = {
    "ahead.md#headings": "heading",
    "ahead.md#standby-places": "standby",
    "algorithm.md#one-request": "--t",
    "compare.md": "compare report demo",
    "drivers.md#bookings": "--lead pickup_at",
    "drivers.md#by-hand": "assign assign_to if_server",
    "drivers.md#changing-an-order": "amend",
    "drivers.md#declining": "decline",
    "drivers.md#downtime": "grace",
    "drivers.md#offers": "accept --accept-within",
    "drivers.md#questions": "candidates requests servers",
    "drivers.md#silence": "--silent-after",
    "drivers.md#taking-turns": "--take-turns",
    "drivers.md#warnings": "--strict",
    "events.md#deadlines": "tick",
    "events.md#deciding-at-intervals": "--window",
    "events.md#waiting": "--patience priority",
    "events.md#who-may-serve-whom": "--max-cost needs tags",
    "graph.md#audit": "audit",
    "graph.md#query": "query",
    "history.md#figures": "stats",
    "history.md#the-log": "log",
    "input.md": "ingest match",
    "input.md#cost-tables": "--costs --gaps",
    "input.md#one-way-streets": "--directed",
    "input.md#snapshots-and-trackers": "until_moved",
    "input.md#the-cost-of-an-edge": "--weight",
    "neo4j.md#the-launcher": "neo4j",
    "operations.md#a-wrong-clock": "rewind --live",
    "operations.md#backups": "copy",
    "operations.md#forgetting": "forget",
    "paper.md": "mu adversary",
    "phones.md#give-a-phone-a-token": "token",
    "prices.md": "forecast --learn",
    "service.md": "serve",
    "streets.md": "--network",
    "streets.md#close-a-street": "block unblock",
    "streets.md#profiles": "--profile",
    "streets.md#speeds-from-a-file": "traffic",
    "streets.md#where-a-location-lies": "--snap",
    "streets.md#which-way-a-cab-is-going": "bearing",
    "times.md": "--speed",
    "times.md#learning": "calibrate --learn-eta",
    "trips.md#outcomes": "release outcome",
    "trips.md#rescue": "--rescue",
    "trips.md#stages": "arrive pickup",
}
LINKS = {name: target for target, names in RULES.items() for name in names.split()}
COMMON_FIELDS = ("id", "time", "data")
# `create` takes these, but the pool does not keep them.
NOT_SETTINGS = ("store", "pool", "format", "column", "encoding", "decimal")


def table(*rows):
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]]) + "\n"


def linked(name, *rest):
    text = f"`{' '.join(filter(None, (name, *rest)))}`"
    return f"[{text}]({LINKS[name]})" if name in LINKS else text


def as_cell(help):
    """The first paragraph of a help text, with its flags as code."""
    text = " ".join(help.split("\n\n")[0].split()).removesuffix(".")
    return re.sub(r"(?<![\w`-])--[a-z][a-z-]*", r"`\g<0>`", text)


def commands():
    def arguments(command):
        for argument in command.params:
            if argument.param_type_name == "argument":
                name = argument.metavar or argument.name.upper()
                yield name if argument.required else f"[{name}]"

    rows = [
        (linked(name, *arguments(command)), as_cell(command.help).split(". ")[0])
        for name, command in get_command(app).commands.items()
        if name not in events.SENDABLE
    ]
    return table(("Command", "Use it to"), *rows)


def fixed_settings():
    def spelt(flag):
        return ", ".join([linked(flag.opts[0], flag.metavar), *map(linked, flag.secondary_opts)])

    rows = [
        (spelt(flag), as_cell(flag.help))
        for flag in get_command(app).commands["create"].params
        if flag.name not in (*events.SETTINGS, *NOT_SETTINGS)
    ]
    return table(("Flag", "Meaning"), *rows)


def changing_settings():
    rows = [
        (linked(settings.flag(name), each.unit), as_cell(each.help)) for name, each in events.SETTINGS.items()
    ]
    return table(("Flag", "Meaning"), *rows)


def event_kinds():
    def row(name, kind):
        own = [field for field in events.FIELDS[name] if field not in COMMON_FIELDS]
        shown = [f"**`{field}`**" if field in events.REQUIRED[name] else f"`{field}`" for field in own]
        status = f"`{kind.status}`" if kind.status else ""
        return linked(name), as_cell(kind.__doc__), kind.subject or "", ", ".join(shown), status

    rows = [row(name, kind) for name, kind in events.SENDABLE.items()]
    return table(("`event`", "Meaning", "Its `id` names a", "Fields", "Answer"), *rows)


def event_fields():
    rows = [
        (linked(name), as_cell(field.help).removesuffix(". Repeatable"))
        for name, field in sorted(fields.BY_NAME.items())
    ]
    return table(("Field", "Meaning"), *rows)


def event_methods():
    def row(name, kind):
        method = getattr(EventMethods, "match" if kind is events.Request else name)
        _, *parameters = inspect.signature(method).parameters.values()
        shown = [
            each.name if each.default is each.empty else f"{each.name}={each.default!r}"
            for each in parameters
            if each.kind is each.POSITIONAL_OR_KEYWORD
        ]
        return f"`{method.__name__}({', '.join(shown)})`", f"`{kind.__name__}`"

    return table(("Method", "Class"), *(row(name, kind) for name, kind in events.SENDABLE.items()))


TABLES = {
    "commands": commands,
    "fixed settings": fixed_settings,
    "settings": changing_settings,
    "events": event_kinds,
    "fields": event_fields,
    "methods": event_methods,
}


def renewed(text):
    # The blank lines keep the marks out of the table for any reader of Markdown.
    return MARKED.sub(lambda found: f"{found[1]}\n{TABLES[found[2]]()}\n", text)


if __name__ == "__main__":
    for page in sorted(DOCS.glob("*.md")):
        old = page.read_text("utf-8")
        if (new := renewed(old)) != old:
            page.write_text(new, "utf-8")
            print(f"Renewed docs/{page.name}.")
