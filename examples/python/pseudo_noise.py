"""Conventional two-way ranging: a pseudo-noise code and an early-late loop."""

import numpy as np

import chaoslink

# The mean square of the Rössler system's output, so that both send the same power.
POWER = 30.0
CHIPS = 1023
# The time units of echo that the search listens to, and the longest round trip that it tries.
LISTEN, REACH = 60.0, 20.0


class PseudoNoise:
    """Sends a code, relays what it hears, and times its echo. It takes the link's gain for 1.

    `chip` is a chip's length, and `bandwidth` the loop's, in radians a time unit.
    """

    def __init__(self, seed: int, chip: float, bandwidth: float) -> None:
        # Straight lines join the chips, which leaves two thirds of their power.
        chips = np.random.default_rng(seed).choice([-1, 1], CHIPS) * (1.5 * POWER) ** 0.5
        self.chips: list[float] = [*chips.tolist(), float(chips[0])]
        self.chip, self.bandwidth = chip, bandwidth
        self.time = self.round_trip = self.rate = self.acceleration = 0.0
        self.echo: list[float] = []

    def code(self, time: float) -> float:
        index, fraction = divmod(time / self.chip, 1)
        first = int(index) % CHIPS
        return self.chips[first] + fraction * (self.chips[first + 1] - self.chips[first])

    def start(self, step: float) -> chaoslink.Output:
        self.h = step
        return chaoslink.Output(self.code(0), 0, 0)

    def step(self, heard: tuple[float, float] | None) -> chaoslink.Output:
        self.time += self.h
        signal, echo = heard or (0.0, 0.0)
        locked = self.time > LISTEN
        if not locked:
            self.echo.append(echo)
        elif self.echo:
            self.search()
        else:
            self.track(echo if heard else None)
        return chaoslink.Output(self.code(self.time), signal, self.round_trip / 2, locked=locked)

    def search(self) -> None:
        """Correlates the last of the echo with the code, at every lag."""
        sent = [self.code((tick + 1) * self.h) for tick in range(len(self.echo))]
        match = np.correlate(sent, self.echo[int(REACH / self.h) :])
        self.round_trip = float(np.argmax(match[::-1])) * self.h
        self.echo = []

    def track(self, echo: float | None) -> None:
        """A third-order loop, which starts wide and narrows."""
        then, spacing = self.time - self.round_trip, self.chip / 4
        early_minus_late = self.code(then + spacing) - self.code(then - spacing)
        # Taking the prompt code from the echo removes the code's own noise from the loop.
        left_over = 0.0 if echo is None else echo - self.code(then)
        error = -left_over * early_minus_late / (2 * spacing) * self.chip**2 / (3 * POWER)
        omega = max(self.bandwidth, 4 / (self.time - LISTEN + 10))
        self.round_trip += self.h * (self.rate + 2 * omega * error)
        self.rate += self.h * (self.acceleration + 2 * omega**2 * error)
        self.acceleration += self.h * omega**3 * error


if __name__ == "__main__":
    one, two = (PseudoNoise(seed, chip=1.6, bandwidth=0.016) for seed in (1, 2))
    print(chaoslink.simulate("paper-agreement", {"channel.noise": 0.066}, node1=one, node2=two))
