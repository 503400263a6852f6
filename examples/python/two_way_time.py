"""Conventional two-way time transfer, beside the built-in estimator.

Usage: python two_way_time.py [SEEDS [DURATION]]

Each node sends a pseudo-noise code by its own clock, and times the other's. Node 1 sends its
timings to node 2 as bits, and half the difference of the two timings is the offset.
"""

import math
import struct
import sys
from functools import partial
from typing import Any

import numpy as np

import chaoslink

# A chip is half a sine, with the Rössler system's power and its RMS bandwidth of 1.2.
PEAK = math.sqrt(60)
CHIP = math.pi / 1.2
CHIPS: list[float] = np.random.default_rng(1).choice([-PEAK, PEAK], 1023).tolist()
# Each frame gives one timing, and carries the 64 bits of the one before.
FRAME = 2 * CHIP
# The time units that the search listens for, and the frames in which the loop then settles.
LISTEN = 160.0
SETTLING = 12
# The variance of a frame's offset, at a noise of 0.066 and a step of 0.01.
VARIANCE = 0.5e-6 / FRAME


def code(time: float) -> tuple[float, float]:
    """The code and its slope."""
    chip = CHIPS[int(time // CHIP) % len(CHIPS)]
    phase = time % CHIP / CHIP * math.pi
    return chip * math.sin(phase), chip * math.cos(phase) * math.pi / CHIP


class Leader:
    """Node 1. It takes the link's gain for 1, and expects no loss, step or outage."""

    def __init__(self) -> None:
        self.now = self.lag = self.rate = self.error = self.energy = 0.0
        self.heard: list[tuple[float, float]] = []
        self.frame: float | None = None
        # The middle of each frame so far, and the lag there.
        self.timings: list[tuple[float, float]] = []

    def on_clock_reading(self, reading: float) -> None:
        self.now = reading

    def start(self, step: float) -> chaoslink.Output:
        return chaoslink.Output(code(self.now)[0], 0, 0)

    def step(self, heard: tuple[float, float] | None) -> chaoslink.Output:
        self.receive(heard[0] if heard else 0.0)
        timing = self.timings[-1][1] if len(self.timings) > SETTLING else math.nan
        (bits,) = struct.unpack("<Q", struct.pack("<d", timing))
        bit = bits >> int(self.now % FRAME / FRAME * 64) & 1
        return chaoslink.Output(code(self.now)[0], (bit - 0.5) * math.sqrt(2) * PEAK, 0)

    def receive(self, signal: float) -> None:
        """Finds the peer's code, and then times it once a frame."""
        if self.frame is None:
            self.search(signal)
            return
        if self.now // FRAME > self.frame:
            miss = self.error / self.energy
            self.timings.append(((self.frame + 0.5) * FRAME, self.lag + miss))
            # The first frames pull the lag in, and say nothing of its rate.
            if len(self.timings) > 3:
                self.rate += 0.1 * miss / FRAME
            self.lag += miss + self.rate * FRAME
            self.frame += 1
            self.error = self.energy = 0.0
        lag = self.lag + self.rate * (self.now - (self.frame + 0.5) * FRAME)
        value, slope = code(self.now - lag)
        self.error -= (signal - value) * slope
        self.energy += slope * slope

    def search(self, signal: float) -> None:
        """Listens, and then correlates with the code at every lag within half its length."""
        self.heard.append((self.now, signal))
        if self.now - self.heard[0][0] < LISTEN:
            return
        times, signals = np.array(self.heard[::40]).T
        lags = np.arange(-4 * len(CHIPS), 4 * len(CHIPS)) * CHIP / 8
        sent = (times - lags[:, None]) / CHIP
        codes = np.array(CHIPS)[(sent // 1).astype(int) % len(CHIPS)] * np.sin(sent % 1 * np.pi)
        self.lag = float(lags[np.argmax(codes @ signals)])
        self.frame = self.now // FRAME
        self.energy = 1.0


class Follower(Leader):
    """Node 2. Its Kalman filter is told its clock's noise."""

    def __init__(self, white: float, random_walk: float) -> None:
        super().__init__()
        walk = random_walk**2 * FRAME * np.array([[FRAME**2, 1.5 * FRAME], [1.5 * FRAME, 3]])
        self.process = walk + np.diag([white**2 * FRAME, 0])
        self.covariance = np.diag([1.0, 1e-6])
        # The offset and its rate are those of the time `then`.
        self.offset = self.skew = self.then = self.delay = self.message = 0.0
        self.bits = self.updates = 0

    def step(self, heard: tuple[float, float] | None) -> chaoslink.Output:
        self.receive(heard[0] if heard else 0.0)
        message, place = divmod((self.now - self.lag) / FRAME, 1)
        if message != self.message:
            (theirs,) = struct.unpack("<d", struct.pack("<Q", self.bits))
            if len(self.timings) > 2 * SETTLING and not math.isnan(theirs):
                self.update((self.message - 0.5) * FRAME, theirs)
            self.message = message
            self.bits = 0
        if heard and heard[1] > 0 and 0.3 < place * 64 % 1 < 0.7:
            self.bits |= 1 << int(place * 64)
        return chaoslink.Output(
            code(self.now)[0],
            0,
            self.delay,
            locked=self.updates > SETTLING,
            clock_offset_estimate=self.offset + self.skew * (self.now - self.then),
            clock_skew_ppm_estimate=1e6 * self.skew / (1 - self.skew),
        )

    def update(self, made: float, theirs: float) -> None:
        """Pairs node 1's timing, `made` at that time by its clock, with this node's of then."""
        times, lags = np.array(self.timings[-100:]).T
        moment = made + float(lags[-1] - theirs) / 2
        ours = float(np.interp(moment, times, lags))
        measured = (ours - theirs) / 2
        self.delay = (ours + theirs) / 2
        then = moment - self.delay / 2
        elapsed = then - self.then if self.updates else 0.0
        predicted = self.offset + self.skew * elapsed if self.updates else measured

        transition = np.array([[1, elapsed], [0, 1]])
        covariance = transition @ self.covariance @ transition.T + self.process
        gain = covariance[0] / (covariance[0, 0] + VARIANCE)
        self.covariance = covariance - np.outer(gain, covariance[0])
        self.offset = predicted + float(gain[0]) * (measured - predicted)
        self.skew += float(gain[1]) * (measured - predicted)
        self.then = then
        self.updates += 1


def main(seeds: str = "10", duration: str = "20000") -> None:
    link = {"channel.delay.mean": 9, "channel.noise": 0.066, "duration": float(duration)}
    for white in (1e-7, 1e-6, 1e-5, 1e-4):
        noise = {"node2.clock_noise": {"white": white, "random_walk": white / 100}}
        settings = {**link, **noise, "node.estimator": "time-transfer"}
        cells = []
        own: dict[str, Any] = {"node1": Leader, "node2": partial(Follower, white, white / 100)}
        for nodes in ({}, own):
            runs = chaoslink.sweep("paper-agreement", settings=settings, seeds=int(seeds), **nodes)
            for score in ("clock_offset_error_2", "clock_skew_error_ppm_2"):
                cells.append(f"{np.median(runs.table[score]):.1e} ({runs.table[score].max():.1e})")
        print(f"| {white:.0e} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
