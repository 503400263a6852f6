"""Draws the estimators' figures beside this file. It needs the Python package and matplotlib.

Given the Starlink trace of `docs/measurements.md`, it also draws the README's figure.
"""

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import chaoslink

HERE = Path(__file__).parent
DELAYS = [0.1, 0.3, 0.6, 0.8, 1.0, 3.0, 9.0, 30.0, 50.0, 100.0, 300.0, 1000.0]
GAINS = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.7, 1.5]
SEEDS = 5
ESTIMATORS = {
    "gradient law, α = 0.003": {"kind": "gradient", "alpha": 0.003},
    "tracker": {"kind": "tracker"},
    "transponder": {"kind": "transponder"},
}
# The paper's channel, with a swing that the shortest delay has room for.
LINK = {"channel.noise": 0.066, "channel.delay.amplitude": 0.05, "duration": 10_000}


def against_delay() -> None:
    errors, syncs = (plt.subplots(figsize=(7, 3.8), layout="constrained") for _ in range(2))
    for name, estimator in ESTIMATORS.items():
        settings = {**LINK, "node.estimator": estimator}
        vary = {"channel.delay.mean": DELAYS}
        table = chaoslink.sweep("paper-agreement", vary, settings, seeds=SEEDS).table
        curves = [
            (errors, name, np.maximum(table["delay_error_1"], table["delay_error_2"])),
            (syncs, name, table["sync_error"]),
        ]
        if "round_trip_error_1" in table:
            worse = np.maximum(table["round_trip_error_1"], table["round_trip_error_2"])
            curves.append((errors, "transponder's round trip", worse))
        for (_, axes), label, values in curves:
            runs = values.reshape(-1, SEEDS)
            median, worst = np.median(runs, axis=1), runs.max(axis=1)
            axes.errorbar(DELAYS, median, [0 * median, worst - median], fmt=".-", label=label)
    for (figure, axes), what in ((errors, "delay"), (syncs, "sync")):
        axes.set(xscale="log", yscale="log", xlabel="mean delay (time units)")
        axes.set(
            ylabel=f"{what} error", title=f"Noise 0.066: median of {SEEDS} seeds, to the worst"
        )
        axes.legend()
        figure.savefig(HERE / f"{what}-error.svg", metadata={"Date": None})


def against_reflection() -> None:
    sys.path.append(str(HERE.parents[1] / "examples" / "python"))
    from pseudo_noise import PseudoNoise

    def code(chip: float, bandwidth: float) -> dict[str, Any]:
        return {f"node{id}": partial(PseudoNoise, id, chip, bandwidth) for id in (1, 2)}

    link = {"channel.noise": 0.066, "channel.delay.mean": 9, "duration": 3000}
    vary = {"channel.reflections": [[{"delay": 2, "gain": gain}] for gain in GAINS]}
    figure, axes = plt.subplots(figsize=(7, 3.8), layout="constrained")
    for name, method in {
        "transponder": {"settings": {**link, "node.estimator": "transponder"}},
        "rake": {"settings": {**link, "node.estimator": "rake"}},
        "pseudo-noise, same bandwidth": {"settings": link, **code(1.6, 0.016)},
        "pseudo-noise, 16 × bandwidth": {"settings": link, **code(0.1, 0.035)},
    }.items():
        table = chaoslink.sweep("paper-agreement", vary, seeds=SEEDS, **method).table
        runs = np.maximum(table["delay_error_1"], table["delay_error_2"]).reshape(-1, SEEDS)
        median, worst = np.median(runs, axis=1), runs.max(axis=1)
        axes.errorbar(GAINS, median, [0 * median, worst - median], fmt=".-", label=name)
    axes.set(xscale="log", yscale="log", xlabel="gain of a reflection that is 2 time units later")
    axes.set(ylabel="delay error", title=f"Noise 0.066: median of {SEEDS} seeds, to the worst")
    axes.legend()
    figure.savefig(HERE / "reflection-error.svg", metadata={"Date": None})


def starlink(trace: str) -> None:
    reading = {"channel.delay.interval": "10ms", "channel.delay.unit": "ms"}
    settings = {**reading, "duration": "2s", "record_every": "1ms"}
    series = chaoslink.simulate(trace=trace, settings=settings).series
    seconds = series["t"] * 2 / series["t"][-1]
    to_ms = 2000 / series["t"][-1]
    figure, axes = plt.subplots(figsize=(8, 2.6), layout="constrained")
    axes.plot(seconds, series["round_trip_1"] * to_ms, color="0.75", linewidth=4, label="true")
    axes.plot(
        seconds, series["round_trip_estimate_1"] * to_ms, linewidth=1, label="node 1's estimate"
    )
    axes.set(xlabel="seconds", ylabel="round trip (ms)", xlim=(0, 2))
    axes.set_title("A Starlink link, followed by the transponder with no tuning")
    axes.legend(loc="lower right", ncols=2)
    figure.savefig(HERE / "starlink.svg", metadata={"Date": None})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chaoslink"})
    against_delay()
    against_reflection()
    if len(sys.argv) > 1:
        starlink(sys.argv[1])
