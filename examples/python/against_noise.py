"""Plots delay error against noise, for pseudo-noise ranging and the built-in estimators.

Usage: python against_noise.py OUT.svg [SEEDS [DURATION]]. It needs matplotlib.
"""

import sys
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import chaoslink
from pseudo_noise import PseudoNoise

# Each noise, with the gradient law's best gain there of those that the benchmark tries.
ALPHAS = {0.011: 0.05, 0.066: 0.01, 0.275: 0.002, 2.0: 0.0002}


def pseudo_noise(chip: float, noise: float) -> dict[str, Any]:
    # The best bandwidth of a third-order loop goes with the 2/7 power of its timing noise.
    bandwidth = 0.016 * (0.066 * 1.6 / (noise * chip)) ** (2 / 7)
    return {f"node{id}": partial(PseudoNoise, id, chip, bandwidth) for id in (1, 2)}


def methods(noise: float) -> dict[str, dict[str, Any]]:
    # Chips of 1.6 have the Rössler system's RMS bandwidth. Chips of 0.1 have 16 times as much.
    return {
        "gradient law, tuned": {"vary": {"node.estimator.alpha": [ALPHAS[noise]]}},
        "tracker": {"vary": {"node.estimator": ["tracker"]}},
        "transponder": {"vary": {"node.estimator": ["transponder"]}},
        "pseudo-noise, same bandwidth": pseudo_noise(1.6, noise),
        "pseudo-noise, 16 × bandwidth": pseudo_noise(0.1, noise),
    }


def main(out: str, seeds: str = "10", duration: str = "20000") -> None:
    errors: dict[str, list[Any]] = {}
    for noise in ALPHAS:
        settings = {"channel.noise": noise, "duration": float(duration)}
        for name, method in methods(noise).items():
            runs = chaoslink.sweep("paper-agreement", settings=settings, seeds=int(seeds), **method)
            worse = np.maximum(runs.table["delay_error_1"], runs.table["delay_error_2"])
            errors.setdefault(name, []).append(worse)

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chaoslink"})
    figure, axes = plt.subplots(figsize=(7, 4.4), layout="constrained")
    for name, all_runs in errors.items():
        median, worst = np.median(all_runs, axis=1), np.max(all_runs, axis=1)
        axes.errorbar(list(ALPHAS), median, [0 * median, worst - median], fmt="o-", label=name)
        cells = (f"{a:.1e} ({b:.1e})" for a, b in zip(median, worst, strict=True))
        print(f"| {name} | {' | '.join(cells)} |")
    axes.set(xscale="log", yscale="log", ylim=(1e-6, 1), xlabel="noise")
    axes.set(ylabel="delay error (time units)", title=f"Median of {seeds} seeds, to the worst")
    axes.legend(loc="upper left")
    figure.savefig(out, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
