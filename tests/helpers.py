"""Shared by the tests: real processes, and the real files that may lie beside the checkout."""

import csv
import io
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RMGRAPH = [sys.executable, "-m", "rmgraph"]


def shared(path):
    file = ROOT.parent / "shared" / path
    if not file.exists():
        pytest.skip(f"{path} is not beside the checkout")
    return file


def run(*arguments, expect=0, **options):
    """Run the command line in a process of its own."""
    command = [*RMGRAPH, *map(str, arguments)]
    options.setdefault("input", "")
    result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == expect, result.stderr
    return result


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def write_csv(path, header, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def named(prefix, points):
    return {f"{prefix}{index}": tuple(point) for index, point in enumerate(points.tolist())}
