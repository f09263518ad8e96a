"""RM's ratio to the optimum against n, beside the paper's bounds: `python -m benchmarks.ratio`."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from rmgraph import simulate
from rmgraph.analysis.theory.adversary import adversary
from rmgraph.metrics import Floats

SPACES = {"Line": 1, "Plane": 2, "3-D": 3}
PICTURE = Path(__file__).parents[1] / "docs" / "ratio.png"


class Ratios(NamedTuple):
    adversarial: float
    shuffled: float  # the adversary's requests, in random order
    uniform: float
    mu_lower: float


def measure(n: int, dimensions: int, seed: int) -> Ratios:
    """The ratios at t = 3 for n servers drawn uniformly from the unit cube."""
    random = np.random.default_rng([n, dimensions, seed])
    servers, uniform = random.random((2, n, dimensions))
    attack = adversary(servers)

    def cost(requests: Floats) -> float:
        return float(simulate(servers, requests, engine="compiled").cost.sum())

    optimum = simulate(servers, uniform, t=1, engine="compiled").offline_cost.sum()
    shuffled = cost(random.permutation(attack.requests)) / attack.optimum
    return Ratios(attack.ratio, shuffled, cost(uniform) / optimum, attack.mu_lower)


def draw(sizes: list[int], medians: dict[str, list[Ratios]]) -> Figure:
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    n = np.array(sizes)
    harmonic = np.cumsum(1 / np.arange(1, n.max() + 1))[n - 1]
    panels = figure.subplots(1, len(medians), sharey=True)
    for axes, (space, rows) in zip(panels, medians.items(), strict=True):
        adversarial, shuffled, uniform, mu = np.array(rows).T
        axes.plot(n, adversarial, "o-", color="#d55e00", label="adversarial order")
        axes.plot(n, shuffled, "s-", color="#0072b2", label="the same requests in random order")
        axes.plot(n, uniform, "^-", color="#009e73", label="uniform requests")
        axes.plot(
            n, mu * np.log2(n) ** 2, "--", color="#d55e00", label="μ·log₂² n: Theorem 1, constant left out"
        )
        axes.plot(n, mu / 2, ":", color="#d55e00", label="μ/2: Theorem 2, for any algorithm")
        axes.plot(
            n, 2 * harmonic - 1, "--", color="#0072b2", label="2Hₙ − 1: random order, in the mean, t → ∞"
        )
        axes.plot(n, 2 * n - 1, "-.", color="grey", label="2n − 1: any order, t → ∞")
        axes.set(title=space, xscale="log", yscale="log", xlabel="n")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("cost / optimum")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=9)
    return figure


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[8, 32, 128, 512, 2048])
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--picture", type=Path, default=PICTURE)
    options = parser.parse_args(arguments or [])
    print(f"Medians of {options.seeds} seeds.\n")
    print("| Space | n | Adversarial | Shuffled | Uniform | μ at least |\n|---|---|---|---|---|---|")
    medians: dict[str, list[Ratios]] = {space: [] for space in SPACES}
    for space, dimensions in SPACES.items():
        for n in options.sizes:
            median = Ratios(
                *np.median([measure(n, dimensions, seed) for seed in range(options.seeds)], axis=0)
            )
            medians[space].append(median)
            print(f"| {space} | {n:,} | {' | '.join(f'{value:.2f}' for value in median)} |", flush=True)
    draw(options.sizes, medians).savefig(options.picture, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1:])
