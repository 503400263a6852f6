import json
import subprocess
import sys
import time

import pytest

# Only ends a test that hangs.
HANG_SECONDS = 1200


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments):
    line = [sys.executable, "-m", "chaoslink", *arguments]
    return subprocess.run(line, capture_output=True, text=True, timeout=HANG_SECONDS)


def summary_of(*arguments):
    return json.loads(command(*arguments, "--json").stdout)


def eventually(probe):
    until = time.monotonic() + HANG_SECONDS
    while not (found := probe()):
        assert time.monotonic() < until
        time.sleep(0.02)
    return found
