import pathlib

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

import chaoslink

DATA = pathlib.Path(__file__).parents[3] / "shared" / "data"
ROOMS = sorted(DATA.glob("room_*.wav"))


class Tones:
    """Sends a few tones up to a tenth of the ticks' rate, which start from nothing."""

    def start(self, step):
        self.tick = 0
        return chaoslink.Output(0, 0, 0)

    def step(self, heard):
        self.tick += 1
        return chaoslink.Output(float(tones(self.tick)), 0, 0)


def tones(tick):
    rise = np.clip(tick / 200, 0, 1)
    waves = sum(np.sin(2 * np.pi * rate * tick) for rate in (0.0013, 0.011, 0.037))
    return waves * rise**3 * (10 - 15 * rise + 6 * rise**2)


def made_up_room():
    random = np.random.default_rng(1)
    response = random.normal(size=6000) * np.exp(-np.arange(6000) / 900) / 30
    response[:90] /= 10
    response[90] = 1
    wavfile.write("room.wav", 22050, response.astype(np.float32))
    return "room.wav"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("ticks_a_sample", [1, 1.5])
@pytest.mark.parametrize("file", [None, *ROOMS], ids=lambda it: it.name if it else "made up")
def test_an_impulse_response_is_scipys_convolution(file, ticks_a_sample):
    file = file or made_up_room()
    rate, response = wavfile.read(file)
    response = response.reshape(len(response), -1)[:, 0].astype(float)
    onset = int(np.argmax(abs(response)))
    delay = int(onset * ticks_a_sample) + 2000
    ticks = delay + int(len(response) * ticks_a_sample) + 3000
    settings = {
        "time_unit": 100 / (rate * ticks_a_sample),
        "duration": ticks / 100,
        "record_samples": True,
        "channel.noise": 0,
        "channel.delay": delay / 100,
        "channel.impulse_response": {"file": file, "onset": onset},
    }
    run = chaoslink.simulate("paper-agreement", settings, node1=Tones(), node2=Tones())
    heard = run.samples["heard_signal_2"][1:]

    # At twice the ticks' rate, every sample of the response falls on the grid.
    fine = np.zeros(int(2 * ticks_a_sample) * len(response))
    fine[:: int(2 * ticks_a_sample)] = response / response[onset]
    sent = tones(np.arange(2 * ticks + 1) / 2)
    lag = np.zeros(int(2 * (delay - onset * ticks_a_sample)))
    expected = np.concatenate([lag, signal.fftconvolve(sent, fine)])[2 : 2 * ticks + 1 : 2]
    assert np.max(abs(heard - expected)) < 1e-3 * np.std(expected)


def test_a_medium_from_python_has_the_digest_of_the_command():
    from conftest import summary_of

    settings = {
        "duration": 300,
        "channel.reflections": [{"delay": 2, "gain": 0.3}, {"delay": 5.5, "gain": "-6dB"}],
        "node.estimator": "rake",
    }
    run = chaoslink.simulate("paper-agreement", settings, out="run")
    assert summary_of("simulate", "run")["digest"] == run.summary["digest"]
    lists = [[], settings["channel.reflections"]]
    swept = chaoslink.sweep("paper-agreement", {"channel.reflections": lists}, settings)
    assert list(swept.table["digest"] == run.summary["digest"]) == [False, True]
