"""Shared by the tests: real processes, and the real files."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.data import DATA

ROOT = Path(__file__).parents[1]
RMGRAPH = [sys.executable, "-m", "rmgraph"]


def skip_unless_in_ci(reason):
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(f"CI must run this test: {reason}", pytrace=False)
    pytest.skip(reason)


def shared(path):
    """A file or folder among the real data, which docs/testing.md lists."""
    if not (DATA / path).exists():
        skip_unless_in_ci(f"{path} is not in RMGRAPH_DATA: see docs/testing.md")
    return DATA / path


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


def self_signed(folder):
    """Make a key and a certificate that no one trusts, under the names that Neo4j looks for."""
    folder.mkdir(parents=True)
    command = (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout private.key -out public.crt -subj /CN=localhost"
    )
    subprocess.run(command.split(), cwd=folder, capture_output=True, check=True, timeout=60)
    return folder / "public.crt", folder / "private.key"
