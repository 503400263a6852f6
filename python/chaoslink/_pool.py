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

    def result(self) -> tuple[bool, str]:
        try:
            failed, text = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            if self.process.exitcode == _native.STUCK:
                return True, "a node outlasted `timeout` in native code that holds the GIL"
            return True, f"the nodes' process ended with code {self.process.exitcode}"
        return failed, text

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
    busy: dict[Any, _Worker] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker = idle.pop() if idle else _Worker(source, factories)
                busy[worker.pipe] = worker
                worker.run, varied = waiting.pop()
                # A process that has ended shows as its run's failure.
                with contextlib.suppress(OSError):
                    worker.pipe.send(varied)
            for pipe in wait(list(busy)):
                failed, text = busy[pipe].result()
                worker = busy.pop(pipe)
                # A node that failed may have left a call running.
                if failed:
                    worker.end()
                else:
                    idle.append(worker)
                yield worker.run, failed, text
    finally:
        for worker in [*idle, *busy.values()]:
            worker.end()
