"""The command line: it parses and prints, and the library does the rest."""

import errno
import gc
import io
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from rmgraph.cli import (
    decisions,
    events,
    fleet,
    judging,
    log,
    matching,
    neo4j,
    output,
    pools,
    query,
    questions,
    serve,
    theory,
)
from rmgraph.errors import InputError, RmgraphError

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)

_COMMANDS: tuple[Callable[..., None], ...] = (
    fleet.create,
    fleet.ingest,
    fleet.configure,
    matching.match,
    *events.commands(),
    fleet.traffic,
    fleet.forecast,
    fleet.calibrate,
    pools.status,
    questions.servers,
    questions.requests,
    questions.stats,
    questions.candidates,
    questions.standby,
    pools.pools,
    decisions.audit,
    decisions.explain,
    decisions.export,
    log.log,
    query.query,
    serve.serve,
    serve.token,
    judging.compare,
    judging.report,
    judging.demo,
    theory.mu,
    theory.adversary,
    pools.copy,
    pools.forget,
    pools.drop,
)
for _command in _COMMANDS:
    app.command()(_command)
app.add_typer(neo4j.app, name="neo4j")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        output.say(f"rmgraph {version('rmgraph')}\n")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Assign arriving requests to servers, at once and for good, at low total distance.

    Example: rmgraph ingest cabs.csv && rmgraph match riders.csv
    """


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        output.tell(record.getMessage())


def main() -> None:
    # A job makes many small objects and hardly a cycle, so collecting is all cost.
    gc.set_threshold(1_000_000)
    logging.getLogger("rmgraph").addHandler(_Warnings())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    # typer inspects every command before it runs one, which is a tenth of a short command's time.
    asked = [
        command
        for command in app.registered_commands
        if [getattr(command.callback, "__name__", "")] == sys.argv[1:2]
    ]
    app.registered_commands = asked or app.registered_commands
    try:
        app(prog_name="rmgraph")
    except RmgraphError as error:
        output.tell(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except output.OutputError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
        if error.cause.errno != errno.EPIPE or "match" in sys.argv[1:2]:
            output.tell(
                f"Error: cannot write the output ({error.cause.strerror}). "
                "Nothing stored is lost: run it again."
            )
        sys.exit(1)
    except MemoryError:
        output.tell("Error: out of memory. Nothing stored is lost.")
        sys.exit(1)
    except SystemExit as stop:
        if stop.code == 130:
            output.tell("Interrupted. What was printed is stored, and the same command goes on from there.")
        raise
    finally:
        gc.freeze()  # nor is there any point in collecting at exit
