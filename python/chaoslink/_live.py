"""A paced run of three processes, steered from here."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
import weakref
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

from . import _native
from ._command import Child, assignments, flags, interpreter, seconds, source
from ._run import Path, Run, announced, checked

# How often a run that is starting is looked at.
POLL_SECONDS = 0.01

# A port on 127.0.0.1, "HOST:PORT", or a host and a port as `socket` gives them.
Address = int | str | tuple[Any, ...]
# "LISTEN=TARGET", several of them, or targets by the address to listen on.
Forwards = str | Sequence[str] | Mapping[Any, Address] | None
# A port of node 2, "PORT=TARGET", several of those, or targets by the port of node 2.
HostForwards = int | str | Sequence[int | str] | Mapping[int, Address] | None
# A program and its arguments, as `subprocess` takes them.
Command = Path | Sequence[Path]


class LiveRun:
    """A live run. Leaving its `with` block stops it, and so does the end of this process.

    Attributes:
        control: The address of its dashboard and its API.
        udp: The host and port that each of `start`'s `udp` listens on, in their order.
        tcp: The same for `tcp`.
        result: Its results, once it has ended.
    """

    def __init__(self, arguments: Sequence[str], out: Path | None, token_file: Path | None) -> None:
        self._temporary = tempfile.mkdtemp() if out is None else None
        self._folder = os.path.abspath(self._temporary or out or ".")
        self._token_file = token_file and os.path.abspath(token_file)
        note = os.path.join(self._folder, "control")
        # Another run's note is not this one's, which will then refuse the folder.
        is_taken = os.path.exists(note)
        self._child = Child(["run", *flags(out=self._folder, token_file=token_file), *arguments])
        self._close = weakref.finalize(self, _close, self._child, self._temporary)
        self.result: Run | None = None
        self.control = ""
        self.udp: list[tuple[str, int]] = []
        self.tcp: list[tuple[str, int]] = []
        try:
            while not self.control and self._child.process.poll() is None:
                time.sleep(POLL_SECONDS)
                self.control = "" if is_taken else _read(note)
            if not self.control:
                self.stop()
            elif any(it.startswith(("--udp=", "--tcp=", "--hosts")) for it in arguments):
                self._learn_ports(any(it.startswith("--remote=") for it in arguments))
        except BaseException:
            self._close()
            raise

    def __enter__(self) -> LiveRun:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if self._close.alive:
                self.stop()
        except _native.Error:
            # The block's own exception is the one to see.
            if kind is None:
                raise

    def set(
        self,
        changes: Mapping[str, Any],
        *,
        over: float | str | timedelta | None = None,
        for_: float | str | timedelta | None = None,
    ) -> dict[str, Any]:
        """Changes live keys, all at one tick or none, and returns when they take hold.

        `over` ramps to the new values, and `for_` undoes the change after that simulated time.
        """
        timing = {key: it for key, it in {"over": over, "for": for_}.items() if it is not None}
        accepted = self._steer("set", assignments(changes) + assignments(timing))
        if "warning" in accepted:
            warnings.warn(accepted["warning"], stacklevel=2)
        return accepted

    def status(self) -> dict[str, Any]:
        """Where the run stands, as `chaoslink status --json` gives it."""
        return self._steer("status")

    def pause(self) -> dict[str, Any]:
        """Holds the run, and returns its status. It can still be changed."""
        return self._steer("pause")

    def resume(self) -> dict[str, Any]:
        """Lets a paused run go on, and returns its status."""
        return self._steer("resume")

    def run(self, host: str, args: Command, **options: Any) -> subprocess.CompletedProcess[Any]:
        """Runs a command on `"node1"` or `"node2"`, with the options of `subprocess.run`.

        As in a shell, the status is 127 for a missing program, and 143 after SIGTERM.
        """
        check = options.pop("check", False)
        options["timeout"] = seconds(options.get("timeout"))
        try:
            done = subprocess.run(self._on_host(host, args, options), check=False, **options)
        except subprocess.TimeoutExpired as expired:
            expired.cmd = args
            raise
        done.args = args
        if check:
            done.check_returncode()
        return done

    def popen(self, host: str, args: Command, **options: Any) -> subprocess.Popen[Any]:
        """Starts a command on a host, as `subprocess.Popen` does. It cannot outlive the run."""
        process = subprocess.Popen(self._on_host(host, args, options), **options)
        process.args = args
        return process

    def wait(self) -> Run:
        """Waits for the run to end by itself, and returns its results."""
        self._child.process.wait()
        return self.stop()

    def stop(self) -> Run:
        """Ends the run if it still goes, logs its verdict, and returns its results."""
        if self._close.alive:
            try:
                self._child.end()
                # Exit code 2 is bad input: whatever the folder holds is not this run's.
                if self._child.process.returncode != 2:
                    self.result = announced(self._open())
            finally:
                self._close()
        if self.result is None:
            raise _native.Error(self._child.failure)
        return checked(self.result)

    def _on_host(self, host: str, args: Command, options: dict[str, Any]) -> list[Path]:
        """The `exec` that stands for a command. It takes the `options` that only it can obey."""
        if host not in ("node1", "node2"):
            raise _native.Error(f'there is no host {host!r}; name "node1" or "node2"')
        if not self.status().get("traffic", {}).get("hosts"):
            raise _native.Error("the run has no hosts; start it with hosts=True")
        words = [args] if isinstance(args, str | os.PathLike) else list(args)
        executable = options.pop("executable", None)
        if options.pop("shell", False):
            words = ["/bin/sh", "-c", *words]
        if not words:
            raise _native.Error("the command is empty")
        address = flags(control=self.control, token_file=self._token_file)
        entry = [sys.executable, *interpreter("main"), "exec", host, *address]
        return [*entry, "--", executable or words[0], *words[1:]]

    def _learn_ports(self, has_remote: bool) -> None:
        # A test may be over in moments, and should meet a link whose time is already passing.
        while (status := self.status())["state"] == "waiting" and not has_remote:
            time.sleep(POLL_SECONDS)
        for port in status["traffic"]["ports"]:
            host, _, number = port["listen"].rpartition(":")
            found = self.udp if port["protocol"] == "udp" else self.tcp
            found.append((host.strip("[]"), int(number)))

    def _open(self) -> Run:
        run = Run(_native.open_run(self._folder), self._folder)
        if self._temporary:
            run.folder = None
            run.samples = None if run.samples is None else run.samples.copy()
        return run

    def _steer(self, action: str, changes: Sequence[str] = ()) -> dict[str, Any]:
        # Another run may have taken the port since.
        if self._child.process.poll() is not None:
            raise _native.Error("the run has ended")
        answer = _native.steer(self.control, self._token_file, action, changes)
        return dict(json.loads(answer))


def _read(path: str) -> str:
    try:
        with open(path, encoding="utf-8") as file:
            return file.read().strip()
    except OSError:
        return ""


def _close(child: Child, temporary: str | None) -> None:
    child.end()
    if temporary and not child.is_inherited():
        shutil.rmtree(temporary, ignore_errors=True)


def _forwards(protocol: str, given: Forwards) -> list[str]:
    if given is None:
        return []
    if isinstance(given, Mapping):
        given = [f"{_address(listen)}={_address(target)}" for listen, target in given.items()]
    elif not isinstance(given, Sequence):
        raise _native.Error(f'give {protocol} as "LISTEN=TARGET", a list of those, or a dict')
    return [f"--{protocol}={it}" for it in ([given] if isinstance(given, str) else given)]


def _host_forwards(given: HostForwards) -> list[str]:
    if isinstance(given, Mapping):
        return _forwards("forward", given)
    if isinstance(given, str) or not isinstance(given, Sequence):
        return flags(forward=given)
    return [f"--forward={it}" for it in given]


def _address(address: Address) -> str:
    if not isinstance(address, tuple):
        return str(address)
    host, port, *_ = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def start(
    scenario: Path | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    trace: Path | None = None,
    out: Path | None = None,
    speed: float | str | None = None,
    control: Address | None = None,
    listen: str | None = None,
    remote: Sequence[str] = (),
    token_file: Path | None = None,
    udp: Forwards = (),
    tcp: Forwards = (),
    hosts: bool = False,
    forward: HostForwards = (),
) -> LiveRun:
    """Begins a live run, as `chaoslink run` does. Use it in a `with` block.

    Args:
        scenario: As for `simulate`.
        settings: Keys to override.
        trace: A table or a log to take the delay from.
        out: A folder for the record. Without one, none is kept.
        speed: Simulated seconds per wall second, or `"max"`.
        control: Where the dashboard and the API listen: a port on 127.0.0.1, `"HOST:PORT"`, or a
            host and a port. Port 0 is a free one, which the run's `control` then tells.
        listen: Where participants join, as `"HOST:PORT"`.
        remote: The participants to wait for instead of starting them, such as `["node2"]`.
        token_file: The secret that they must show. It is created if missing.
        udp: Ports whose datagrams cross the link: `"9000=127.0.0.1:9001"`, a list of those, or a
            dict such as `{0: server.getsockname()}`. Port 0 is a free one, which the run's `udp`
            then tells.
        tcp: The same for TCP connections.
        hosts: Whether to make two hosts on the link, for the run's `run` and `popen`.
        forward: Ports of node 2 at which this machine answers: `8001`, `"80=127.0.0.1:8001"`, a
            list of those, or a dict such as `{80: server.getsockname()}`. It implies `hosts`.
    """
    waited_for = remote if isinstance(remote, str) else ",".join(remote)
    options = flags(speed=speed, listen=listen, remote=waited_for or None)
    if control is not None:
        address = ("127.0.0.1", control) if isinstance(control, int) else control
        options += flags(control=_address(address))
    options += _forwards("udp", udp) + _forwards("tcp", tcp)
    forwards = _host_forwards(forward)
    if hosts or forwards:
        options += ["--hosts", *forwards]
    return LiveRun([*options, *source(scenario, settings, trace)], out, token_file)
