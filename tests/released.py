"""A released rmgraph, taken from the git history, in a process of its own."""

import io
import os
import subprocess
import tarfile

import pytest

from tests.helpers import ROOT

COMMITS = {1: "b9ca544", 2: "f16918f"}  # by the format that each stores


def unpack(folder, format):
    """Returns the environment in which Python imports that release, from a directory outside the checkout."""
    command = ["git", "-C", ROOT, "archive", COMMITS[format], "rmgraph", "cypher"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"commit {COMMITS[format]} is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}
