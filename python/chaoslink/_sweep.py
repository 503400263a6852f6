"""Sweeps, and opening what was stored."""

from __future__ import annotations

import builtins
import contextlib
import json
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from ._command import Child, assignments, flags, source, toml
from ._run import Path, Run
from ._table import read_table

if TYPE_CHECKING:
    from ._pool import Factory


class Sweep:
    """A sweep's results. A notebook shows its plot.

    Attributes:
        table: `sweep.csv`, as an array for each column. `pandas.DataFrame` takes it as it is.
        summaries: Each run's summary, in the table's order.
        folder: Where the sweep is, if it was kept.
    """

    def __init__(self, folder: Path, summaries: str) -> None:
        with builtins.open(os.path.join(folder, "sweep.csv"), encoding="utf-8", newline="") as file:
            self.table = read_table(file)
        with builtins.open(os.path.join(folder, "sweep.svg"), encoding="utf-8") as file:
            self._plot = file.read()
        self.summaries: list[dict[str, Any]] = json.loads(summaries)
        self.folder: str | None = os.fspath(folder)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.summaries)} runs>"

    def _repr_svg_(self) -> str:
        return self._plot


def _values(key: str, values: str | Iterable[Any]) -> str:
    if isinstance(values, str):
        return values
    if not isinstance(values, Iterable):
        raise _native.Error(f"{key}: give a list of values to vary it over")
    # A plain word needs no quotes. Stored sweeps have it so, and resume only if it stays so.
    spelt = (it if isinstance(it, str) and it.isalnum() else toml(it, key) for it in values)
    return ",".join(spelt)


def _sweep_built_in(arguments: Sequence[str]) -> None:
    child = Child(["sweep", *arguments])
    try:
        child.process.wait()
    finally:
        child.end()
    if child.failure:
        raise _native.Error(child.failure)
    for warning in child.warnings:
        warnings.warn(warning, stacklevel=3)


def _sweep_own(
    given: _native.Source,
    grid: Sequence[str],
    seeds: int,
    folder: Path,
    jobs: int | None,
    factories: Sequence[Factory | None],
) -> None:
    from . import _pool

    names = [_pool.describe(f"node{n}", it) for n, it in enumerate(factories, 1) if it is not None]
    opened = _native.OpenSweep(given, grid, seeds, names, folder)
    try:
        for warning in opened.warnings:
            warnings.warn(warning, stacklevel=3)
        made = _pool.results(given, factories, opened.pending(), jobs or _pool.cores())
        with contextlib.closing(made):
            for run, failed, text in made:
                opened.add(run, failed, text)
        opened.close()
    finally:
        # A notebook keeps the frames of an interrupted call, and this holds the folder's lock.
        del opened


def sweep(
    scenario: Path | None = None,
    vary: Mapping[str, str | Iterable[Any]] | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    seeds: int = 1,
    trace: Path | None = None,
    out: Path | None = None,
    jobs: int | None = None,
    node1: Factory | None = None,
    node2: Factory | None = None,
) -> Sweep:
    """Simulates a grid of settings on all cores, as `chaoslink sweep` does.

    Args:
        scenario: As for `simulate`.
        vary: For each key a list of values, or a range as the command takes it: `"0.1..1:10"`.
        settings: Keys to override in every run.
        seeds: The runs at each point.
        trace: A table or a log to take the delay from.
        out: A folder to keep the sweep in. The same call resumes it there.
        jobs: The number of runs at a time.
        node1: A class or a function that makes a node of your own. It is called for each run.
        node2: The same for the other seat.
    """
    for name, count in {"seeds": seeds, "jobs": 1 if jobs is None else jobs}.items():
        if count < 1:
            raise _native.Error(f"{name}: give 1 or more, not {count}")
    grid = [f"{key}={_values(key, values)}" for key, values in (vary or {}).items()]
    with tempfile.TemporaryDirectory() as temporary:
        folder = temporary if out is None else out
        if node1 is None and node2 is None:
            options = [*(f"--vary={it}" for it in grid), *flags(out=folder, seeds=seeds, jobs=jobs)]
            _sweep_built_in([*options, *source(scenario, settings, trace)])
        else:
            external = [node1 is not None, node2 is not None]
            given = _native.Source((scenario, trace, assignments(settings), external))
            _sweep_own(given, grid, seeds, folder, jobs, [node1, node2])
        result = Sweep(folder, _native.open_sweep(folder) or "[]")
    if out is None:
        result.folder = None
    return result


def open(folder: Path) -> Any:
    """Opens a run's folder as a `Run`, even if the run was cut short, or a sweep's as a `Sweep`."""
    if summaries := _native.open_sweep(folder):
        return Sweep(folder, summaries)
    return Run(_native.open_run(folder), folder)
