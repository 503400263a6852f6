"""CSV text as an array for each column."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

# A digest can consist of digits, and a verdict can be empty. They are text all the same.
TEXT_COLUMNS = ("status", "cause", "digest", "verdict")
# The apostrophe that keeps a spreadsheet from taking text such as -6dB for a formula.
FORMULA_GUARD = re.compile(r"^'(?=[\t\r]|\s*[=+\-@])")


def read_table(lines: Iterable[str]) -> dict[str, NDArray[Any]]:
    """Each column by its name. An empty cell among numbers is NaN."""
    import csv

    columns = zip(*csv.reader(lines), strict=True)
    return {name: _array(name, cells) for name, *cells in columns}


def _array(name: str, cells: Sequence[str]) -> NDArray[Any]:
    import numpy as np

    if cells and set(cells) <= {"true", "false"}:
        return np.array([cell == "true" for cell in cells])
    if name not in TEXT_COLUMNS:
        for kind in (int, float):
            try:
                return np.array([kind(cell or "nan") for cell in cells])
            except ValueError:
                continue
    return np.array([FORMULA_GUARD.sub("", cell) for cell in cells], dtype=str)
