"""The command line, in this process or as a child of it."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, NoReturn

from . import _native

# How long a child that was asked to stop gets to close its record.
STOP_SECONDS = 10


def interpreter(call: str) -> list[str]:
    """Arguments that make Python call a function of this module, whatever its folder holds."""
    home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    code = f"import sys; sys.path.append({home!r}); from chaoslink import _command as c; c.{call}()"
    return ["-I", "-S", "-c", code]


def main() -> NoReturn:
    """Carries out the command line of this process."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["chaoslink", *sys.argv[1:]], (sys.executable, interpreter("main"))))


def main_of_child() -> NoReturn:
    """The same, and stops when its parent writes to its input, or dies."""

    def watch() -> None:
        os.read(0, 1)
        _native.request_stop()

    threading.Thread(target=watch, daemon=True).start()
    main()


class Child:
    """A command that runs as a process of its own, with its log in a file."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self._log = tempfile.TemporaryFile("a+b")
        self.process = subprocess.Popen(
            [sys.executable, *interpreter("main_of_child"), "--log-format=json", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self._log,
            env={**os.environ, "RUST_LOG": "warn"},
        )
        self._parent = os.getpid()
        self.warnings: list[str] = []
        self.failure: str | None = None

    def is_inherited(self) -> bool:
        """Whether this process is a fork of the one that started it, and must leave it alone."""
        return os.getpid() != self._parent

    def end(self) -> None:
        """Stops it if it still runs, and reads what it said."""
        if self._log.closed or self.is_inherited():
            return
        assert self.process.stdin
        # Closing would not be enough, as a forked process holds the pipe too.
        with contextlib.suppress(OSError), self.process.stdin as pipe:
            pipe.write(b"\n")
        try:
            self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        with self._log as log:
            log.seek(0)
            lines = log.read().decode(errors="replace").splitlines()
        entries = [json.loads(line) for line in lines if line.startswith('{"')]
        self.warnings = [_native.reword(it["message"]) for it in entries if it["level"] == "WARN"]
        if self.process.returncode != 0:
            errors = [it["message"] for it in entries if it["level"] == "ERROR"]
            # Arguments are refused before there is a log, in plain text.
            refusals = re.findall(r"^error: (.*(?:\n  .+)*)", "\n".join(lines), re.MULTILINE)
            plain = [re.sub(r"\n +", " ", it) for it in refusals]
            causes = errors or plain or [f"it ended with {self.process.returncode}"]
            self.failure = _native.reword(causes[-1])


def flags(**values: object) -> list[str]:
    """The options that have a value."""
    return [f"--{key.replace('_', '-')}={it}" for key, it in values.items() if it is not None]


def source(scenario: object, settings: Mapping[str, Any] | None, trace: object) -> list[str]:
    """The last arguments of a command, which name its scenario."""
    named = [] if scenario is None else ["--", str(scenario)]
    return [*flags(trace=trace), *(f"--set={it}" for it in assignments(settings)), *named]


def assignments(settings: Mapping[str, Any] | None) -> list[str]:
    """Each setting as KEY=VALUE."""
    if not isinstance(settings, Mapping | None):
        raise _native.Error(f"give the settings as a dict, not a {type(settings).__name__}")
    return [f"{key}={toml(value, key)}" for key, value in (settings or {}).items()]


def seconds(span: Any) -> Any:
    """A `timedelta` of Python, NumPy or pandas in seconds. Anything else stays as it is."""
    if is_numpy_time(span):
        import numpy as np

        return (span / np.timedelta64(1, "s")).tolist()
    return span.total_seconds() if isinstance(span, timedelta) else span


def is_numpy_time(value: object) -> bool:
    return getattr(getattr(value, "dtype", None), "kind", None) == "m"


def toml(value: Any, key: str) -> str:
    """A value as a scenario spells it."""
    # For some units, NumPy's `tolist` would give a bare count.
    if isinstance(value, timedelta) or is_numpy_time(value):
        if getattr(value, "ndim", 0) == 0:
            return f'"{seconds(value)!r}s"'
        value = list(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        entries = (f"{toml(str(name), key)} = {toml(it, key)}" for name, it in value.items())
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(toml(it, key) for it in value) + "]"
    raise _native.Error(f"{key}: a scenario cannot hold a {type(value).__name__}")
