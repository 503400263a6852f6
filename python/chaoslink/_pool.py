"""The runs of a sweep with users' nodes, each in one of a few processes.

`multiprocessing.Pool` would not do: a node that ends its process must fail only its own run.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import multiprocessing
import os
import pickle
import signal
import sys
import time
import traceback
import types
import warnings
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import wait
from typing import Any, TypeAlias

from . import _native
from ._native import Source
from ._nodes import Node, Seat, watched

Factory: TypeAlias = Callable[[], Node]

# Forking lets a notebook's classes and lambdas be used. Only on Linux is it safe.
FORKS = sys.platform == "linux"

# How far a factory's arguments are followed. They may refer to each other in a circle.
DEPTH = 8

# How often the workers are looked at. Their pipes tell nothing of one that is suspended, nor of one
# that has died and left a child.
WATCH_SECONDS = 0.25


def describe(seat: str, factory: Factory) -> str:
    """The name by which a sweep's folder knows what makes a seat's node."""
    if not callable(factory):
        raise _native.Error(
            f"{seat}: a sweep needs a new node for each run; give the class, such as "
            f"{type(factory).__name__}, or a function that returns a node"
        )
    if not FORKS:
        try:
            pickle.dumps(factory)
        except Exception as error:
            cause = f"{seat}: define it at the top level of a module, so that it can be pickled"
            raise _native.Error(cause) from error
    inner = getattr(factory, "func", factory)
    name = str(getattr(inner, "__qualname__", type(inner).__qualname__))
    return f"{name} {hashlib.sha256(repr(_identity(factory, DEPTH)).encode()).hexdigest()[:8]}"


def _identity(value: Any, depth: int) -> object:
    """What tells `value` from others, and is the same in another process."""
    if depth == 0:
        return getattr(value, "__qualname__", None)
    parts: list[Any]
    if isinstance(value, type):
        # Only its code counts, as a class may keep state of its own from run to run.
        members = [it for kind in value.__mro__ for it in vars(kind).values()]
        methods = [it.__code__ for it in members if isinstance(it, types.FunctionType)]
        parts = [value.__qualname__, methods]
    elif isinstance(value, functools.partial):
        parts = [value.func, value.args, value.keywords]
    elif isinstance(value, types.FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        named = [value.__globals__.get(name) for name in value.__code__.co_names]
        classes = [it for it in named if isinstance(it, type)]
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__, cells, classes]
    elif isinstance(value, types.CodeType):
        parts = [value.co_code, value.co_names, value.co_consts]
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, list | tuple | dict):
        parts = list(value.items() if isinstance(value, dict) else value)
    elif isinstance(value, str | bytes):
        return value
    else:
        try:
            return pickle.dumps(value, protocol=4)
        except Exception:
            return type(value).__qualname__
    return [_identity(part, depth - 1) for part in parts]


def _score(source: Source, factories: Sequence[Factory | None], varied: Sequence[str]) -> str:
    simulation = _native.Simulation(source, varied)
    seats = [it and Seat(f"node{n}", it()) for n, it in enumerate(factories, 1)]
    with watched(seats):
        summary = simulation.score(seats)
        if cause := json.loads(summary).get("cause"):
            raise _native.Error(cause)
    return summary


def _serve(pipe: Any, source: Source, factories: Sequence[Factory | None]) -> None:
    # Ctrl-C reaches every process of a terminal, and is the parent's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent
    while pipe in wait([pipe, parent.sentinel]):
        try:
            varied = pipe.recv()
        except EOFError:
            return
        try:
            pipe.send((False, _score(source, factories, varied)))
        except _native.Error as error:
            pipe.send((True, str(error)))
        except Exception:
            pipe.send((True, f"a node could not be made:\n{traceback.format_exc()}".rstrip()))


def _is_suspended(child: int) -> bool:
    # Windows cannot tell, nor can macOS before Python 3.13.
    if not hasattr(os, "waitid"):
        return False
    try:
        return os.waitid(os.P_PID, child, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:
        return False


class _Worker:
    def __init__(self, source: Source, factories: Sequence[Factory | None]) -> None:
        context: Any = multiprocessing.get_context("fork" if FORKS else "spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, source, factories))
        with warnings.catch_warnings():
            # Python warns of forking beside any thread, and the child uses none of them.
            warnings.simplefilter("ignore", DeprecationWarning)
            self.process.start()
        theirs.close()
        self.run = 0
        self._source = source
        self._varied: Sequence[str] = ()
        self._timeout: float | None = None
        self._suspended_seconds = 0.0

    def begin(self, run: int, varied: Sequence[str]) -> None:
        self.run = run
        self._varied = varied
        self._timeout = None
        # A process that has ended shows as its run's failure.
        with contextlib.suppress(OSError):
            self.pipe.send(varied)

    def result(self) -> tuple[bool, str] | None:
        """Whether its run has failed, and the summary or the cause, once the run is over."""
        is_alive = self.process.is_alive()
        with contextlib.suppress(EOFError, OSError):
            if self.pipe.poll():
                failed, text = self.pipe.recv()
                return failed, text
            if is_alive:
                return self._give_up_if_suspended()
        self.process.join()
        if self.process.exitcode == _native.STUCK:
            return True, "a node outlasted `timeout` in native code that holds the GIL"
        return True, f"the nodes' process ended with code {self.process.exitcode}"

    def watch(self) -> None:
        """Counts looks and not wall time, so that Ctrl-Z on the whole sweep blames no worker."""
        is_suspended = _is_suspended(self.process.pid)
        self._suspended_seconds = self._suspended_seconds + WATCH_SECONDS if is_suspended else 0.0

    def _give_up_if_suspended(self) -> tuple[bool, str] | None:
        if not self._suspended_seconds:
            return None
        if self._timeout is None:
            try:
                self._timeout = _native.Simulation(self._source, self._varied).timeout
            except _native.Error as error:
                return True, str(error)
        if self._suspended_seconds <= self._timeout:
            return None
        return True, f"the nodes' process was suspended for the `timeout` of {self._timeout:g} s"

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def cores() -> int:
    """Those that this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def results(
    source: Source,
    factories: Sequence[Factory | None],
    pending: Sequence[tuple[int, Sequence[str]]],
    jobs: int,
) -> Generator[tuple[int, bool, str], None, None]:
    """Each run as it ends: its number, whether it failed, and its summary or the cause."""
    waiting = list(reversed(pending))
    idle: list[_Worker] = []
    busy: list[_Worker] = []
    next_watch = time.monotonic()
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker = idle.pop() if idle else _Worker(source, factories)
                busy.append(worker)
                worker.begin(*waiting.pop())
            wait([worker.pipe for worker in busy], WATCH_SECONDS)
            if time.monotonic() >= next_watch:
                next_watch = time.monotonic() + WATCH_SECONDS
                for worker in busy:
                    worker.watch()
            for worker in list(busy):
                if (result := worker.result()) is None:
                    continue
                failed, text = result
                busy.remove(worker)
                # A node that failed may have left a call running.
                if failed:
                    worker.end()
                else:
                    idle.append(worker)
                yield worker.run, failed, text
    finally:
        for worker in [*idle, *busy]:
            worker.end()
