"""Where the tests and the benchmarks find the real files, which docs/testing.md lists."""

import os
from pathlib import Path

DATA = Path(os.environ.get("RMGRAPH_DATA") or Path(__file__).resolve().parents[2] / "shared").absolute()
