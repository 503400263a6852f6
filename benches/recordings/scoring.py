"""Scores the estimate and GCC-PHAT against the truth, over ten seeds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import command
import signals
from signals import Delay, Samples

SEEDS = range(1, 11)
MICROSECONDS = 1e6


@dataclass
class Case:
    sent: Samples
    heard: Samples
    truth: Delay


def verdict(is_met: bool | np.bool_) -> str:
    return "met" if is_met else "MISSED"


def spread(values: Sequence[float]) -> str:
    return f"{np.median(values):.3g} ({max(values):.3g})"


def changes(errors: Samples) -> Samples:
    """The errors of the delay's changes, in microseconds: the errors less their median."""
    return np.asarray(abs(errors - np.median(errors)) * MICROSECONDS)


def score(name: str, make: Callable[[int], Case], target: float | None, *arguments: str) -> None:
    """Prints the typical and the largest error of a row, which any `target` bounds, in µs."""
    typical, largest, gcc_typical, gcc_largest, locked = [], [], [], [], []
    covered: list[bool] = []
    for seed in SEEDS:
        case = make(seed)
        found = command.estimate(case.sent, case.heard, *arguments)
        truth = case.truth(found.times)
        errors = changes(found.delays - truth)
        gcc = signals.gcc_phat(case.sent, case.heard, found.times, float(np.median(truth)))
        typical.append(float(np.median(errors)))
        largest.append(errors.max())
        gcc_typical.append(float(np.median(changes(gcc - truth))))
        gcc_largest.append(changes(gcc - truth).max())
        locked.append(found.summary["locked_share"])
        covered.extend(errors <= 2 * found.standard_errors * MICROSECONDS)
    judged = "no target" if target is None else verdict(max(largest) <= target)
    print(
        f"{name}: typical {spread(typical)} us, largest {spread(largest)} us: "
        f"{judged}; GCC-PHAT {spread(gcc_typical)} and "
        f"{spread(gcc_largest)}; locked {np.median(locked):.0%} ({min(locked):.0%}); "
        f"covered {np.mean(covered):.1%}: {verdict(np.mean(covered) >= 0.9)}",
        flush=True,
    )
