"""Files of every released format must open, whole. Add a folder for a new format; never rewrite an old one.

Each folder has a job, its result with that result's summary, and the job stopped with a checkpoint of each kind.
make_fixture.py makes them.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import SERIAL, here, summary

import hpc_lif
from hpc_lif.execution.checkpoints import FORMAT_VERSION as CHECKPOINT_VERSION
from hpc_lif.results.layout import FORMAT_VERSION

HERE = Path(__file__).parent
FORMATS = sorted(path.name for path in HERE.glob("format-*"))


@pytest.fixture(params=FORMATS)
def stored(request, tmp_path):
    shutil.unpack_archive(HERE / request.param / "files.tar.gz", tmp_path, filter="data")
    return Path(shutil.copytree(HERE / request.param, tmp_path, dirs_exist_ok=True))


def test_todays_format_has_a_fixture():
    assert (HERE / f"format-{max(FORMAT_VERSION, CHECKPOINT_VERSION)}").is_dir()


def test_a_stored_result_opens_whole(stored):
    for now, then in zip(
        summary(stored / "finished.h5"), json.loads((stored / "summary.json").read_text()), strict=True
    ):
        assert {key: now[key] for key in then} == then
    tree = hpc_lif.open_results(stored / "finished.h5").compute()
    assert all(node["isi_count"].sum() > 0 for node in tree.children.values())
    assert (tree["network"]["grid_count"] if "network" in tree else tree["circuit"]["population_rate"]).sum() > 0
    assert here("analyze", stored / "finished.h5", "-o", stored / "report").returncode == 0


def test_a_stored_run_continues_from_its_checkpoints(stored):
    done = SERIAL.call("run", stored / "job.toml", "-o", stored / "stopped.h5")
    assert done.returncode == 0, done.stderr
    # Another processor rounds differently, but the runs are too short for chaos to make much of that.
    for now, then in zip(summary(stored / "stopped.h5"), summary(stored / "finished.h5"), strict=True):
        assert now["mean_isi"] == pytest.approx(then["mean_isi"], rel=1e-4)
        method = next(iter(then["lyapunov"]))
        assert now["lyapunov"][method] == pytest.approx(then["lyapunov"][method], abs=1e-2)
    # The stored checkpoints claim 1000 s of running, which a run from scratch would not have.
    seconds = [node["seconds"].values for node in hpc_lif.open_results(stored / "stopped.h5").children.values()]
    assert np.concatenate(seconds).min() > 1000


@pytest.mark.slow
@pytest.mark.parametrize("stored", [name for name in FORMATS if name != "format-1"], indirect=True)
def test_a_stored_result_goes_on_from_its_end_states(stored):
    done = SERIAL.call(
        "run", stored / "job.toml", "-o", stored / "finished.h5", "--extend", "--set=network.duration=48"
    )
    assert done.returncode == 0, done.stderr
    tree = hpc_lif.open_results(stored / "finished.h5")
    assert set(tree["network" if "network" in tree else "circuit"]["lengths"].values) == {"[24.0, 48.0]"}
