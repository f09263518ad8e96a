"""What `matching/compiled/lanes.py` gains over plain numba: `python -m benchmarks.lanes`.

A copy of the package gets the same search with tuples of eight floats in place of LLVM's vectors.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import rmgraph
from benchmarks.harness import duration, heading, row, verdict

SIZES = ((10_000, 10_000), (120_000, 60_000), (1_000_000, 800_000))
TIMING = f"""
import time, numpy as np, rmgraph
for count, asked in {SIZES}:
    servers, requests = np.random.default_rng(0).random((2, count, 2))
    times = []
    for _ in range(4):
        start = time.perf_counter()
        run = rmgraph.simulate(servers, requests[:asked])
        times.append(time.perf_counter() - start)
    print(min(times), run.phi.sum())
"""
OPERATORS = {ast.Add: ("add", "+"), ast.Sub: ("subtract", "-"), ast.Mult: ("multiply", "*")}


def each(lane: Callable[[int], str], between: str = ", ") -> str:
    return between.join(map(lane, range(8)))


def fold(pick: str) -> str:
    pairs = [f"{pick}(v[{k}], v[{k + 4}])" for k in range(4)]
    return f"{pick}({pick}({pairs[0]}, {pairs[2]}), {pick}({pairs[1]}, {pairs[3]}))"


def plain_lanes() -> str:
    """The source of a lanes.py that uses numba's public interface only, with every loop unrolled."""
    functions = {
        "low(a, b)": "a if a < b else b",
        "high(a, b)": "a if a > b else b",
        "load(data, at)": each(lambda k: f"data[np.uint64(at + {k})]"),
        "spread(x)": each(lambda k: "x + 0.0"),
        "lane(v, k)": "v[k]",
        "with_lane(v, k, x)": each(lambda k: f"x if k == {k} else v[{k}]"),
        "roots(v)": each(lambda k: f"math.sqrt(v[{k}])"),
        "absolute(v)": each(lambda k: f"abs(v[{k}])"),
        "larger(a, b)": each(lambda k: f"high(a[{k}], b[{k}])"),
        "least(v)": fold("low"),
        "most(v)": fold("high"),
        "at_most(a, b)": each(lambda k: f"(np.int64(a[{k}] <= b[{k}]) << {k})", " | "),
        "only(v, mask)": each(lambda k: f"v[{k}] if mask & {1 << k} else np.inf"),
        "first(mask)": "FIRST[mask & ALL]",
    }
    lines = [
        "import math, numba.extending, numpy as np",
        "from rmgraph.compiling.jit import OPTIONS, inline",
        "LANES, ALL, FIRST = 8, 255, np.array([(m & -m).bit_length() - 1 for m in range(256)])",
        *(f"@inline\ndef {head}: return {value}" for head, value in functions.items()),
        "@inline\ndef store(data, at, v): " + each(lambda k: f"data[np.uint64(at + {k})] = v[{k}]", "; "),
    ]
    for name, sign in OPERATORS.values():
        by_lane = each(lambda k, sign=sign: f"a[{k}] {sign} b[{k}]")
        lines += [
            f"def {name}(a, b): pass",
            f"@numba.extending.overload({name}, jit_options=OPTIONS | dict(forceinline=True))",
            f"def _(a, b): return (lambda a, b: ({by_lane})) if isinstance(a, numba.types.UniTuple) \\",
            f"    else lambda a, b: a {sign} b",
        ]
    return "\n".join(lines)


class Calls(ast.NodeTransformer):
    """A tuple's + joins, so arithmetic on lanes becomes calls."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if type(node.op) not in OPERATORS or not any(
            w in ast.unparse(node) for w in ("lanes.", "_term", "gaps")
        ):
            return node
        call = f"lanes.{OPERATORS[type(node.op)][0]}({ast.unparse(node.left)}, {ast.unparse(node.right)})"
        return ast.parse(call, mode="eval").body


def timed(folder: Path) -> list[list[float]]:
    env = os.environ | {"PYTHONPATH": str(folder)}
    result = subprocess.run(
        [sys.executable, "-c", TIMING], cwd=folder, env=env, check=True, capture_output=True
    )
    return [list(map(float, line.split())) for line in result.stdout.splitlines()]


def main() -> None:
    package = Path(rmgraph.__file__).parent
    with tempfile.TemporaryDirectory() as folder:
        compiled = Path(shutil.copytree(package, Path(folder, "rmgraph"))) / "matching" / "compiled"
        (compiled / "lanes.py").write_text(plain_lanes())
        for file in (compiled / "kdtree.py", compiled / "tree_search.py"):
            file.write_text(ast.unparse(Calls().visit(ast.parse(file.read_text("utf-8")))), "utf-8")
        runs = zip(SIZES, timed(package.parent), timed(Path(folder)), strict=True)
    heading("`simulate`", "With vectors", "Plain numba", "Ratio", "Target")
    for (servers, requests), (ours, phi), (theirs, their_phi) in runs:
        assert phi == their_phi
        row(
            f"{servers:,} × {requests:,}",
            duration(ours),
            duration(theirs),
            *verdict(theirs / ours, least=1.3),
        )


if __name__ == "__main__":
    main()
