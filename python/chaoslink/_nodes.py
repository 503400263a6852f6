"""Nodes of the user's own."""

import atexit
import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Protocol

from . import _native
from ._command import seconds
from ._native import Error, Output

# How long a call that was left behind gets to unwind, once it has been told to.
UNWIND_SECONDS = 0.3

atexit.register(_native.end_work)


class Node(Protocol):
    """A node of your own. It is called once a tick, on a thread of its own.

    An exception, a value that is not finite, or a call that outlasts the scenario's `timeout`
    fails the run.

    A node may also have a method `on_clock_reading(reading)`. It is called before each of the
    other two, with what the node's own clock reads then, in time units.
    """

    def start(self, step: float, /) -> Output:
        """Tick 0. `step` is a tick's length in time units."""

    def step(self, heard: tuple[float, float] | None, /) -> Output:
        """Each later tick: the peer's two signals through the channel, or None if erased."""


class Seat:
    """A node, and the thread that calls it."""

    def __init__(self, name: str, node: Node) -> None:
        if isinstance(node, type):
            raise Error(f"{name}: give an instance, such as {node.__name__}(), not the class")
        if not all(callable(getattr(node, method, None)) for method in ("start", "step")):
            raise Error(f"{name}: a node needs the methods start(step) and step(heard)")
        self.step = node.step
        self._start = node.start
        self._thread = 0
        on_clock_reading = getattr(node, "on_clock_reading", None)
        self.on_clock_reading = on_clock_reading if callable(on_clock_reading) else None

    def start(self, step: float, /) -> Output:
        self._thread = threading.get_ident()
        return self._start(step)

    def interrupt(self) -> str:
        """Ends a call that is still under way, as far as Python can. Returns where it was."""
        frame = sys._current_frames().get(self._thread)
        if frame is None:
            return ""
        import ctypes
        import traceback

        where = "".join(traceback.format_stack(frame)).rstrip()
        thread, self._thread = self._thread, 0
        raising = ctypes.c_ulong(thread), ctypes.py_object(SystemExit)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(*raising)
        until = time.monotonic() + UNWIND_SECONDS
        while thread in sys._current_frames() and time.monotonic() < until:
            time.sleep(0.01)
        return f"\nTraceback (most recent call last):\n{where}"


@contextlib.contextmanager
def watched(seats: Sequence[Seat | None]) -> Iterator[None]:
    """Leaves no call running, and adds to an error where a node hangs."""
    try:
        yield
    except BaseException as error:
        stacks = (seat.interrupt() for seat in seats if seat)
        where = next(filter(None, stacks), "")
        if isinstance(error, Error):
            error.args = (f"{error}{where}",)
        raise


def join(
    address: str,
    id: int,
    node: Node,
    *,
    token_file: str | os.PathLike[str] | None = None,
    wait: float | timedelta = 120,
) -> None:
    """Takes the seat of node `id` in a live run, and returns when the run ends.

    `address` is the run's `--listen`, and the run must name the seat in `--remote`. `token_file`
    is a copy of its token file. It keeps trying to reach the run for `wait` seconds.
    """
    if id not in (1, 2):
        raise Error("id: write 1 or 2")
    seat = Seat(f"node{id}", node)
    with watched([seat]):
        _native.join(address, id, seat, token_file, seconds(wait))
