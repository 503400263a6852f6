import multiprocessing
import os
import socket
import subprocess
import sys
from datetime import timedelta

import pytest

import chaoslink
from conftest import eventually, summary_of

ENDLESS = {"duration": "forever"}


def processes_in(folder):
    """Every process whose working folder this is, apart from this one."""
    found = []
    for name in filter(str.isdigit, os.listdir("/proc")):
        try:
            if os.readlink(f"/proc/{name}/cwd") == str(folder) and int(name) != os.getpid():
                found.append(name)
        except OSError:
            continue
    return found


def test_the_command_runs_with_its_children_whatever_the_folder_holds(tmp_path):
    (tmp_path / "json.py").write_text("raise SystemExit('shadowed')")
    script = os.path.join(os.path.dirname(sys.executable), "chaoslink")
    line = [script, "run", "--set=duration=20", "--control=127.0.0.1:0", "--out=a"]
    subprocess.run(line, check=True)
    expected = chaoslink.simulate("demo", {"duration": 20}).summary["digest"]
    assert chaoslink.open("a").summary["digest"] == expected


def test_a_live_run_is_steered_and_replays():
    with chaoslink.start("demo", ENDLESS, out="a") as live:
        eventually(lambda: live.status()["time"] > 0)
        assert live.pause()["state"] == "paused"
        accepted = live.set({"channel.delay": "400ms"}, over=1)
        with pytest.raises(chaoslink.Error, match="cannot change during a run"):
            live.set({"step": 0.1})
        live.resume()
        eventually(lambda: live.status()["time"] > accepted["time"] + 2)
    assert live.result.summary["status"] == "stopped" and live.result.series["delay_1"][-1] == 0.4
    assert summary_of("simulate", "a")["digest"] == live.result.summary["digest"]
    with pytest.raises(chaoslink.Error, match="has ended"):
        live.status()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_no_process_is_left_after_an_exception_or_a_kill(tmp_path):
    with pytest.raises(KeyError), chaoslink.start("demo", ENDLESS):
        eventually(lambda: len(processes_in(tmp_path)) == 4)
        raise KeyError
    assert processes_in(tmp_path) == os.listdir() == []

    code = f"import chaoslink; live = chaoslink.start('demo', {ENDLESS}, out='a'); live.wait()"
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        try:
            eventually(lambda: len(processes_in(tmp_path)) == 5)
        finally:
            process.kill()
    eventually(lambda: not processes_in(tmp_path))
    assert chaoslink.open("a").summary["status"] == "stopped"


def test_a_run_stops_in_order_while_forked_processes_hold_its_pipe():
    with chaoslink.start("demo", {"duration": "forever"}) as live:
        eventually(lambda: live.status()["time"] > 0)
        with multiprocessing.get_context("fork").Pool(1):
            assert live.stop().summary["status"] == "stopped"


def test_an_argument_that_another_needs_is_named():
    with pytest.raises(chaoslink.Error, match="not provided: `listen`"):
        chaoslink.start(remote=["node2"])


def test_a_run_listens_where_it_is_told_and_takes_a_timedelta():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    settings = {"duration": "forever", "time_unit": "100ms"}
    with chaoslink.start("demo", settings, control=port) as live:
        assert live.control == f"127.0.0.1:{port}"
        accepted = live.set(
            {"channel.delay": timedelta(milliseconds=40)}, for_=timedelta(seconds=2)
        )
        assert accepted["values"]["channel.to_node1.delay"] == "0.04s"
        with pytest.raises(chaoslink.Error, match=str(port)):
            chaoslink.start("demo", control=("127.0.0.1", port))
