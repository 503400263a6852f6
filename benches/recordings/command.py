"""Runs the release binary as its user would, in a folder of its own."""

import json
import os
import shlex
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import signals
from signals import Samples

BINARY = os.environ.get("CHAOSLINK", Path(__file__).parents[2] / "target/release/chaoslink")


@dataclass
class Estimate:
    """The summary, and the columns of the locked rows."""

    summary: dict[str, Any]
    times: Samples
    delays: Samples
    standard_errors: Samples
    run_command: list[str]


@dataclass
class Cost:
    seconds: float
    megabytes: float


def chaoslink(*arguments: str | Path) -> str:
    done = subprocess.run([BINARY, *arguments], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return done.stdout


def cost(*arguments: str | Path) -> Cost:
    started = time.monotonic()
    timed = ["/usr/bin/time", "--format=%M", BINARY, *arguments]
    done = subprocess.run(timed, capture_output=True, text=True, check=True)
    return Cost(time.monotonic() - started, int(done.stderr.split()[-1]) / 1000)


def probe(*arguments: str) -> Samples:
    chaoslink("probe", "--out", "probe.wav", *arguments)
    return signals.read(Path("probe.wav"))


def read(out: str, printed: str = "") -> Estimate:
    """The estimate in the folder `out`, for which the command `printed` this."""
    rows = np.genfromtxt(Path(out, "delay.csv"), delimiter=",", names=True)
    locked = rows[np.isfinite(rows["delay_s"])]
    return Estimate(
        json.loads(Path(out, "summary.json").read_text()),
        locked["time_s"],
        locked["delay_s"],
        locked["standard_error_s"],
        shlex.split(printed.strip().rpartition("\n")[2]),
    )


def estimate_files(*arguments: str | Path, out: str = "result") -> Estimate:
    return read(out, chaoslink("estimate", *arguments, "--out", out))


def estimate(sent: Samples, heard: Samples, *arguments: str, rate: int = signals.RATE) -> Estimate:
    sent_file = signals.write(Path("sent.wav"), sent, rate)
    return estimate_files(sent_file, signals.write(Path("heard.wav"), heard, rate), *arguments)
