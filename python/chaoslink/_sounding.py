"""Measuring a real channel: a probe to play, and an estimate from its recording."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from . import _native
from ._command import assignments, seconds
from ._run import Path, framed

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

COLUMNS = ("time_s", "delay_s", "standard_error_s", "gain")


class Estimate:
    """A real channel's delay and response. A notebook shows its report.

    Attributes:
        summary: `summary.json`, as a dict. Without a lock, its `cause` says why.
        series: `delay.csv`, as an array for each column. A row without a lock has NaN.
        response: The samples of `response.wav`. Without a lock there are none.
        response_rate: Their rate.
    """

    def __init__(self, native: _native.Estimate) -> None:
        import numpy as np

        rows = np.frombuffer(native.rows, "<f8").reshape(-1, len(COLUMNS))
        self.summary: dict[str, Any] = json.loads(native.summary)
        self.series: dict[str, NDArray[Any]] = dict(zip(COLUMNS, rows.T.copy(), strict=True))
        self.series["lock"] = np.array(native.locks, dtype=str)
        self.response: NDArray[Any] = np.frombuffer(native.response, "<f8").copy()
        self.response_rate = native.response_rate
        self._native = native

    def __repr__(self) -> str:
        summary = self.summary
        if summary["cause"]:
            return f"<Estimate without a lock: {summary['cause']}>"
        return f"<Estimate of {summary['delay_s']:.7g} s, locked {summary['locked_share']:.0%}>"

    def _repr_html_(self) -> str:
        return framed(self._native.report)


def probe(
    scenario: Path | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    rate: float = 48_000,
    length: float | timedelta = 10,
    band: tuple[float, float] | None = None,
) -> NDArray[Any]:
    """A scenario's oscillator as sound, as `chaoslink probe` writes it. Its peak is 0.7.

    Args:
        scenario: A TOML file or a built-in's name. By default the one that ranges best.
        settings: Keys to override, such as `{"seed": 2}`.
        rate: The samples in a second.
        length: The seconds that it plays for.
        band: The lowest and the highest frequency. By default 300 to 8,000 Hz.

    Raises:
        Error: For bad input.
    """
    import numpy as np

    ends = None if band is None else (band[0], band[1])
    samples, warning = _native.probe(scenario, assignments(settings), rate, seconds(length), ends)
    if warning:
        warnings.warn(warning, stacklevel=2)
    return np.frombuffer(samples, "<f8").copy()


def estimate(
    sent: ArrayLike,
    heard: ArrayLike,
    rate: float,
    *,
    heard_rate: float | None = None,
    every: float | timedelta | None = None,
    estimator: str = "response",
    calibration: Estimate | Path | None = None,
    wave_speed: float | None = None,
    out: Path | None = None,
) -> Estimate:
    """Measures the delay and the response from two signals, as `chaoslink estimate` does.

    Signals that do not lock give a warning that names the cause, and an estimate without rows.

    Args:
        sent: The samples that were sent, of one channel.
        heard: Those that were heard.
        rate: The samples in a second.
        heard_rate: The same for `heard`, if it differs.
        every: The seconds from one row to the next. By default 0.5.
        estimator: What times the rows: "response", or the emulator's "transponder" or "rake".
        calibration: An earlier estimate through the same devices, or its folder.
        wave_speed: The metres a second that turn the delay into `range_m`.
        out: A folder for the results. Without one, no file is written.

    Raises:
        Error: For bad input.
    """
    signals = [
        (floats("sent", sent), rate),
        (floats("heard", heard), rate if heard_rate is None else heard_rate),
    ]
    earlier = calibration._native if isinstance(calibration, Estimate) else calibration
    found = Estimate(_native.Estimate(signals, seconds(every), estimator, earlier, wave_speed, out))
    for warning in found.summary["warnings"]:
        warnings.warn(warning, stacklevel=2)
    if cause := found.summary["cause"]:
        warnings.warn(f"no lock: {_native.reword(cause)}", stacklevel=2)
    return found


def floats(name: str, signal: ArrayLike) -> bytes:
    """One channel of real numbers, as the native part takes it."""
    import numpy as np

    samples = np.asarray(signal)
    if samples.dtype.kind not in "iuf":
        raise _native.Error(f"`{name}` must be an array of real numbers, not of {samples.dtype}")
    if samples.ndim == 0 or samples.size != max(samples.shape):
        raise _native.Error(f"`{name}` has the shape {samples.shape}; give one channel of it")
    return samples.astype("<f8").tobytes()
