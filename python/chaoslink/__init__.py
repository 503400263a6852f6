"""Two chaotic oscillators synchronize over an emulated link, and so measure its delay.

>>> import chaoslink
>>> run = chaoslink.simulate("demo", {"channel.noise": 0.1, "duration": 400})
>>> run.summary["nodes"][0]["delay_error"] < 1e-3
True

Settings use the keys of a scenario file. A `Node` of your own can take either seat.
"""

from ._live import LiveRun, start
from ._native import VERSION as __version__
from ._native import Error, Output
from ._nodes import Node, join
from ._run import Run, simulate
from ._sounding import Estimate, estimate, probe
from ._sweep import Sweep, open, sweep

__all__ = [
    "Error",
    "Estimate",
    "LiveRun",
    "Node",
    "Output",
    "Run",
    "Sweep",
    "__version__",
    "estimate",
    "join",
    "open",
    "probe",
    "simulate",
    "start",
    "sweep",
]
