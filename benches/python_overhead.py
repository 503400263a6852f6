"""What the Python package costs: `python benches/python_overhead.py target/release/chaoslink`."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import chaoslink

LINK, TICKS, ROUNDS = "paper-agreement", 2_000_000, 25


class Trivial:
    def start(self, step: float) -> chaoslink.Output:
        return chaoslink.Output(0.0, 0.0, 0.0)

    def step(self, heard: tuple[float, float] | None) -> chaoslink.Output:
        return chaoslink.Output(0.0, 0.0, 0.0)


def seconds(work: Callable[[str], object]) -> float:
    """The time that `work` takes to record a run in a new folder."""
    with tempfile.TemporaryDirectory() as out:
        started = time.perf_counter()
        work(out)
        return time.perf_counter() - started


def sweep_gain() -> float:
    """How many times faster a sweep of Python nodes is than its runs one by one."""
    settings, seeds = {"duration": 5000}, range(1, 9)

    def one_by_one(_: str) -> None:
        for seed in seeds:
            chaoslink.simulate(LINK, {**settings, "seed": seed}, node1=Trivial(), node2=Trivial())

    def swept(_: str) -> None:
        chaoslink.sweep(LINK, None, settings, seeds=len(seeds), node1=Trivial, node2=Trivial)

    return seconds(one_by_one) / seconds(swept)


def main(binary: str) -> bool:
    def command(out: str) -> None:
        subprocess.run([binary, "simulate", LINK, "--out", out], check=True, capture_output=True)

    rates, ratios = [], []
    for _ in range(ROUNDS):
        rates.append(TICKS / seconds(lambda _: chaoslink.simulate(LINK, node1=Trivial())))
        ratios.append(seconds(lambda out: chaoslink.simulate(LINK, out=out)) / seconds(command))
    rate, ratio = statistics.median(rates), statistics.median(ratios)
    print(f"a trivial node: {rate:,.0f} ticks a second ({min(rates):,.0f} to {max(rates):,.0f})")
    print(f"built-in nodes: {ratio:.2f}× the command ({min(ratios):.2f} to {max(ratios):.2f})")
    gains = [sweep_gain() for _ in range(5)]
    gain = statistics.median(gains)
    print(f"a sweep of them: {gain:.2f}× one by one ({min(gains):.2f} to {max(gains):.2f})")
    return rate >= 500_000 and ratio < 1.1 and gain >= 1.7


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1]))
