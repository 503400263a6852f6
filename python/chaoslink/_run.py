"""Simulating, and a run's results.

NumPy is imported where it is needed, as the command and its children start faster without it.
"""

from __future__ import annotations

import io
import json
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._command import assignments
from ._nodes import Node, Seat, watched
from ._table import read_table

if TYPE_CHECKING:
    from numpy.typing import NDArray

Path: TypeAlias = str | os.PathLike[str]

# The height of a report in a notebook, in pixels: its summary and all its plots.
REPORT_HEIGHT = 1100

_native.Error.run = None


class Run:
    """A run's results. A notebook shows its report.

    Attributes:
        summary: `summary.json`, as a dict.
        series: `series.csv`, as an array for each column. `pandas.DataFrame` takes it as it is.
        samples: With `record_samples`, `samples.npy` as a structured array. Otherwise None.
        traffic: With real traffic, `traffic.csv` as an array for each column. Otherwise None.
        verdict: A few sentences for each thing that was off, with its likely cause and remedy.
        folder: Where the record is, if one was kept.
    """

    def __init__(self, results: _native.Results, folder: Path | None) -> None:
        import numpy as np

        names = results.header.split(",")
        rows = np.frombuffer(results.rows, "<f8").reshape(-1, len(names))
        locks = np.array(results.locks)
        self.summary: dict[str, Any] = json.loads(results.summary)
        self.series: dict[str, NDArray[Any]] = {
            name: locks[column.astype(int)] if name.startswith("lock_") else column.copy()
            for name, column in zip(names, rows.T, strict=True)
        }
        self.verdict: list[str] = self.summary["verdict"]
        self.traffic = read_table(results.traffic.splitlines()) if results.traffic else None
        self.folder = None if folder is None else os.fspath(folder)
        self.samples: NDArray[Any] | None = None
        if self.folder and os.path.isfile(stored := os.path.join(self.folder, "samples.npy")):
            self.samples = np.load(stored, mmap_mode="r")
        elif samples := results.samples:
            self.samples = np.load(io.BytesIO(samples))
        self._report = results.report

    def __repr__(self) -> str:
        it = self.summary
        errors = " and ".join(f"{node['delay_error']:.3g}" for node in it["nodes"])
        headline = f"Run of {it['scenario']}, {it['status']}, with delay errors of {errors}"
        return "<" + "\n".join([headline, *self.verdict]) + ">"

    def _repr_html_(self) -> str:
        return framed(self._report)


def framed(report: str) -> str:
    """A report as a part of a notebook."""
    import html

    return (
        f'<iframe sandbox="allow-scripts" srcdoc="{html.escape(report)}" '
        f'style="width: 100%; height: {REPORT_HEIGHT}px; border: 0"></iframe>'
    )


def announced(run: Run) -> Run:
    """Logs the verdict of `run`. A Python warning would fail those who turn them into errors."""
    import logging

    for caveat in run.verdict:
        logging.getLogger("chaoslink").warning("%s", caveat)
    return run


def checked(run: Run) -> Run:
    """`run`, unless it failed."""
    if "cause" not in run.summary:
        return run
    error = _native.Error(run.summary["cause"])
    error.run = run
    raise error


def simulate(
    scenario: Path | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    trace: Path | None = None,
    out: Path | None = None,
    node1: Node | None = None,
    node2: Node | None = None,
) -> Run:
    """Runs a scenario unpaced, as `chaoslink simulate` does, and with its digest.

    Its verdict is also logged, as warnings of the logger `chaoslink`.

    Args:
        scenario: A TOML file, a run's folder to replay, or a built-in's name. By default the demo.
        settings: Keys to override, such as `{"channel.noise": 0.1}`.
        trace: A table or a log to take the delay from.
        out: A folder for the record. Without one, no file is written.
        node1: A node of your own for that seat.
        node2: The same for the other.

    Raises:
        Error: For bad input, or if the run fails. Its `run` then holds what was recorded.
    """
    if node1 is not None and node1 is node2:
        raise _native.Error("node1 and node2 are one object; give each seat its own")
    nodes = {"node1": node1, "node2": node2}
    seats = [None if node is None else Seat(name, node) for name, node in nodes.items()]
    external = [seat is not None for seat in seats]
    source = _native.Source((scenario, trace, assignments(settings), external))
    simulation = _native.Simulation(source, [])
    for warning in simulation.warnings:
        warnings.warn(warning, stacklevel=2)
    with watched(seats):
        return checked(announced(Run(simulation.run(out, seats), out)))
