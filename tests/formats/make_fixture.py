"""Fills the folder of a new format from its job.toml. Usage: make_fixture.py FOLDER"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.output import Output
from hpc_lif.execution.prerequisites import Prerequisites
from hpc_lif.results.reader import opened
from hpc_lif.results.rows import Rows
from hpc_lif.simulation.controller import build
from hpc_lif.simulation.ending import segment_end
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import segments_of

CLAIMED = {"timing": np.array([0.0, 1000.0])}  # shows later that a checkpoint was used


def stop_halfway(job, finished, stopped):
    """Each run's last segment is under way, and any other is finished."""
    output, work = Output(load_job(job), Part(), stopped), Path(f"{stopped}.work")
    work.mkdir()
    lacking, checkpoints = output.claim(work, "serial", False, print, lambda: None), Checkpoints(work)
    with opened(finished) as file:
        for each in lacking:
            inputs = Prerequisites(output.plan, finished, [each]).inputs(
                each, lambda model, *row: Rows(file[model]).read(*row)
            )
            *others, last = segments_of(each)
            for task in others:
                end = segment_end(build(each.planned.run, task.segment, inputs).run())
                checkpoints.save("segment", task.name, end | CLAIMED)
            simulation = build(each.planned.run, last.segment, inputs)
            while simulation.clock.block < 16:
                simulation.advance()
            checkpoints.save("running", last.name, simulation.dump() | CLAIMED)


if __name__ == "__main__":
    folder, command = Path(sys.argv[1]), [sys.executable, "-m", "hpc_lif"]
    with tempfile.TemporaryDirectory() as scratch:
        finished = Path(scratch, "finished.h5")
        subprocess.run([*command, "run", folder / "job.toml", "-o", finished], check=True)
        (folder / "summary.json").write_bytes(subprocess.check_output([*command, "summary", finished, "--json"]))
        stop_halfway(folder / "job.toml", finished, Path(scratch, "stopped.h5"))
        with tarfile.open(folder / "files.tar.gz", "w:gz") as archive:
            for path in sorted(Path(scratch).iterdir()):
                archive.add(path, path.name)
