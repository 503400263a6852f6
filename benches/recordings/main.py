"""Measures `chaoslink estimate` beside GCC-PHAT.

    cargo build --release
    python benches/recordings/main.py DATA [PART...]

DATA is a folder with the recordings that docs/measurements.md credits. This needs sox, ffmpeg, GNU
time and scipy. A figure of made-up recordings is the median of ten seeds, and then the worst.
"""

import contextlib
import functools
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal, stats

import command
import signals
from scoring import MICROSECONDS, SEEDS, Case, changes, score, spread, verdict
from signals import RATE, SOUND_SPEED, Delay, Samples

DRIFT_PPM = 100
SNR_DB = 20

# Where the room's direct path peaks, in seconds.
ROOM_DELAY = 213 / RATE


class Bench:
    def __init__(self, data: Path) -> None:
        self.data = data
        self.room = signals.read(data / "room_simulated.wav")

    def in_room(self, sent: Samples, seed: int, snr_db: float = SNR_DB) -> Case:
        heard = signals.drifting(signals.through(sent, self.room), DRIFT_PPM)
        heard = signals.noisy(heard, snr_db, np.random.default_rng(seed))
        return Case(sent, heard, lambda times: ROOM_DELAY + DRIFT_PPM * 1e-6 * times)

    def probed(self, seed: int, snr_db: float = SNR_DB) -> Case:
        return self.in_room(command.probe("--set", f"seed={seed}"), seed, snr_db)

    def speech(self) -> None:
        rate = 16_000
        sent = signals.read(self.data / "speech_sent.wav")
        heard = signals.read(self.data / "speech_heard.wav")

        def step(times: Samples) -> Samples:
            return np.asarray(20e-6 * (np.floor(times) % 2))

        plain = command.estimate(sent, heard, rate=rate)
        stepped_heard = signals.delayed(heard, step, rate)
        stepped = command.estimate(sent, stepped_heard, rate=rate)
        print(f"speech: {plain.summary}")

        def gcc(heard: Samples, times: Samples) -> Samples:
            return signals.gcc_phat(sent, heard, times, 0.035, rate, band=None)

        summary = plain.summary
        own_line = np.array([summary["drift_ppm"] * 1e-6, summary["delay_s"]])
        unweighted_line = np.polyfit(plain.times, plain.delays, 1)
        baseline = gcc(heard, plain.times)
        robust_line = np.array(stats.theilslopes(baseline, plain.times, method="joint")[:2])
        for name, delays, stepped_delays, (slope, start) in [
            ("the summary's line", plain.delays, stepped.delays, own_line),
            ("an unweighted line", plain.delays, stepped.delays, unweighted_line),
            ("GCC-PHAT", baseline, gcc(stepped_heard, plain.times), robust_line),
        ]:
            off = abs(delays - start - slope * plain.times) * MICROSECONDS
            moved = step(plain.times) > 0
            change = stepped_delays - delays
            share = (change[moved].mean() - change[~moved].mean()) / 20e-6
            is_met = np.median(off) <= 1.5 and off.max() <= 10 and abs(share - 1) <= 0.1
            print(
                f"speech, {name}: {start * 1e3:.4f} ms, {slope * 1e6:.2f} ppm, off by "
                f"{np.median(off):.2f} and {off.max():.2f} us, finds {share:.1%} of the step: "
                f"{verdict(is_met)}"
            )

    def rooms(self) -> None:
        def changed(
            change: Callable[[Samples, np.random.Generator], Samples],
        ) -> Callable[[int], Case]:
            def make(seed: int) -> Case:
                case = self.probed(seed)
                case.heard = change(case.heard, np.random.default_rng(100 + seed))
                return case

            return make

        score("room", self.probed, 1)
        score("Opus", changed(lambda heard, _: signals.opus(heard)), 5)
        score("bursts", changed(signals.with_bursts), 5)
        both = changed(lambda heard, random: signals.opus(signals.with_bursts(heard, random)))
        score("Opus and bursts", both, 5)
        score("room at -10 dB", lambda seed: self.probed(seed, -10), None)

    def swings(self) -> None:
        def swinging(seed: int, has_own_dopplers: bool) -> Case:
            random = np.random.default_rng(seed)
            omega = 2 * np.pi * random.uniform(0.2, 2)
            phase = random.uniform(0, 2 * np.pi)

            def swing(share: float) -> Delay:
                reach = share * 0.5 / SOUND_SPEED / omega
                return lambda times: 0.003 + reach * np.sin(omega * times + phase)

            # Each 2 ms of the reverberation comes from one of eight directions.
            lags = np.arange(len(self.room)) - round(ROOM_DELAY * RATE)
            directions = np.where((lags < 40) | (not has_own_dopplers), 0, 1 + lags // 96 % 8)
            shares = np.r_[1, random.uniform(-1, 1, 8)]
            sent = command.probe("--set", f"seed={seed}")
            heard = np.zeros(len(sent) + len(self.room) - 1)
            for direction in np.unique(directions):
                part = signal.oaconvolve(sent, self.room * (directions == direction))
                heard += signals.delayed(part, swing(shares[direction]))
            heard = signals.noisy(signals.through(heard, np.ones(1)), SNR_DB, random)
            return Case(sent, heard, lambda times: ROOM_DELAY + swing(1)(times))

        score("swing", lambda seed: swinging(seed, False), 5)
        score("swing, each reflection by its own angle", lambda seed: swinging(seed, True), 5)

    def waveforms(self) -> None:
        times = np.arange(10 * RATE) / RATE
        speech = signal.resample_poly(signals.read(self.data / "speech_sent.wav"), 3, 1)
        for name, sent in {
            "a code of 32,767 chips, repeated": np.resize(
                signal.max_len_seq(15)[0] - 0.5, len(times)
            ),
            "ten sweeps": np.tile(0.5 * signal.chirp(times[:RATE], 100, 1, 10_000, "log"), 10),
            "one sweep": 0.5 * signal.chirp(times, 20, 10, 20_000, "log"),
            "speech in the room": speech,
        }.items():
            score(name, functools.partial(self.in_room, sent), None)

    def receivers(self) -> None:
        def on_one_path(seed: int) -> Case:
            sent = command.probe("--set", f"seed={seed}")
            heard = signals.drifting(np.r_[np.zeros(213), -0.1 * sent], DRIFT_PPM)
            heard = signals.noisy(heard, SNR_DB, np.random.default_rng(seed))
            return Case(sent, heard, lambda times: ROOM_DELAY + DRIFT_PPM * 1e-6 * times)

        for name in ["response", "transponder", "rake"]:
            score(f"one path, {name}", on_one_path, None, "--estimator", name)

    def oscillators(self) -> None:
        kinds = [
            "lorenz",
            "lorenz-stenflo",
            "chua",
            "ikeda",
            "mackey-glass",
            "demo",
            "paper-forced",
        ]
        for scenario in kinds:
            typical = []
            for seed in SEEDS:
                sent = command.probe(scenario, "--set", f"seed={seed}")
                # A loudspeaker limits the peak, so a probe with more power has less noise.
                case = self.in_room(sent, seed, 20 * np.log10(sent.std() / 0.02))
                try:
                    found = command.estimate(case.sent, case.heard)
                except RuntimeError:
                    typical.append(np.inf)
                    continue
                errors = (found.delays - case.truth(found.times)) * MICROSECONDS
                typical.append(float(errors.std()))
            print(f"oscillator of {scenario}: scatter {spread(typical)} us", flush=True)

    def distances(self) -> None:
        def record(sent: Samples, metres: float, random: np.random.Generator) -> Samples:
            # The reverberation differs from place to place, and the devices add 7 ms.
            direct = self.room * (np.arange(len(self.room)) < 250)
            response = direct + np.roll(self.room - direct, random.integers(0, 200))
            heard = signals.ringing_device(signals.through(sent, response))
            delay = 0.007 + metres / SOUND_SPEED
            heard = signals.delayed(heard, lambda times: np.full_like(times, delay))
            return signals.noisy(heard, SNR_DB, random)[: len(sent)]

        errors, gcc_errors = [], []
        for seed in SEEDS:
            random = np.random.default_rng(seed)
            sent = command.probe("--set", f"seed={seed}")
            metres = {"near": 0.1, "far": random.uniform(0.3, 3)}
            gcc = {}
            for name, distance in metres.items():
                heard = record(sent, distance, random)
                signals.write(Path(f"{name}.wav"), np.c_[sent, heard])
                near = ROOM_DELAY + 0.007 + distance / SOUND_SPEED
                gcc[name] = np.median(signals.gcc_phat(sent, heard, np.arange(0.25, 10, 0.5), near))
            command.estimate_files("near.wav", out="near")
            far = command.estimate_files("far.wav", "--calibration", "near")
            truth = metres["far"] - metres["near"]
            errors.append(1e3 * abs(far.summary["range_m"] - truth))
            gcc_errors.append(1e3 * abs((gcc["far"] - gcc["near"]) * SOUND_SPEED - truth))
        print(
            f"two distances: off by {spread(errors)} mm: {verdict(max(errors) <= 1)}; "
            f"GCC-PHAT {spread(gcc_errors)}"
        )

    def loop(self) -> None:
        case = self.probed(1)
        speech = [self.data / f"speech_{end}.wav" for end in ("sent", "heard")]
        for name, first in [
            ("room", command.estimate(case.sent, case.heard)),
            ("speech", command.estimate_files(*speech, out="speech")),
        ]:
            played = Path(f"played-{name}")
            keys = ["--set", "record_samples=true", "--out", str(played), "--json"]
            run = json.loads(command.chaoslink("simulate", *first.run_command[2:], *keys))
            again = command.estimate_files(played, out="again")
            # A trace plays its first row at time 0.
            truth = np.interp(again.times, first.times - first.times[0], first.delays)
            errors = (again.delays - truth) * MICROSECONDS
            samples = np.load(played / "samples.npy", mmap_mode="r")
            sent, heard = samples["sent_signal_1"], np.nan_to_num(samples["heard_signal_2"])
            rate = len(sent) / (first.times[-1] - first.times[0])
            gcc = signals.gcc_phat(sent, heard, again.times, float(truth[0]), round(rate))
            gcc_errors = (gcc - truth) * MICROSECONDS
            print(
                f"loop, {name}: all off by {np.median(errors):.2f} us, and changes by "
                f"{np.ptp(errors):.2f} us; locked {again.summary['locked_share']:.0%}; GCC-PHAT "
                f"{np.median(gcc_errors):.2f} and {np.ptp(gcc_errors):.2f}; the rake was locked "
                f"{[node['locked_share'] for node in run['nodes']]}",
                flush=True,
            )

    def speed(self) -> None:
        for minutes, band in [(10, "300..8000"), (100, "300..8000"), (10, "100..20000")]:
            length = ["--length", f"{minutes}min", "--band", band]
            # This oscillator is the quickest to compute.
            command.chaoslink("probe", "lorenz", *length, "--out", "long.wav")
            effects = "gain -12 reverb 30 sinc 300-20000 pad 0.035 speed 0.9999 rate 48000".split()
            subprocess.run(["sox", "-V1", "long.wav", "heard.wav", *effects], check=True)
            cost = command.cost("estimate", "long.wav", "heard.wav", "--out", "long")
            found = command.read("long")
            times = 60 * minutes / cost.seconds
            errors = changes(found.delays - DRIFT_PPM * 1e-6 * found.times)
            print(
                f"{minutes} min of {band} Hz: {cost.seconds:.1f} s, {times:.0f} times faster than "
                f"it plays: {verdict(times >= 30)}; {cost.megabytes:.0f} MB; locked "
                f"{found.summary['locked_share']:.1%}, largest error {errors.max():.3g} us",
                flush=True,
            )


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    bench = Bench(Path(sys.argv[1]).resolve())
    parts = "speech rooms swings waveforms receivers distances loop oscillators speed".split()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part in sys.argv[2:] or parts:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
