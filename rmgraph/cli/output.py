"""Data goes to standard output; progress, warnings and summaries go to standard error."""

import csv
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from types import SimpleNamespace
from typing import Any

from rmgraph.cli.options import Format

# What a spreadsheet would run as a formula. A plain negative number is harmless.
_FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[=+\-@]|[\t\r\n])")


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


def _for_spreadsheets(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _csv(rows: Sequence[Sequence[Any]]) -> str:
    columns: list[Sequence[Any]] = list(zip(*rows, strict=True))
    for index, column in enumerate(columns):
        kinds = set(map(type, column))
        if bool in kinds or (
            str in kinds and any(isinstance(v, str) and _FORMULA.match(v) for v in set(column))
        ):
            columns[index] = list(map(_for_spreadsheets, column))
    # With CRLF as its line end the writer quotes both characters; the line itself then ends in LF alone.
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lines.append)).writerows(zip(*columns, strict=True))
    return "".join([f"{line[:-2]}\n" for line in lines])


class Rows:
    """Prints rows as they come, in a format other than JSON. A table takes its widths from the first ones."""

    def __init__(self, columns: Sequence[str], format: Format | None) -> None:
        self._columns, self._format = columns, resolve(format)
        self._widths: list[int] = []
        self._begun = False

    def write(self, rows: Iterable[Sequence[Any]]) -> None:
        if self._format is Format.JSONL:
            say("".join(as_json(dict(zip(self._columns, row, strict=True))) for row in rows))
            return
        lines = [*rows] if self._begun else [self._columns, *rows]
        self._begun = True
        if self._format is Format.CSV:
            say(_csv(lines))
            return
        cells = [list(map(_for_people, line)) for line in lines]
        self._widths = self._widths or [max(map(len, column)) for column in zip(*cells, strict=True)]
        say("".join("  ".join(map(str.ljust, line, self._widths)).rstrip() + "\n" for line in cells))


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], format: Format | None) -> None:
    if format is Format.JSON:
        say(as_json([dict(zip(columns, row, strict=True)) for row in rows]))
    else:
        Rows(columns, format).write(rows)


def print_summary(summary: Mapping[str, Any], format: Format | None) -> None:
    format = resolve(format)
    if format in (Format.JSON, Format.JSONL):
        say(as_json(summary))
    elif format is Format.CSV:
        Rows(list(summary), format).write([list(summary.values())])
    else:
        width = max(map(len, summary))
        say("".join(f"{name:<{width}}  {_for_people(value)}\n" for name, value in summary.items()))


def moment(seconds: float | None) -> str | None:
    """A time in ISO 8601, to the millisecond."""
    if seconds is None:
        return None
    text = (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")
    return text.removesuffix(".000") + "Z"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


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


def fields(result: Any) -> dict[str, Any]:
    """A result's fields. A replay prints as its first answer did, so that mark is left out."""
    return {name: getattr(result, name) for name in result.__slots__ if name != "replayed"}
