"""The agreement law of arXiv:1109.5126 as a node of your own, beside the built-in one."""

import chaoslink


class Agreement:
    """A Rössler oscillator that follows its peer, and descends the gradient to the delay."""

    def __init__(self, state: tuple[float, float, float], coupling: float, delay: float) -> None:
        self.state, self.coupling, self.delay = state, coupling, delay
        self.alpha, self.kappa, self.drive = 5e-5, 1.0, 0.0

    def rate(self, x: float, y: float, z: float) -> tuple[float, float, float]:
        return -y - z + self.drive, x + 0.2 * y, 0.2 + z * (x - 7)

    def start(self, step: float) -> chaoslink.Output:
        self.h = step
        self.past = [(self.state[0], self.delay)]
        return chaoslink.Output(*self.past[0], self.delay)

    def step(self, heard: tuple[float, float] | None) -> chaoslink.Output:
        h, (x, y, z) = self.h, self.state
        dx, dy, dz = self.rate(x, y, z)
        dx, dy, dz = self.rate(x + h / 2 * dx, y + h / 2 * dy, z + h / 2 * dz)
        self.state = x + h * dx, y + h * dy, z + h * dz
        self.past.append((self.state[0], self.delay))

        self.drive = 0.0
        ticks, fraction = divmod(self.delay / h, 1)
        if heard and ticks + 2 <= len(self.past):
            (older, _), (newer, estimate) = self.past[-2 - int(ticks)], self.past[-1 - int(ticks)]
            error = heard[0] - (newer + fraction * (older - newer))
            gradient = error * (newer - older) / h - self.kappa * (heard[1] - estimate)
            self.drive = self.coupling * error
            self.delay = max(self.delay - 2 * self.alpha * gradient * h, 0.0)
        return chaoslink.Output(self.state[0], self.delay, self.delay)


def compare() -> dict[str, float]:
    """Node 1's delay error in the paper's Figure 4, by each implementation."""
    one, two = Agreement((5, -3, 0.1), 0.6, 0.65), Agreement((-4, 6, 0.03), 0.5, 0.10)
    runs = {
        "Python": chaoslink.simulate("paper-agreement", node1=one, node2=two),
        "built-in": chaoslink.simulate("paper-agreement"),
    }
    return {name: run.summary["nodes"][0]["delay_error"] for name, run in runs.items()}


if __name__ == "__main__":
    for name, error in compare().items():
        print(f"{name:>8}: delay error {error:.4f}")
