"""This checkout against the last release: `python -m benchmarks.release [PART …]`."""

import sys
import tempfile
from pathlib import Path

from benchmarks import harness
from benchmarks.release import commands, processes, service
from benchmarks.release.versions import Bench, install_both

PARTS = {
    "commands": commands.main,
    "engines": processes.engines,
    "events": processes.events,
    "controllers": processes.controllers,
    "scale": processes.scale,
    "service": service.main,
}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No part {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as folder, harness.neo4j() as uri:
        bench = Bench(install_both(Path(folder)), uri, Path(folder))
        for part in sys.argv[1:] or PARTS:
            PARTS[part](bench)
