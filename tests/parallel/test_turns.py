"""An interrupted benchmark leaves no suspended process."""

import signal
import subprocess
import sys

import psutil
import pytest
from commands import ROOT, wait_until


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "a command fails"])
def test_nothing_is_left(tmp_path, ending):
    fails = f"until [ -e {tmp_path}/fail ]; do sleep 0.05; done; exit 1"
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); from turns import *; "
        f"in_turns([Contender([['sh', '-c', {fails!r}]], 0.2), Contender([['sh', '-c', 'sleep 1000; true']], 0.2)])"
    )
    benchmark = psutil.Popen([sys.executable, "-c", script], cwd=ROOT / "benchmarks", stderr=subprocess.DEVNULL)

    def sleepers():
        try:
            return [each for each in benchmark.children(recursive=True) if "1000" in "".join(each.cmdline()[-1:])[:12]]
        except psutil.Error:
            return []

    started = wait_until(lambda: len(found := sleepers()) == 2 and found[1].status() == "stopped" and found)
    benchmark.send_signal(signal.Signals[ending]) if ending.startswith("SIG") else (tmp_path / "fail").touch()
    assert benchmark.wait(60) != 0

    def is_gone(process):
        try:
            return process.status() == "zombie"
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(is_gone, started)), 30)
