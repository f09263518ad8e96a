"""`python -m benchmarks [NAME …]`: every benchmark, or the named ones."""

import sys
from importlib import import_module

from benchmarks import harness

NAMES = (
    "engine",
    "lanes",
    "stores",
    "queries",
    "release",
    "day",
    "cliffs",
    "control_room",
    "service",
    "page",
    "phones",
    "scale",
    "streets",
    "editions",
    "history",
    "rounds",
    "controllers",
    "quality",
    "rush",
    "ahead",
    "times",
    "ratio",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(NAMES)}.")
chosen, sys.argv[1:] = sys.argv[1:] or NAMES, []
print(harness.machine())
for name in chosen:
    print(f"\n## {name}\n", flush=True)
    import_module(f"benchmarks.{name}").main()
