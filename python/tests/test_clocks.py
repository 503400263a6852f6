import pathlib
import pickle
import runpy

import allantools
import numpy as np
import pytest

import chaoslink
from chaoslink import Output

EXAMPLE = pathlib.Path(__file__).resolve().parents[2] / "examples" / "python" / "two_way_time.py"


def test_the_statistics_of_a_run_are_those_of_allantools():
    settings = {"duration": 3001, "record_every": 0.5, "time_unit": "250ms"}
    series = chaoslink.simulate("clocks", settings, out="a").series
    half = slice(len(series["t"]) // 2, None)
    offset = series["clock_offset"][half]
    error = series["clock_offset_estimate"][half] - offset
    table = np.genfromtxt("a/clock_stability.csv", delimiter=",", names=True)
    assert len(table) == 10
    for column, statistic, phase in [
        ("allan_deviation", allantools.oadev, offset),
        ("time_deviation", allantools.tdev, error),
        ("mtie", allantools.mtie, error),
    ]:
        taus, expected, *_ = statistic(phase, rate=2, data_type="phase", taus=table["tau"])
        assert list(taus) == list(table["tau"])
        assert table[column] == pytest.approx(expected, rel=1e-7, abs=0)


def test_the_conventional_example_reads_its_clocks_and_is_scored_like_the_built_in():
    example = runpy.run_path(str(EXAMPLE))
    nodes = {"node1": example["Leader"](), "node2": example["Follower"](1e-6, 1e-8)}
    settings = {"duration": 1500, "node2.clock_skew_ppm": -300, "timeout": "20min"}
    node = chaoslink.simulate("clocks", settings, **nodes).summary["nodes"][1]
    assert node["clock_offset_error"] < 3e-4
    assert node["clock_skew_error_ppm"] < 1


def test_a_fault_in_reading_the_clock_fails_the_run():
    class Broken:
        def on_clock_reading(self, reading):
            assert reading < 3.5

        def start(self, step):
            return Output(0, 0, 0)

        step = start

    with pytest.raises(chaoslink.Error, match=r"(?s)node2 failed at tick 50.*AssertionError"):
        chaoslink.simulate("clocks", {"timeout": "20min"}, node2=Broken())


def test_an_output_keeps_its_estimates_of_the_clock():
    output = pickle.loads(pickle.dumps(Output(1, 2, 3, clock_offset_estimate=-4)))
    assert repr(output) == "Output(1.0, 2.0, 3.0, 1.0, False, clock_offset_estimate=-4.0)"
    assert output.clock_skew_ppm_estimate is None
