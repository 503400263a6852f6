import json
import multiprocessing

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.io import wavfile

import chaoslink
from conftest import HANG_SECONDS, command, summary_of

RATE = 16_000


def recorded(sent, delay):
    """Inverted, through a band and an echo, so many samples late, and in noise."""
    response = np.zeros(400)
    response[[delay, delay + 90]] = -0.5, 0.2
    heard = signal.fftconvolve(sent, response)[: len(sent)]
    return heard + np.random.default_rng(delay).normal(0, 0.01, len(sent))


def test_the_probe_is_the_commands():
    command("probe", "lorenz", "--set", "seed=3", "--length", "0.5", "--band", "500..4000")
    rate, written = wavfile.read("probe.wav")
    samples = chaoslink.probe("lorenz", {"seed": 3}, length=0.5, band=(500, 4000))
    assert rate == 48_000
    assert abs(samples * 32768 - written).max() < 0.51


def test_an_estimate_is_the_commands_and_pandas_reads_its_table():
    sent = chaoslink.probe(rate=RATE, length=2)
    heard = recorded(sent, 100)
    found = chaoslink.estimate(sent, heard, RATE, out="python")
    assert found.summary["delay_s"] == pytest.approx(100 / RATE, abs=1e-6)
    assert found.response[found.summary["onset"]] < -0.4
    assert found.response_rate == RATE
    assert "Spectra" in found._repr_html_()
    table = pd.read_csv("python/delay.csv")
    pd.testing.assert_frame_equal(pd.DataFrame(found.series), table, rtol=5e-3, atol=0)

    np.save("both.npy", np.c_[sent, heard])
    by_command = summary_of("estimate", "both.npy", "--rate", str(RATE))
    assert by_command["delay_s"] == pytest.approx(found.summary["delay_s"], abs=1e-12)
    with open("python/summary.json") as file:
        assert json.load(file) == found.summary


def test_a_calibration_is_an_estimate_or_its_folder():
    sent = chaoslink.probe(rate=RATE, length=2)
    near = chaoslink.estimate(sent, recorded(sent, 100), RATE, out="near")
    far = (recorded(sent, 180) * 32767).astype(np.int16)
    for calibration in (near, "near"):
        found = chaoslink.estimate(sent, far, RATE, calibration=calibration, wave_speed=1500)
        assert found.summary["range_m"] == pytest.approx(1500 * 80 / RATE, abs=1e-3)


def test_no_lock_is_a_warning_and_bad_input_an_error():
    sent = chaoslink.probe(rate=RATE, length=1)
    with pytest.warns(UserWarning, match="no lock: the heard signal is silent"):
        found = chaoslink.estimate(sent, np.zeros(RATE), RATE)
    assert found.summary["locked_share"] == 0
    assert len(found.series["delay_s"]) == len(found.response) == 0
    for heard, options, message in [
        (np.c_[sent, sent], {}, "give one channel"),
        (sent * 1j, {}, "real numbers"),
        ([], {}, "no samples"),
        (sent, {"heard_rate": 0}, "its rate is 0"),
        (sent, {"every": 9}, "`every` must be"),
        (sent, {"estimator": "tracker"}, "response, transponder, rake"),
    ]:
        with pytest.raises(chaoslink.Error, match=message):
            chaoslink.estimate(sent, heard, RATE, **options)


def delay_of(samples):
    sent = chaoslink.probe(rate=RATE, length=1)
    return round(chaoslink.estimate(sent, recorded(sent, samples), RATE).summary["delay_s"] * RATE)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_estimates_after_its_parent_has():
    assert delay_of(50) == 50
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(delay_of, [70]).get(HANG_SECONDS) == 70
