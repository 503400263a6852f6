"""Plots delay error against noise, for pseudo-noise ranging and the three built-in estimators.

Usage: python against_noise.py OUT.svg [SEEDS [DURATION]]. It needs matplotlib.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import matplotlib.pyplot as plt
import numpy as np

import chaoslink
from pseudo_noise import PseudoNoise

NOISES = [0.011, 0.066, 0.275, 2.0]
# Chips of 1.6 have the Rössler system's RMS bandwidth. Chips of 0.1 have 16 times as much.
CHIPS = {"pseudo-noise, same bandwidth": 1.6, "pseudo-noise, 16 × bandwidth": 0.1}
METHODS = ["gradient law, tuned", "tracker", "transponder", *CHIPS]
# The gain with the lowest median error at each noise, of those that the benchmark tries.
ALPHAS = dict(zip(NOISES, [0.05, 0.01, 0.002, 0.0002], strict=True))


def error(method: str, noise: float, seed: int, duration: float) -> float:
    settings: dict[str, object] = {"channel.noise": noise, "seed": seed, "duration": duration}
    one = two = None
    if chip := CHIPS.get(method):
        # The best bandwidth of a third-order loop goes with the 2/7 power of its timing noise.
        bandwidth = 0.016 * (0.066 * 1.6 / (noise * chip)) ** (2 / 7)
        one, two = (PseudoNoise(2 * seed + id, chip, bandwidth) for id in (0, 1))
    elif method.startswith("gradient"):
        settings["node.estimator.alpha"] = ALPHAS[noise]
    else:
        settings["node.estimator"] = method
    run = chaoslink.simulate("paper-agreement", settings, node1=one, node2=two)
    return float(max(node["delay_error"] for node in run.summary["nodes"]))


def main(out: str, seeds: str = "10", duration: str = "20000") -> None:
    cases = product(METHODS, NOISES, range(1, int(seeds) + 1), [float(duration)])
    with ProcessPoolExecutor() as pool:
        errors = np.reshape(list(pool.map(error, *zip(*cases, strict=True))), (5, len(NOISES), -1))
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chaoslink"})
    figure, axes = plt.subplots(figsize=(7, 4.4), layout="constrained")
    for method, runs in zip(METHODS, errors, strict=True):
        median, worst = np.median(runs, axis=1), runs.max(axis=1)
        axes.errorbar(NOISES, median, [0 * median, worst - median], fmt="o-", label=method)
        cells = (f"{a:.1e} ({b:.1e})" for a, b in zip(median, worst, strict=True))
        print(f"| {method} | {' | '.join(cells)} |")
    axes.set(xscale="log", yscale="log", ylim=(1e-6, 1), xlabel="noise")
    axes.set(ylabel="delay error (time units)", title=f"Median of {seeds} seeds, to the worst")
    axes.legend(loc="upper left")
    figure.savefig(out, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
