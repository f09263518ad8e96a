"""Data goes to standard output; progress, warnings and summaries go to standard error."""

import datetime as dt
import json
import math
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice, takewhile
from typing import TYPE_CHECKING, Any, TypeAlias

from rmgraph import settings, values
from rmgraph.cli.options import Format
from rmgraph.events import SETTINGS, shown
from rmgraph.views.plain import fields as fields

if TYPE_CHECKING:
    from rmgraph.pool import Pool
    from rmgraph.results import Blocked, Status

Units: TypeAlias = Mapping[str, str]  # by column

_NO_UNITS: Units = {}
_COSTS = (
    *("cost", "phi", "price", "mean", "p95"),
    *("online_cost", "offline_cost", "lower_bound", "reject_beyond"),
    *(name for name, setting in SETTINGS.items() if setting.unit == settings.COST),
)
_SECONDS = (
    "wait",
    "wait_p95",
    "eta",
    *("waited", "wait_mean", "wait_p90", "eta_error", "on_duty", "busy"),
    *(name for name, each in SETTINGS.items() if each.unit == settings.SECONDS),
)
_AT_ONCE = 5_000  # rows
_INDENT = "    "
# What a spreadsheet would run as a formula. A plain negative number is harmless.
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@]|[\t\r\n])")
_QUOTED = re.compile(r'[",\r\n]')
_HARMLESS = re.compile(r"\w[\w:.-]*+(?:\0\w[\w:.-]*+)*+")  # names, with NUL between them


class OutputError(Exception):
    """Standard output took no more. This is no OSError, so that the command-line library passes it on."""

    def __init__(self, cause: OSError) -> None:
        self.cause = cause


def say(text: str) -> None:
    """Print on standard output at once."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        raise OutputError(error) from None


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str, keep: str = "\n") -> str:
    """Text that cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() or char in keep else repr(char)[1:-1] for char in text)


def as_json(value: Any) -> str:
    return json.dumps(value) + "\n"


def resolve(format: Format | None) -> Format:
    return format or (Format.TABLE if sys.stdout.isatty() else Format.CSV)


def _for_people(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f}" if 1e4 <= abs(value) < 1e15 else f"{value:.7g}"
    return "-" if value is None else printable(str(value), keep="")


def _csv(rows: Sequence[Sequence[Any]]) -> str:
    columns = list(map(_csv_cells, zip(*rows, strict=True)))
    if len(columns) == 1:  # readers skip an empty line
        columns = [[cell or '""' for cell in columns[0]]]
    return "\n".join([*map(",".join, zip(*columns, strict=True)), ""])


def _csv_cells(column: Sequence[Any]) -> Iterable[str]:
    """Most columns need no care at all, and that is quick to see."""
    kinds = set(map(type, column))
    if kinds <= {int, float} or (kinds == {str} and _HARMLESS.fullmatch("\0".join(column))):
        return map(str, column)
    return map(_csv_cell, column)


def _csv_cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    text = f"'{value}" if _FORMULA.match(value) else value
    return '"{}"'.format(text.replace('"', '""')) if _QUOTED.search(text) else text


def _terminal_width() -> float:
    known = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    return max(shutil.get_terminal_size().columns, 20) if known else math.inf


class Rows:
    """Prints rows as they come, in a format other than JSON. A table takes its widths from the first ones.

    Where a table is wider than the terminal, each row goes on in an indented line. Only text is ever broken.
    """

    def __init__(self, columns: Sequence[str], format: Format | None, units: Units = _NO_UNITS) -> None:
        self._columns = columns
        self._format = resolve(format)
        if self._format is Format.TABLE:
            self._columns = [f"{name} ({units[name]})" if name in units else name for name in columns]
        self._widths: list[int] = []
        self._begun = False

    def write(self, rows: Iterable[Sequence[Any]]) -> None:
        if self._format is Format.JSONL:
            say("".join(as_json(dict(zip(self._columns, row, strict=True))) for row in rows))
            return
        head = [] if self._begun else [self._columns]
        self._begun = True
        if self._format is Format.CSV:
            say(_csv(head) + _csv(list(rows)))
            return
        lines = [*head, *rows]
        cells = [list(map(_for_people, line)) for line in lines]
        room = _terminal_width()
        self._widths = self._widths or [max(map(len, column)) for column in zip(*cells, strict=True)]
        say("".join(_fitted(line, self._widths, room) for line in cells))


