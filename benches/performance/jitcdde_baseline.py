"""Solves paper-agreement with JiTCDDE, and prints the seconds taken and node 1's delay error."""

import math
import time
import warnings

from jitcdde import dy, jitcdde, t, y
from symengine import Expr, sin

ALPHA, KAPPA, COUPLINGS = 5e-5, 1.0, (0.6, 0.5)
INITIAL = [5.0, -3.0, 0.1, 0.65, -4.0, 6.0, 0.03, 0.10]
DURATION, TOLERANCE = 20_000, 1e-6


def node(index: int) -> list[Expr]:
    """The rates of one node's three coordinates and of its delay estimate."""
    own, peer = 4 * index, 4 * (1 - index)
    x1, x2, x3, estimate = (y(own + i) for i in range(4))
    sent = t - (0.3 + 0.15 * sin(1e-3 * t))
    error = y(peer, sent) - y(own, t - estimate)
    disagreement = y(peer + 3, sent) - y(own + 3, t - estimate)
    return [
        -x2 - x3 + COUPLINGS[index] * error,
        x1 + 0.2 * x2,
        0.2 + x3 * (x1 - 7),
        -2 * ALPHA * (error * dy(own, t - estimate) - KAPPA * disagreement),
    ]


def main() -> None:
    warnings.simplefilter("ignore")
    solver = jitcdde(node(0) + node(1), max_delay=1.0, verbose=False)
    solver.compile_C(simplify=False)
    solver.set_integration_parameters(atol=TOLERANCE, rtol=TOLERANCE)
    solver.constant_past(INITIAL)
    solver.adjust_diff()

    started = time.perf_counter()
    estimates = [solver.integrate(row)[3] for row in range(1, DURATION + 1)]
    seconds = time.perf_counter() - started

    errors = [abs(0.3 + 0.15 * math.sin(1e-3 * row) - d) for row, d in enumerate(estimates, 1)]
    half = errors[DURATION // 2 :]
    print(seconds, sum(half) / len(half))


if __name__ == "__main__":
    main()
