"""`rmgraph match`."""

import sys
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.errors import InputError

if TYPE_CHECKING:
    from rmgraph.results import Decision, Receipt, Refusal

    Answer = Decision | Receipt | Refusal

DECISION = ("seq", "request", "server", "cost", "phi", "status")
UNSERVED_EXIT = 3


def match(
    requests: Annotated[
        str | None, typer.Argument(help="A file of requests or events, or - .", show_default=False)
    ] = None,
    at: opt.At = None,
    id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="The id for --at. Default: a new one.")
    ] = None,
    retry_unserved: Annotated[
        bool, typer.Option("--retry-unserved", help="Offer the unserved requests again.")
    ] = False,
    engine: opt.Engine = "auto",
    batch: Annotated[
        int | None, typer.Option(metavar="N", help="Rows to a commit. Default: 2,000 to start with.")
    ] = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    column: opt.Columns = None,
    order_by: opt.OrderBy = None,
    skip_bad_rows: opt.SkipBadRows = False,
    allow_swapped: opt.AllowSwapped = False,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    date_order: opt.DateOrder = None,
) -> None:
    """Decide requests in arrival order, and print each decision once it is stored.

    `match - --format jsonl` answers each line of standard input as it comes.

    Example: rmgraph match --at 59.91,10.75 --id r1
    """
    if (requests is not None and at is not None) or (requests is None and at is None and not retry_unserved):
        raise InputError("Give a file of requests or --at, but not both; or --retry-unserved.")
    if id is not None and at is None:
        raise InputError("--id goes with --at. For a file, name its column with --column id=NAME.")
    streaming = requests == "-" and format is opt.Format.JSONL and order_by is None
    reading = opt.reading(column, order_by, skip_bad_rows, encoding, sheet, decimal, date_order)
    printer = _Printer(output.resolve(format))
    with (
        rmgraph.connect(store, pool, engine=engine, allow_swapped=allow_swapped) as connected,
        output.progress("Matching", beside_rows=True) as progress,
    ):
        commits: Iterable[list[Any]] = ()
        if streaming:
            commits = ([answer] for answer in connected.stream(sys.stdin.buffer, options=reading))
        elif requests is not None:
            commits = connected.feed(requests, batch=batch, options=reading, progress=progress)
        elif at is not None:
            commits = _one(connected, uuid.uuid4().hex if id is None else id, at)
        if retry_unserved:
            printer.print(connected.retry_unserved(batch=batch))
        for answers in commits:
            printer.print(answers)
    printer.finish(summarise=at is None)
    if printer.refused and not skip_bad_rows:
        raise typer.Exit(2)
    if printer.unserved:
        raise typer.Exit(UNSERVED_EXIT)


def _one(pool: "rmgraph.Pool", id: str, at: str) -> Iterator[list["Decision"]]:
    yield [pool.match(id, at)]


@dataclass
class _Printer:
    """JSON Lines has a line for every answer. A table or CSV has one for each request."""

    format: opt.Format
    assigned: int = 0
    unserved: int = 0
    changes: int = 0
    refused: int = 0
    cost: float = 0.0
    kept: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._rows = output.Rows(DECISION, self.format)

    def print(self, answers: "Iterable[Answer]") -> None:
        answers, decisions = list(answers), []
        for answer in answers:
            if isinstance(answer, rmgraph.Decision):
                decisions.append(answer)
                self.assigned += answer.server is not None
                self.unserved += answer.server is None
                self.cost += answer.cost or 0.0
            elif answer.status == "error":
                self.refused += 1
            else:
                self.changes += 1
        if self.format is opt.Format.JSONL:
            output.say("".join(output.as_json(output.fields(answer)) for answer in answers))
        elif self.format is opt.Format.JSON:
            self.kept += map(output.fields, decisions)
        else:
            self._rows.write(map(attrgetter(*DECISION), decisions))

    def finish(self, summarise: bool) -> None:
        if self.format is opt.Format.JSON:
            totals = {"assigned": self.assigned, "unserved": self.unserved, "cost": self.cost}
            output.say(output.as_json(totals | {"decisions": self.kept}))
        else:
            self.print([])
        if summarise:
            parts = [
                f"{self.assigned:,} assigned at a cost of {self.cost:,.2f}",
                f"{self.unserved:,} unserved",
            ]
            parts += [output.count(self.changes, "fleet event")] if self.changes else []
            parts += [output.count(self.refused, "bad line")] if self.refused else []
            output.tell(f"{', '.join(parts)}.")