def _fitted(cells: list[str], widths: list[int], room: float) -> str:
    lines = [""]
    for cell, width in zip(cells, widths, strict=True):
        if lines[-1] and len(lines[-1]) + max(width, len(cell)) > room:
            lines.append(_INDENT)
        if len(lines[-1]) + len(cell) > room:
            lines[-1:] = textwrap.wrap(cell, int(room), initial_indent=lines[-1], subsequent_indent=_INDENT)
            lines.append(_INDENT)
        else:
            lines[-1] += cell.ljust(width) + "  "
    return "".join(f"{line.rstrip()}\n" for line in lines if line.strip())


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], format: Format | None, units: Units = _NO_UNITS
) -> None:
    """A table takes its widths from the first thousands of rows."""
    if format is Format.JSON:
        print_records((dict(zip(columns, row, strict=True)) for row in rows), format)
        return
    table = Rows(columns, format, units)
    remaining = iter(rows)
    table.write(list(islice(remaining, _AT_ONCE)))
    while part := list(islice(remaining, _AT_ONCE)):
        table.write(part)


def print_records(records: Iterable[dict[str, Any]], format: Format) -> None:
    """As JSON or JSON Lines, and a part at a time."""
    texts = map(json.dumps, records)
    opening = "["
    while part := list(islice(texts, _AT_ONCE)):
        say(opening + ", ".join(part) if format is Format.JSON else "\n".join([*part, ""]))
        opening = ", "
    if format is Format.JSON:
        say("[]\n" if opening == "[" else "]\n")


def print_summary(summary: Mapping[str, Any], format: Format | None, units: Units = _NO_UNITS) -> None:
    format = resolve(format)
    if format in (Format.JSON, Format.JSONL):
        say(as_json(summary))
    elif format is Format.CSV:
        Rows(list(summary), format).write([list(summary.values())])
    else:
        width = max(map(len, summary)) + 2
        room = int(min(_terminal_width(), 10**6))
        for name, value in summary.items():
            text = _for_people(value) + (f" {units[name]}" if name in units and value is not None else "")
            is_long = isinstance(value, str) and width + len(text) > room > width
            say(
                name.ljust(width)
                + f"\n{' ' * width}".join(textwrap.wrap(text, room - width) if is_long else [text])
                + "\n"
            )


def print_status(status: "Status", format: Format | None, **first: Any) -> None:
    """CSV keeps to the columns that programs know."""
    format = resolve(format)
    summary = first | fields(status)
    if format is Format.CSV:
        summary = dict(takewhile(lambda item: item[0] != "waiting", summary.items()))
    elif format is Format.TABLE:
        summary["clock"] = moment(status.clock)
        if status.blocks is not None:
            summary["blocks"] = "; ".join(map(_block_in_words, status.blocks)) or None
        if status.traffic_until is not None:
            summary["traffic_until"] = moment(status.traffic_until)
    print_summary(summary, format, units_of(status.unit))


def _block_in_words(block: "Blocked") -> str:
    around = "at" if block.radius is None else f"within {block.radius:g} of"
    until = "" if block.until is None else f" until {moment(block.until)}"
    return f"{block.id} {around} {shown(block.location)}{until}"


def units_of(cost_unit: str | None) -> Units:
    """The unit of each column that has one, where costs have this one."""
    costs = dict.fromkeys(_COSTS, cost_unit) if cost_unit else {}
    return costs | dict.fromkeys(_SECONDS, "s")


def units_for(pool: "Pool", format: Format | None) -> Units:
    """Only a table shows units, and is worth a read for them."""
    return units_of(pool.status().unit) if resolve(format) is Format.TABLE else _NO_UNITS


def moment(seconds: float | None, timezone: str | None = None) -> str | None:
    if seconds is None or timezone is None:
        return None if seconds is None else values.iso(seconds)
    from rmgraph.readers.options import zone_named

    return dt.datetime.fromtimestamp(seconds, zone_named(timezone)).isoformat()


def count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


@contextmanager
def progress(label: str, *, beside_rows: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, which pulses until it is told (done, total). Rows on the screen need none."""
    if not sys.stderr.isatty() or (beside_rows and sys.stdout.isatty()):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
