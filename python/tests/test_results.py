import doctest
import os
import signal
import subprocess
import sys
from datetime import timedelta
from os.path import getsize

import numpy as np
import pandas as pd
import pytest

import chaoslink
from conftest import command, eventually, summary_of


def test_the_package_docstring_holds():
    assert doctest.testmod(chaoslink) == (0, 3)


@pytest.mark.parametrize("name", ["demo", "ranging", "long-link"])
def test_a_run_equals_the_commands_and_writes_no_file(name):
    run = chaoslink.simulate(name, {"duration": 100, "channel.noise": np.float64(0.1)})
    assert os.listdir() == []
    given = summary_of("simulate", name, "--set=duration=100", "--set=channel.noise=0.1", "--out=a")
    assert {**run.summary, "wall_seconds": 0} == {**given, "wall_seconds": 0}
    stored = pd.read_csv("a/series.csv")
    for series in (run.series, chaoslink.open("a").series):
        pd.testing.assert_frame_equal(pd.DataFrame(series), stored)


def test_settings_of_every_type_arrive_and_text_stays_text(tmp_path):
    trace = tmp_path / 'a "b" \\ é.csv'
    trace.write_text("time (s),delay (ms)\n0,300\n10,310\n")
    delay = {"kind": "trace", "file": trace, "loop": True, "clamp": ("1ms", "305ms")}
    run = chaoslink.simulate("demo", {"duration": "20s", "channel": {"delay": delay}})
    assert run.series["delay_1"].max() == pytest.approx(0.305)


def test_bad_input_raises_the_commands_message():
    with pytest.raises(chaoslink.Error) as raised:
        chaoslink.simulate("demo", {"channel.dealy": 1})
    printed = command("simulate", "--set=channel.dealy=1").stderr
    assert printed.replace("--set", "`settings`") == f"error: {raised.value}\n"
    assert raised.value.run is None
    for call, cause in [
        (lambda: chaoslink.open("nowhere"), "holds no run"),
        (lambda: chaoslink.simulate("demo", {"seed": None}), "cannot hold a NoneType"),
        (lambda: chaoslink.sweep("demo", {"channel.dealy": [1]}), "did you mean `delay`"),
        (lambda: chaoslink.sweep("demo", {"seed": "1..2:x"}), "`vary`"),
        (lambda: chaoslink.start("nothing.toml"), "no such scenario file"),
    ]:
        with pytest.raises(chaoslink.Error, match=cause):
            call()


def test_a_delay_that_cannot_be_locked_on_warns():
    with pytest.warns(UserWarning, match="transponder"):
        chaoslink.simulate("demo", {"duration": 10, "channel.delay": 5})


def test_a_notebook_gets_the_report_in_a_frame():
    page = chaoslink.simulate("demo", {"duration": 10})._repr_html_()
    assert page.startswith("<iframe") and page.count("<") == 2 and "Summary" in page


def test_a_sweep_has_the_digest_of_each_run_and_opens_again():
    vary = {"channel.noise": np.array([0, 0.1]), "node.estimator": ["tracker", "transponder"]}
    sweep = chaoslink.sweep("demo", vary, {"duration": 50}, seeds=2, out="grid")
    last = pd.DataFrame(sweep.table).iloc[-1]
    settings = {key: last[key] for key in [*vary, "seed"]}
    digest = chaoslink.simulate("demo", {"duration": 50, **settings}).summary["digest"]
    assert len(sweep.summaries) == 8 and last["digest"] == sweep.summaries[-1]["digest"] == digest
    assert chaoslink.open("grid").summaries == sweep.summaries


def test_a_sweep_gives_text_back_as_it_was_written():
    sweep = chaoslink.sweep("demo", {"channel.amplitude": "-6dB,0dB"}, {"duration": 5})
    assert list(sweep.table["channel.amplitude"]) == ["-6dB", "0dB"]


def test_samples_show_the_delay_the_gain_and_the_erasures():
    channel = {"delay": 0.25, "amplitude": 0.5, "loss": 0.1}
    settings = {"duration": 20, "record_samples": True, "channel": channel}
    run = chaoslink.simulate("demo", settings)
    chaoslink.simulate("demo", settings, out="a")
    samples = np.load("a/samples.npy")
    assert samples.tobytes() == run.samples.tobytes() and len(samples) == 2001
    heard, sent = samples["heard_signal_2"][25:], samples["sent_signal_1"][:-25]
    arrived = ~np.isnan(heard)
    np.testing.assert_allclose(heard[arrived], 0.5 * sent[arrived], atol=1e-9)
    assert np.isnan(samples["heard_second_1"]).sum() == run.summary["nodes"][0]["erased"] + 1


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_endless_run_ends_on_a_signal_and_its_samples_open(how):
    settings = {"duration": "forever", "record_samples": True}
    # A shell's background jobs inherit an ignored SIGINT, which Python then leaves ignored.
    code = (
        "import chaoslink, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"chaoslink.simulate('demo', {settings}, out='a')"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as process:
        try:
            eventually(lambda: os.path.exists("a/samples.npy") and getsize("a/samples.npy") > 1e6)
            process.send_signal(how)
            # The run writes gigabytes a minute, so one that goes on must not be waited for.
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    run = chaoslink.open("a")
    assert len(run.samples) > 0
    if how == signal.SIGINT:
        assert b"KeyboardInterrupt" in said and run.summary["status"] == "stopped"


def test_a_run_ends_with_its_verdict(caplog):
    with pytest.warns(UserWarning, match="one-way outage"):
        run = chaoslink.simulate("demo", {"channel.to_node1.outage": True, "duration": 450})
    assert run.verdict == run.summary["verdict"]
    assert run.verdict[0].startswith("Node 2 was locked and wrong")
    assert run.summary["nodes"][1]["wrong_share"] > 0.9
    assert caplog.messages == run.verdict
    assert repr(run).endswith(run.verdict[-1] + ">")
    assert run.traffic is None


def test_a_time_may_be_a_timedelta_of_python_numpy_or_pandas():
    def digest(duration, delay):
        settings = {"time_unit": "100ms", "duration": duration, "channel.delay": delay}
        return chaoslink.simulate("demo", settings).summary["digest"]

    expected = digest("24s", "30ms")
    assert digest(timedelta(seconds=24), timedelta(milliseconds=30)) == expected
    assert digest(np.timedelta64(24, "s"), np.timedelta64(30_000_000, "ns")) == expected
    assert digest(pd.Timedelta("24s"), pd.Timedelta("30ms")) == expected
    for length in (timedelta(seconds=2), np.timedelta64(2_000_000_000, "ns")):
        assert len(chaoslink.probe(length=length, rate=48_000)) == 96_000
    delays = np.array([30, 40], "timedelta64[ms]")
    settings = {"time_unit": "100ms", "duration": 240}
    assert (
        chaoslink.sweep("demo", {"channel.delay": delays}, settings).table["digest"][0] == expected
    )
