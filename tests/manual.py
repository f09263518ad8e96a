"""Runs the examples on a page of the manual, and compares what they print with what the page shows.

| A block of | Has                                                                                       |
| `sh`       | Commands, which must succeed                                                              |
| `console`  | Commands after `$`, and lines of the stream after `→`, each with its output, if it's shown |
| `python`   | Code, which must run                                                                      |
| `pycon`    | A doctest                                                                                 |

In shown output, `…` stands for any text. Shown JSON may leave fields out, and round numbers.
"""

import doctest
import gc
import io
import json
import logging
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import rmgraph
from rmgraph import cli

LANGUAGES = ("sh", "console", "python", "pycon")
# These install software, or start a server or call one. Other tests do that, with servers of their own.
NOT_RUN = re.compile(r"(make|docker|export|eval|curl|rmgraph neo4j|rmgraph serve)\b|.*(pip install|://)")
# A command, with the lines that continue it and with its here-document.
COMMAND = r"(?P<command>(?:.*\\\n)*.*?)(?: <<'END'\n(?P<input>(?s:.*?))^END)?\n"
# Whether a command says this depends on what has run before it.
COMPILING = re.compile(r"^Compiling the matching engine.*\n", re.MULTILINE)
STREAM = "rmgraph match - --format jsonl"


def code_blocks(text, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def run_examples(text, **names):
    """In the current folder, one after another. Those in Python start with `rmgraph` and these names."""
    names["rmgraph"] = rmgraph
    for language, code in code_blocks(text, *LANGUAGES):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            names = run_doctest(code, names)
        else:
            for command, given, shown in calls(language, code):
                check(command, given, shown)


def run_doctest(code, names):
    test = doctest.DocTestParser().get_doctest(code, names, "the example", None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    report = []
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    return test.globs


def calls(language, code):
    """Each command, with its standard input and the output that is shown."""
    if language == "sh":
        found = re.finditer(COMMAND, code, re.MULTILINE)
        return [(call["command"], call["input"], "") for call in found if call["command"]]
    code = re.sub(r"^→ (.*)\n← ", rf"$ {STREAM} <<'END'\n\1\nEND\n", code, flags=re.MULTILINE)
    before, *parts = re.split(r"^\$ ", code, flags=re.MULTILINE)
    assert not before, f"no command has printed this: {before}"
    found = [re.match(COMMAND + r"(?P<shown>(?s:.*))", part, re.MULTILINE) for part in parts]
    return [(call["command"], call["input"], call["shown"].strip("\n")) for call in found]


def check(command, given, shown):
    if NOT_RUN.match(command):
        return
    is_plain = command.startswith("rmgraph ") and not re.search(r"[|&$<]", command)
    run = run_rmgraph if is_plain else run_shell
    status, data, screen = run(command.replace("\\\n", ""), given or "")
    screen = COMPILING.sub("", screen)
    problem = f"$ {command}\n{given or ''}printed:\n{screen}\nand the page shows:\n{shown}"
    # A page may show a refusal, or a request that is unserved.
    assert status == 0 or (status in (2, 3) and shown), problem
    if shown.startswith(("{", "[")):
        assert shows(json_values(shown), json_values(data)), problem
    elif shown:
        assert shows_text(shown, screen.strip("\n")), problem


def json_values(text):
    """Those of JSON Lines, or the one of a document. A line that is indented goes on from the one before."""
    return [json.loads(value) for value in re.split(r"\n(?=\S)", text)]


def shows_text(shown, found):
    return re.fullmatch(".*".join(map(re.escape, shown.split("…"))), found, re.DOTALL) is not None


def shows(shown, found, varying=()):
    """Whether JSON in the docs is true to the real thing. The fields in `varying` may have any value."""
    if isinstance(shown, dict):
        return all(
            name in found and (name in varying or shows(shown[name], found[name], varying)) for name in shown
        )
    if isinstance(shown, list):
        return len(shown) == len(found) and all(
            shows(*pair, varying) for pair in zip(shown, found, strict=True)
        )
    if isinstance(shown, str):
        return isinstance(found, str) and shows_text(shown, found)
    return found == (pytest.approx(shown, abs=0.06) if isinstance(shown, float) else shown)


def run_shell(command, given):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        command,
        shell=True,
        input=given,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PATH": path},
    )
    return result.returncode, result.stdout, result.stdout + result.stderr


class Output(io.StringIO):
    """One of a command's two outputs. What it gets also goes to the screen that they share."""

    def __init__(self, screen, is_terminal):
        super().__init__()
        self.screen = screen
        self.is_terminal = is_terminal

    def write(self, text):
        self.screen.write(text)
        return super().write(text)

    def isatty(self):
        return self.is_terminal


def run_rmgraph(command, given):
    """As on a terminal, but in this process: starting one takes far longer than most commands do.

    Returns the exit status, the standard output, and both outputs as the screen has them.
    """
    words = shlex.split(command, comments=True)
    target = None
    if ">" in words:
        *words, _, target = words
    screen = io.StringIO()
    stdout = Output(screen, is_terminal=target is None)
    thresholds = gc.get_threshold()
    status = 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COLUMNS", "120")
        patch.setattr(sys, "argv", words)
        patch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(given.encode()))))
        patch.setattr(sys, "stdout", stdout)
        patch.setattr(sys, "stderr", Output(screen, is_terminal=False))  # which spares us the progress bars
        # `main` changes these and the garbage collector, as it expects to have the process to itself.
        patch.setattr(cli.app, "registered_commands", cli.app.registered_commands)
        patch.setattr(logging.getLogger("rmgraph"), "handlers", [])
        try:
            cli.main()
        except SystemExit as stop:
            status = stop.code or 0
        finally:
            gc.unfreeze()
            gc.set_threshold(*thresholds)
    if target is not None:
        Path(target).write_text(stdout.getvalue(), "utf-8")
    return status, stdout.getvalue(), screen.getvalue()
