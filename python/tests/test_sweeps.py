import functools
import os
import pathlib
import re
import signal

import pytest

import chaoslink

SHORT = {"duration": 20}
NOISES = {"channel.noise": [0.1, 1]}


class Smoother:
    """Its output depends on all that it has heard, so a node that is used twice would show."""

    def __init__(self, weight=0.1):
        self.weight, self.mean = weight, 0.0

    def start(self, step):
        return chaoslink.Output(self.mean, 0, 0.3)

    def step(self, heard):
        self.mean += self.weight * (heard[0] - self.mean)
        return chaoslink.Output(self.mean, 0, 0.3)


class Fragile(Smoother):
    """Fails on a large sample, as `how` says, unless a file says that it has been mended."""

    def __init__(self, how):
        super().__init__()
        self.how = how

    def step(self, heard):
        if abs(heard[0]) > 1000 and not os.path.exists("mended"):
            if self.how == "exit":
                os._exit(7)
            raise ValueError("too loud")
        return super().step(heard)


def test_workers_that_are_spawned_as_on_macos_and_windows_give_the_same_rows(monkeypatch):
    def digests(node):
        return list(chaoslink.sweep("demo", NOISES, SHORT, node1=node, node2=node).table["digest"])

    forked = digests(Smoother)
    monkeypatch.setattr("chaoslink._pool.FORKS", False)
    assert digests(Smoother) == forked
    with pytest.raises(chaoslink.Error, match="top level of a module"):
        digests(lambda: Smoother())


def test_each_row_has_the_digest_that_simulate_gives():
    swept = chaoslink.sweep("demo", NOISES, SHORT, seeds=2, node1=Smoother, node2=Smoother)
    table = swept.table
    assert list(table["seed"]) == [1, 2, 1, 2] and swept._repr_svg_().startswith("<svg")
    for noise, seed, digest in zip(
        table["channel.noise"], table["seed"], table["digest"], strict=True
    ):
        settings = {**SHORT, "channel.noise": noise, "seed": seed}
        run = chaoslink.simulate("demo", settings, node1=Smoother(), node2=Smoother())
        assert run.summary["digest"] == digest


@pytest.mark.parametrize(("how", "cause"), [("raise", "too loud"), ("exit", "ended with code 7")])
def test_a_node_that_fails_marks_its_row_and_resuming_makes_only_that_run(how, cause):
    def sweep():
        vary, node = {"channel.noise": [0.1, 900, 0.2]}, functools.partial(Fragile, how)
        return chaoslink.sweep("demo", vary, SHORT, node2=node, out="grid", jobs=1).table

    table = sweep()
    assert list(table["status"]) == ["completed", "failed", "completed"]
    assert cause in table["cause"][1]
    open("mended", "w").close()
    assert list(sweep()["status"]) == ["completed"] * 3
    with open("grid/runs-1-of-1.jsonl") as journal:
        assert len(journal.readlines()) == 4
    assert len(chaoslink.open("grid").summaries) == 3


def test_a_folder_keeps_to_its_nodes_and_an_instance_is_refused():
    chaoslink.sweep("demo", NOISES, SHORT, node1=Smoother, out="grid")
    with pytest.raises(chaoslink.Error, match=r"its nodes are \[Smoother \w+\].*another `out`"):
        chaoslink.sweep("demo", NOISES, SHORT, node1=functools.partial(Smoother, 0.5), out="grid")
    with pytest.raises(chaoslink.Error, match="node1: a sweep needs a new node for each run"):
        chaoslink.sweep("demo", NOISES, SHORT, node1=Smoother())
    assert "a node could not be made" in chaoslink.sweep("demo", node1=Fragile).table["cause"][0]


def test_a_folder_knows_a_function_by_its_code_and_its_values():
    def sweep(factory):
        return chaoslink.sweep("demo", None, SHORT, node1=factory, out="grid")

    def with_weight(weight):
        return lambda: Smoother(weight)

    sweep(with_weight(0.3))
    sweep(with_weight(0.3))
    for other in [with_weight(0.5), lambda: Smoother(0.3)]:
        with pytest.raises(chaoslink.Error, match="holds another sweep"):
            sweep(other)


def test_a_folder_refuses_a_class_whose_code_has_changed():
    def sweep(signal):
        source = f"def step(self, heard): return chaoslink.Output({signal}, 0, 0)"
        exec(source, globals(), members := {})
        node = type("Edited", (Smoother,), members)
        return chaoslink.sweep("demo", None, SHORT, node1=node, out="grid")

    assert sweep(1).summaries == sweep(1).summaries
    with pytest.raises(chaoslink.Error, match="holds another sweep"):
        sweep(2)


def test_the_scenario_is_read_once():
    def spoiling():
        pathlib.Path("link.toml").write_text("not TOML")
        return Smoother()

    pathlib.Path("link.toml").write_text("duration = 5")
    table = chaoslink.sweep("link.toml", seeds=3, node1=spoiling, jobs=1).table
    assert list(table["status"]) == ["completed"] * 3


def test_a_node_that_hangs_with_the_gil_marks_its_row():
    class Stuck(Smoother):
        def step(self, heard):
            re.match("(a+)+b", "a" * 99)

    table = chaoslink.sweep("demo", None, {**SHORT, "timeout": "1s"}, node1=Stuck).table
    assert list(table["status"]) == ["failed"] and "timeout" in table["cause"][0]


def test_a_worker_that_is_suspended_marks_its_row():
    class Suspended(Smoother):
        def step(self, heard):
            if abs(heard[0]) > 1000:
                os.kill(os.getpid(), signal.SIGSTOP)
            return super().step(heard)

    vary, settings = {"channel.noise": [900, 0.1]}, {**SHORT, "timeout": "1s"}
    table = chaoslink.sweep("demo", vary, settings, node1=Suspended, jobs=1).table
    assert list(table["status"]) == ["failed", "completed"] and "suspended" in table["cause"][0]


def test_the_child_of_a_dead_worker_holds_up_neither_the_sweep_nor_its_resuming():
    ending, alive = os.pipe()

    def leaving_a_child():
        if os.fork() == 0:
            os.close(alive)
            os.read(ending, 1)
        os._exit(7)

    try:
        for _ in range(2):
            table = chaoslink.sweep("demo", None, SHORT, node1=leaving_a_child, out="grid").table
            assert "ended with code 7" in table["cause"][0]
    finally:
        os.close(alive)
        os.close(ending)


@pytest.mark.parametrize("node", [None, Smoother])
def test_the_table_has_texts_as_they_were_given(node):
    levels = ["-10dB", "2.5 dB"]
    table = chaoslink.sweep("demo", {"channel.amplitude": levels}, SHORT, node1=node).table
    assert list(table["channel.amplitude"]) == levels
