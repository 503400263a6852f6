"""Makes recordings with sox, ffmpeg and scipy, so that none passes through chaoslink's channel."""

import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, signal
from scipy.io import wavfile

Samples: TypeAlias = NDArray[np.float64]
Delay: TypeAlias = Callable[[Samples], Samples]

RATE = 48_000
BAND = (300, 8000)
SOUND_SPEED = 343.2

# Every recording has this root mean square, which leaves room for bursts 20 dB louder.
LEVEL = 0.02


def read(path: Path) -> Samples:
    with warnings.catch_warnings(action="ignore"):
        _, samples = wavfile.read(path)
    return np.asarray(samples / (32768 if samples.dtype == np.int16 else 1), np.float64)


def write(path: Path, samples: Samples, rate: int = RATE) -> Path:
    wavfile.write(path, rate, samples.astype(np.float32))
    return path


def sox(samples: Samples, *effects: str) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        source = write(Path(folder, "in.wav"), samples)
        result = Path(folder, "out.wav")
        subprocess.run(["sox", "-V1", source, result, *effects], check=True)
        return read(result)


def opus(samples: Samples) -> Samples:
    """Through the Opus codec at 32 kbit/s."""
    with tempfile.TemporaryDirectory() as folder:
        source = write(Path(folder, "in.wav"), samples)
        coded = Path(folder, "coded.opus")
        result = Path(folder, "out.wav")
        ffmpeg = ["ffmpeg", "-loglevel", "error", "-i"]
        subprocess.run([*ffmpeg, source, "-c:a", "libopus", "-b:a", "32k", coded], check=True)
        subprocess.run([*ffmpeg, coded, "-c:a", "pcm_f32le", result], check=True)
        return read(result)


def through(sent: Samples, response: Samples) -> Samples:
    """Through a response and a loudspeaker's band."""
    heard = signal.oaconvolve(sent, response)
    return sox(heard * LEVEL / heard.std(), "sinc", f"{BAND[0]}-{BAND[1]}")


def drifting(samples: Samples, ppm: float) -> Samples:
    return sox(samples, "speed", f"{1 - ppm * 1e-6:.9f}", "rate", "-v", str(RATE))


def delayed(samples: Samples, delay: Delay, rate: int = RATE) -> Samples:
    """What is heard at each time t, if it left at t − delay(t)."""
    oversampling = 8
    fine = signal.resample(samples, oversampling * len(samples))
    curve = interpolate.CubicSpline(np.arange(len(fine)) / (oversampling * rate), fine)
    times = np.arange(len(samples)) / rate
    return np.asarray(np.nan_to_num(curve(times - delay(times), extrapolate=False)))


def noisy(samples: Samples, snr_db: float, random: np.random.Generator) -> Samples:
    noise = random.normal(0, samples.std() * 10 ** (-snr_db / 20), len(samples))
    return samples + noise


def with_bursts(samples: Samples, random: np.random.Generator) -> Samples:
    """With eight bursts of noise in the band, 20 dB above the signal and 0.1 to 0.4 s long."""
    noise = sox(random.normal(0, LEVEL, len(samples)), "sinc", f"{BAND[0]}-{BAND[1]}")
    gate = np.zeros(len(samples))
    for start in random.integers(0, len(samples), 8):
        gate[start : start + int(random.uniform(0.1, 0.4) * RATE)] = 1
    return np.asarray(samples + gate * noise * 10 * samples.std() / noise.std())


def ringing_device(samples: Samples) -> Samples:
    """Through a loudspeaker that inverts, and rings at 3 kHz for several cycles."""
    resonance = signal.lfilter(*signal.iirpeak(3000, 4, fs=RATE), samples)
    return np.asarray(-(0.25 * samples + 2 * resonance))


def gcc_phat(
    sent: Samples,
    heard: Samples,
    times: Samples,
    near: float,
    rate: int = RATE,
    band: tuple[int, int] | None = BAND,
) -> Samples:
    """The delay in windows of 0.5 s around `times`, within 2 ms of the delay that it is `near`.

    It is told more than chaoslink is: the band, and roughly the delay. It keeps to the sign of
    the peak that most windows have.
    """
    window = rate // 2
    oversampling = 32
    shift = round(near * rate)
    padded_sent = np.pad(sent, 2 * window + abs(shift))
    padded_heard = np.pad(heard, 2 * window + abs(shift))
    frequencies = np.fft.rfftfreq(2 * window, 1 / rate)
    low, high = band or (0, rate)
    reach = round(0.002 * rate * oversampling)
    correlations = []
    for time in times:
        start = round(time * rate) - window // 2 + 2 * window + abs(shift)
        heard_spectrum = np.fft.rfft(padded_heard[start : start + window], 2 * window)
        sent_spectrum = np.fft.rfft(padded_sent[start - shift : start - shift + window], 2 * window)
        cross = heard_spectrum * sent_spectrum.conj()
        cross *= ((frequencies >= low) & (frequencies <= high)) / (abs(cross) + 1e-30)
        correlation = np.roll(np.fft.irfft(cross, 2 * window * oversampling), reach + 1)
        correlations.append(correlation[: 2 * reach + 1])
    polarity = 1 if np.median([row.max() + row.min() for row in correlations]) > 0 else -1
    delays = []
    for correlation in polarity * np.array(correlations):
        top = 1 + np.argmax(correlation[1:-1])
        before, peak, after = correlation[top - 1 : top + 2]
        place = top - reach - 1 + 0.5 * (before - after) / (before - 2 * peak + after - 1e-30)
        delays.append((shift + place / oversampling) / rate)
    return np.array(delays)
