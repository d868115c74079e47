import signal
import subprocess
import sys
import time

import psutil
import pytest
from commands import ROOT

PROGRAM = """
from turns import Contender, in_turns
in_turns([Contender([["sh", "-c", "sleep 60 & wait"]], 0.1)] * 3)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_benchmark_leaves_no_suspended_process(number):
    # A shell's background jobs ignore SIGINT, and so would the program.
    line = [sys.executable, "-c", f"import signal; signal.signal(2, signal.default_int_handler){PROGRAM}"]
    benchmark, deadline = psutil.Popen(line, cwd=ROOT / "benchmarks", stderr=subprocess.DEVNULL), time.monotonic() + 30
    while len(family := benchmark.children(recursive=True)) < 6 and time.monotonic() < deadline:
        time.sleep(0.05)
    while not any(each.status() == psutil.STATUS_STOPPED for each in family):
        assert time.monotonic() < deadline
    benchmark.send_signal(number)
    assert benchmark.wait(30)
    _, alive = psutil.wait_procs(family, 1)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
