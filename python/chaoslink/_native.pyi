from collections.abc import Sequence
from os import PathLike
from typing import TypeAlias, final

from ._nodes import Node
from ._run import Run

_Path: TypeAlias = str | PathLike[str]

VERSION: str
STUCK: int

class Error(Exception):
    """Bad input, or a run that failed."""

    run: Run | None
    """What a run that failed had recorded by then."""

@final
class Output:
    """What a node sends at one tick, and what it believes."""

    def __new__(
        cls,
        signal: float,
        second: float,
        delay_estimate: float,
        amplitude_estimate: float = 1.0,
        locked: bool = False,
        clock_offset_estimate: float | None = None,
        clock_skew_ppm_estimate: float | None = None,
    ) -> Output: ...
    @property
    def signal(self) -> float: ...
    @property
    def second(self) -> float: ...
    @property
    def delay_estimate(self) -> float: ...
    @property
    def amplitude_estimate(self) -> float: ...
    @property
    def locked(self) -> bool: ...
    @property
    def clock_offset_estimate(self) -> float | None: ...
    @property
    def clock_skew_ppm_estimate(self) -> float | None: ...

@final
class Results:
    summary: str
    header: str
    rows: bytes
    locks: list[str]
    report: str
    samples: bytes | None
    traffic: str | None

@final
class Source:
    def __new__(
        cls, arguments: tuple[_Path | None, _Path | None, Sequence[str], Sequence[bool]]
    ) -> Source: ...

@final
class Simulation:
    warnings: list[str]
    timeout: float
    def __new__(cls, source: Source, varied: Sequence[str]) -> Simulation: ...
    def score(self, nodes: Sequence[Node | None]) -> str: ...
    def run(self, out: _Path | None, nodes: Sequence[Node | None]) -> Results: ...

@final
class OpenSweep:
    warnings: list[str]
    def __new__(
        cls,
        source: Source,
        vary: Sequence[str],
        seeds: int,
        nodes: Sequence[str],
        folder: _Path,
    ) -> OpenSweep: ...
    def pending(self) -> list[tuple[int, list[str]]]: ...
    def add(self, run: int, failed: bool, text: str) -> None: ...
    def close(self) -> None: ...

@final
class Estimate:
    summary: str
    rows: bytes
    locks: list[str]
    response: bytes
    response_rate: int
    report: str
    def __new__(
        cls,
        signals: Sequence[tuple[bytes, float]],
        every: float | None,
        estimator: str,
        calibration: Estimate | _Path | None,
        wave_speed: float | None,
        out: _Path | None,
    ) -> Estimate: ...

def probe(
    scenario: _Path | None,
    overrides: Sequence[str],
    rate: float,
    seconds: float,
    band: tuple[float, float] | None,
) -> tuple[bytes, str | None]: ...
def end_work() -> None: ...
def reword(message: str) -> str: ...
def request_stop() -> None: ...
def open_run(folder: _Path) -> Results: ...
def open_sweep(folder: _Path) -> str | None: ...
def steer(address: str, token_file: _Path | None, action: str, changes: Sequence[str]) -> str: ...
def join(address: str, id: int, node: Node, token_file: _Path | None, wait: float) -> None: ...
def main(arguments: Sequence[str], program: tuple[str, list[str]]) -> int: ...
