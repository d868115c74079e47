"""A user's folder on the test cluster: the shipped templates with site.sh filled in, a job, and its campaign."""

import json
import re
import shlex
import signal
from pathlib import Path

from commands import SMALL, here, stack_for

from slurm import ENDED, until

FLAVOURS = {"serial": "pmi2", "mpio": "pmix"}  # MPICH with h5py from PyPI, and Open MPI with parallel HDF5
PATIENCE = 10
TWO_HOSTS = ("--nodes=2", "--ntasks=3", "--ntasks-per-node=2")  # ranks 0 and 1 on the first
# Tasks of many stretches, with a dependency, and a few that end early.
JOB = (
    """
[network]
neurons = [40, 41]
realizations = 2
transient_time = 10
duration = 150
lyapunov = "ledm"
[surrogate]
noise = "ou"
neurons = 20
segments = 2
duration = 100
"""
    + SMALL
)


class Site:
    def __init__(self, slurm, folder, writer="serial", job=JOB, patience=PATIENCE, name="job"):
        self.slurm, self.folder = slurm, folder
        self.job, self.output = folder / f"{name}.toml", folder / f"{name}.h5"
        self.job.write_text(job)
        self.flavour, self.program = FLAVOURS[writer], folder / "bin/hpc-lif"
        self.program.parent.mkdir()
        line = shlex.join(map(str, (stack_for(writer).python, Path(__file__).with_name("rigged.py"))))
        self.program.write_text(
            f'#!/bin/sh\nPYTHONPATH={shlex.quote(str(Path(__file__).parents[2]))} exec {line} "$@"\n'
        )
        self.program.chmod(0o755)
        here("examples", folder)
        self.edit("PARTITION=\n", "PARTITION=testing\n")
        self.edit("FLAVOUR=pmix", f"FLAVOUR={self.flavour}")
        self.edit("    :\n", f"    PATH={shlex.quote(str(self.program.parent))}:$PATH\n    {self._mpi_settings()}\n")
        self.edit("# export HPC_LIF_PATIENCE=30", f"export HPC_LIF_PATIENCE={patience}")

    def edit(self, old, new):
        settings = self.folder / "slurm/site.sh"
        assert old in settings.read_text()
        settings.write_text(settings.read_text().replace(old, new))

    def control(self, name, value=None):
        """See rigged.py. None switches it off."""
        draft = self.folder / "control"
        draft.write_text("" if value is None else str(value))
        draft.replace(self.folder / name)

    def submit(self, *arguments):
        """The numbers of the campaign and of its analysis."""
        self.number, report = re.findall(r"\d+", self.slurm("bash", "slurm/submit.sh", *arguments, cwd=self.folder))
        return self.number, report

    def start(self, *flags, size=TWO_HOSTS):
        """Without an analysis."""
        line = ("sbatch", "--parsable", "--partition=testing", *size, "slurm/run.sbatch", self.job, self.output)
        self.number = self.slurm(*line, *flags, cwd=self.folder).strip()

    def srun(self, *words, size=TWO_HOSTS):
        """Without the templates."""
        launcher = ("srun", "--partition=testing", f"--mpi={self.flavour}", *size)
        return self.slurm.attempt("env", f"HPC_LIF_PATIENCE={PATIENCE}", *launcher, *words, cwd=self.folder)

    def inflict(self, fault, rank):
        host, process = self.slurm.ranks()[rank]
        if fault in ("kill", "freeze"):
            process.send_signal(signal.SIGKILL if fault == "kill" else signal.SIGSTOP)
        else:
            (self.slurm.hosts.crash if fault == "crash" else self.slurm.hosts.cut_off)(host)
        return host

    def heartbeat(self):
        try:
            return json.loads((self.folder / f"{self.output.name}.work/progress.json").read_text())
        except FileNotFoundError:
            return {}

    def checkpoints(self):
        return sorted(self.folder.glob("*.work/running-*.npz"))

    def until(self, condition, seconds=400):
        return until(condition, seconds, lambda: self.log() + self.slurm.logs())

    def finish(self, number=None, seconds=600):
        self.until(lambda: self.slurm.job(number or self.number)["JobState"] in ENDED, seconds)
        return self.slurm.job(number or self.number)["JobState"]

    def requeues(self):
        return int(self.slurm.job(self.number)["Restarts"])

    def log(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("slurm-*.out")))

    def _mpi_settings(self):
        """A job with --export=NONE does not inherit them."""
        names = ("OMPI_", "HPC_LIF_CACHE", "HOME", "OPENBLAS_")
        settings = self.slurm.hosts.environment.items()
        return "export " + " ".join(f"{key}={shlex.quote(value)}" for key, value in settings if key.startswith(names))
