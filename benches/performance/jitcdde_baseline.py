"""Solves the scenario that is named with JiTCDDE, under the gradient law and without noise.

It prints the seconds taken and node 1's delay error.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from jitcdde import dy, jitcdde, t, y
from symengine import Expr, sin

TOLERANCE = 1e-6


@dataclass
class Link:
    """`field` gives an oscillator's rates from the index of its first component."""

    field: Callable[[int], list[Expr]]
    couplings: tuple[float, float]
    alpha: float
    kappa: float
    # Each node's state, and then its estimate.
    initial: list[float]
    # The delay's mean, amplitude and omega.
    sine: tuple[float, float, float]
    # The times of the rows.
    rows: range
    max_delay: float

    def node(self, index: int) -> list[Expr]:
        """The rates of one node's components and of its delay estimate."""
        size = len(self.initial) // 2
        own, peer, last = size * index, size * (1 - index), size - 1
        mean, amplitude, omega = self.sine
        sent, then = t - (mean + amplitude * sin(omega * t)), t - y(own + last)
        error = y(peer, sent) - y(own, then)
        disagreement = y(peer + last, sent) - y(own + last, then)
        first, *rest = self.field(own)
        law = -2 * self.alpha * (error * dy(own, then) - self.kappa * disagreement)
        return [first + self.couplings[index] * error, *rest, law]


def rossler(first: int) -> list[Expr]:
    x1, x2, x3 = (y(first + i) for i in range(3))
    return [-x2 - x3, x1 + 0.2 * x2, 0.2 + x3 * (x1 - 7)]


def mackey_glass(first: int) -> list[Expr]:
    past = y(first, t - 17)
    return [0.2 * past / (1 + past**10) - 0.1 * y(first)]


LINKS = {
    "paper-agreement": Link(
        rossler,
        couplings=(0.6, 0.5),
        alpha=5e-5,
        kappa=1,
        initial=[5.0, -3.0, 0.1, 0.65, -4.0, 6.0, 0.03, 0.10],
        sine=(0.3, 0.15, 1e-3),
        rows=range(1, 20_001),
        max_delay=1,
    ),
    "mackey-glass": Link(
        mackey_glass,
        couplings=(0.1, 0.1),
        alpha=2,
        kappa=0.002,
        initial=[1.2, 3.0, 0.9, 3.0],
        sine=(2, 0.5, 2e-4),
        rows=range(2, 40_001, 2),
        max_delay=17,
    ),
}


def main(link: Link) -> None:
    warnings.simplefilter("ignore")
    solver = jitcdde(link.node(0) + link.node(1), max_delay=link.max_delay, verbose=False)
    solver.compile_C(simplify=False)
    solver.set_integration_parameters(atol=TOLERANCE, rtol=TOLERANCE)
    solver.constant_past(link.initial)
    solver.adjust_diff()

    started = time.perf_counter()
    estimates = [solver.integrate(row)[len(link.initial) // 2 - 1] for row in link.rows]
    seconds = time.perf_counter() - started

    mean, amplitude, omega = link.sine
    delays = (mean + amplitude * math.sin(omega * row) for row in link.rows)
    errors = [abs(delay - estimate) for delay, estimate in zip(delays, estimates, strict=True)]
    half = errors[len(errors) // 2 :]
    print(seconds, sum(half) / len(half))


if __name__ == "__main__":
    main(LINKS[sys.argv[1]])
