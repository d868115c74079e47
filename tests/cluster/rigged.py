"""`hpc-lif`, with controls for tests. Files in the current folder switch them on, and no number changes.

slow    each stretch of a simulation waits this many seconds, and uses no processor for it
hold    no task gets further than a share of its length, and it writes checkpoints there; a second number: only
        those with this many neurons
deadly  a task with this many neurons kills its rank; "all" after the number kills the whole step
linger  this rank takes its time to exit
unborn  this rank dies before it starts MPI
"""

import importlib.abc
import importlib.util
import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def control(name):
    try:
        return Path(name).read_text().split()
    except FileNotFoundError:
        return []


def rig(simulation_class):
    advance = simulation_class.advance

    def rigged_advance(self):
        neurons = str(len(self.engine.potentials()))
        if (deadly := control("deadly"))[:1] == [neurons]:
            if "all" in deadly:
                subprocess.run(["scancel", "--signal=KILL", "{SLURM_JOB_ID}.{SLURM_STEP_ID}".format_map(os.environ)])
                time.sleep(60)
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(sum(map(float, control("slow"))))
        if (hold := control("hold")) and self.share_done >= float(hold[0]) and hold[1:] in ([], [neurons]):
            return time.sleep(0.1)
        return advance(self)

    simulation_class.advance = rigged_advance


class AfterImport(importlib.abc.MetaPathFinder):
    """So that the program starts in its own order: signals, MPI, and only then numba."""

    def find_spec(self, name, path, target=None):
        if name != "hpc_lif.simulation.controller":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        execute = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (execute(module), rig(module.Simulation))
        return spec


if __name__ == "__main__":
    sys.path.pop(0)
    sys.meta_path.insert(0, AfterImport())
    rank = os.environ.get("SLURM_PROCID") or os.environ.get("PMI_RANK")
    if sys.argv[1] == "run" and rank in control("unborn"):
        os.kill(os.getpid(), signal.SIGKILL)
    if sys.argv[1] == "run" and rank in control("linger"):
        import ctypes

        # At the very end, when Python has given up its signal handlers and MPI has been left.
        libc = ctypes.CDLL(None)
        libc.__cxa_atexit(libc.sleep, ctypes.c_void_p(3), None)
    from hpc_lif.cli import main

    sys.exit(main())
