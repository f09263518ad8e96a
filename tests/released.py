"""A released rmgraph, taken from the git history, in a process of its own."""

import io
import os
import subprocess
import tarfile
from functools import cache

import pytest

from tests.helpers import ROOT

COMMITS = {1: "b9ca544", 2: "f16918f"}  # by the format that each stores


@cache
def _unpack(folder, format):
    """The tests share this folder, so that the release is compiled only once."""
    command = ["git", "-C", ROOT, "archive", COMMITS[format], "rmgraph", "cypher"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"commit {COMMITS[format]} is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def options(tmp_path_factory, format):
    """The options of a process in which Python imports that release."""
    folder = _unpack(tmp_path_factory.getbasetemp() / f"released-{format}", format)
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}
