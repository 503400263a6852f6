import copy
import math
import pathlib
import pickle
import runpy
import socket
import subprocess
import sys
import time

import pytest

import chaoslink
from chaoslink import Output
from conftest import summary_of

EXAMPLES = pathlib.Path(__file__).resolve().parents[2] / "examples" / "python"
LINK = {"duration": 20, "channel.noise": 0.01, "channel.loss": 0.05, "timeout": "20min"}


class Relay:
    """Sends a sine and relays what it hears. At tick 1000 it returns what `fault` does."""

    def __init__(self, fault=None):
        self.fault, self.heard = fault, []

    def start(self, step):
        return Output(0, 0, 0)

    def step(self, heard):
        self.heard.append(heard)
        if self.fault and len(self.heard) == 1000:
            return self.fault()
        return Output(math.sin(0.01 * len(self.heard)), heard[0] if heard else 0, 0.25, locked=True)


def test_it_is_called_once_a_tick_with_what_the_record_says_it_heard():
    node = Relay()
    run = chaoslink.simulate("demo", {**LINK, "record_samples": True}, node2=node, out="a")
    recorded = run.samples[["heard_signal_2", "heard_second_2"]][1:].tolist()
    assert node.heard == [None if math.isnan(it[0]) else it for it in recorded]
    assert run.summary["nodes"][1]["delay_error"] == pytest.approx(0.05)
    assert summary_of("simulate", "a")["digest"] == run.summary["digest"]


def spin():
    while True:
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: 1 / 0, r"(?s)node1 failed at tick 1000: Traceback.*test_nodes.py.*ZeroDivision"),
        (lambda: Output(0, 0, math.inf), "node1 failed at tick 1000: its delay_estimate is inf"),
        (lambda: (0, 0, 0), "it returned a tuple"),
        (spin, r"(?s)node1 hangs at tick 1000.*in spin"),
    ],
)
def test_a_fault_fails_the_run_and_keeps_the_record(fault, cause):
    settings = {**LINK, "timeout": "2s"} if fault is spin else LINK
    with pytest.raises(chaoslink.Error, match=cause) as raised:
        chaoslink.simulate("demo", settings, node1=Relay(fault), out="a")
    assert chaoslink.open("a").summary == raised.value.run.summary
    assert raised.value.run.series["t"][-1] > 7


def test_what_is_no_node_is_refused():
    for node, cause in [(Relay, "give an instance"), (object(), "needs the methods")]:
        with pytest.raises(chaoslink.Error, match=cause):
            chaoslink.simulate(node1=node)
    with pytest.raises(chaoslink.Error, match="one object"):
        chaoslink.simulate(node1=(shared := Relay()), node2=shared)


def waiting_for_node2():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    return chaoslink.start("demo", LINK, listen=address, remote=["node2"], token_file="t"), address


def test_over_udp_it_gives_the_digest_that_it_gives_in_simulate():
    live, address = waiting_for_node2()
    with live:
        chaoslink.join(address, id=2, node=Relay(), token_file="t")
        digest = live.wait().summary["digest"]
    assert digest == chaoslink.simulate("demo", LINK, node2=Relay()).summary["digest"]


def test_over_udp_its_traceback_reaches_the_run():
    live, address = waiting_for_node2()
    with live:
        with pytest.raises(chaoslink.Error, match="ZeroDivisionError"):
            chaoslink.join(address, id=2, node=Relay(lambda: 1 / 0), token_file="t")
        with pytest.raises(chaoslink.Error, match=r"(?s)node2.*test_nodes.py.*ZeroDivisionError"):
            live.wait()


def test_the_papers_law_in_python_is_within_five_percent_of_the_built_in():
    errors = runpy.run_path(EXAMPLES / "agreement.py")["compare"]()
    assert errors["Python"] == pytest.approx(errors["built-in"], rel=0.05)


def test_the_pseudo_noise_ranger_locks():
    ranger = runpy.run_path(EXAMPLES / "pseudo_noise.py")["PseudoNoise"]
    settings = {"duration": 1500, "channel.noise": 0.066}
    nodes = {f"node{id}": ranger(seed=id, chip=1.6, bandwidth=0.016) for id in (1, 2)}
    run = chaoslink.simulate("paper-agreement", settings, **nodes)
    assert run.summary["nodes"][0]["delay_error"] < 3e-4


def test_an_output_can_be_pickled_and_copied():
    output = chaoslink.Output(1, 2, 3, 4, True)
    assert repr(pickle.loads(pickle.dumps(output))) == repr(copy.deepcopy(output)) == repr(output)


def test_python_can_exit_while_a_daemon_thread_simulates():
    code = """
import threading, chaoslink
begun = threading.Event()
class Node:
    def start(self, step): return chaoslink.Output(0, 0, 0)
    def step(self, heard): begun.set(); return chaoslink.Output(0, 0, 0)
work = lambda: chaoslink.simulate("demo", {"duration": 1e9, "record_every": 1e6}, node1=Node())
threading.Thread(target=work, daemon=True).start()
begun.wait()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0 and "panicked" not in done.stderr, done.stderr


def test_errors_name_arguments_and_not_flags():
    for call in [
        lambda: chaoslink.simulate("demo", {"channel.noise": -1}),
        lambda: chaoslink.sweep("demo", {"channel.noise": [-1]}),
        lambda: chaoslink.start("demo", speed=-1),
    ]:
        with pytest.raises(chaoslink.Error, match="`(settings|vary|speed)`") as error:
            call()
        assert "--" not in str(error.value)
