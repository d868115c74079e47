import csv
import io
import json
import os
import pty
import shutil
import subprocess
import time

import dask.array
import h5py
import pytest
import xarray as xr
from commands import MIXED, ROOT, SERIAL, SMALL, here, run_job, status, summary, write_job

import hpc_lif
from hpc_lif.execution.work_folder import WorkFolder

FIXED_KEYS = "model neurons a g alpha realization status message mean_isi period sigma_e tau_d lyapunov lyapunov_error"


def test_the_file_describes_itself(undisturbed):
    tree = hpc_lif.open_results(undisturbed)
    assert set(tree.children) == {"network", "white", "ou", "frozen"}
    assert (tree.attrs["format_version"], tree.attrs["job_text"]) == (2, MIXED)
    assert json.loads(tree.attrs["versions"])["hpc-lif"] == hpc_lif.__version__
    network = tree["network"].to_dataset()
    assert network["grid_count"].dims == ("run", "grid_e", "grid_p")
    assert all(isinstance(array.data, dask.array.Array) and array.long_name for array in network.data_vars.values())
    assert (network["seconds"] > 0).all()
    assert set(network["engine"].values) == {"windowed", "listed", "shared-field"}
    with xr.open_datatree(undisturbed, engine="h5netcdf") as plain:
        assert (
            plain["ou"]["lyapunov"].sel(lyapunov_method="opt").equals(tree["ou"]["lyapunov"].sel(lyapunov_method="opt"))
        )


def test_summaries(undisturbed):
    rows = summary(undisturbed)
    assert [row["model"] for row in rows[:6]] == ["network", "network", "white", "ou", "frozen", "network"]
    assert all(set(FIXED_KEYS.split()) <= row.keys() for row in rows)
    assert (rows[2]["sigma_e"], rows[2]["tau_d"], rows[3]["tau_d"], rows[3]["neurons"]) == (None, None, 0.1, 60)
    table = list(csv.DictReader(io.StringIO(here("summary", undisturbed, "--csv").stdout)))
    assert [float(line["mean_isi"]) for line in table] == [row["mean_isi"] for row in rows]
    assert float(table[3]["lyapunov_opt_1"]) == rows[3]["lyapunov"]["opt"][0]
    assert len(here("summary", undisturbed).stdout.splitlines()) == 1 + 4 * 4


def test_a_surrogate_takes_tau_d_and_its_grid_from_all_realizations(tmp_path):
    job = "[network]\nneurons = 100\nduration = 300\n[surrogate]\nnoise = 'ou'\ntau_d = 'measured'\nduration = 50\n"
    alone = summary(run_job(tmp_path, job))
    first, second, surrogate = summary(run_job(tmp_path, job, "--set=network.realizations=2", name="two"))
    assert alone[1]["tau_d"] == alone[0]["tau_d"] == first["tau_d"]
    assert min(first["tau_d"], second["tau_d"]) < surrogate["tau_d"] < max(first["tau_d"], second["tau_d"])
    assert 0 < surrogate["unvisited_share"] < 0.5


def test_whole_spectra_of_several_sizes(tmp_path):
    rows = summary(
        run_job(tmp_path, "[network]\nneurons = [3, 5]\nduration = 20\nlyapunov = ['opt', 'mdph']\nexponents = 'all'")
    )
    assert [[len(spectrum) for spectrum in row["lyapunov"].values()] for row in rows] == [[8, 9], [14, 15]]
    assert rows[1]["lyapunov_error"]["opt"] == [None] * 14


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_failing_point_is_recorded_and_the_rest_finish(tmp_path, ranks):
    job = (
        "[network]\nneurons = 30\na = [0.9, 1.05]\ng = [0.5, 1]\nsegments = 2\nduration = 200\n"
        "[surrogate]\nnoise = 'white'\nduration = 50\n"
    )
    output = run_job(tmp_path, job + SMALL, ranks=ranks, expect=1)
    rows = summary(output)
    assert [row["status"] for row in rows] == ["failed"] * 4 + ["done"] * 2 + ["failed"] * 2
    assert ["silent" in rows[0]["message"], "mimics" in rows[1]["message"], "without bound" in rows[6]["message"]] == [
        True
    ] * 3
    assert "fell silent" in here("status", output).stdout
    assert "to run" not in SERIAL.call("run", tmp_path / "job.toml", "-o", output).stderr
    retried = SERIAL.call("run", tmp_path / "job.toml", "-o", output, "--retry-failed")
    assert (retried.returncode, "6 of 8 realizations to run" in retried.stderr) == (1, True)
    assert summary(output) == rows
    assert sorted(os.listdir(tmp_path)) == ["job.h5", "job.toml"]


def test_a_task_that_ran_out_of_memory_succeeds_when_retried(tmp_path):
    job, output = write_job(tmp_path, "[network]\nneurons = 30\nduration = 100")
    starved = (
        "import sys, hpc_lif.cli, hpc_lif.execution.executor as e; "
        "e.build = lambda *_: bytes(1 << 60); sys.exit(hpc_lif.cli.main())"
    )
    assert subprocess.run([SERIAL.python, "-c", starved, "run", job, "-o", output], timeout=120).returncode == 1
    assert "out of memory" in status(output)["failures"][0]["message"]
    assert SERIAL.call("run", job, "-o", output, "--retry-failed").returncode == 0
    assert (summary(output)[0]["status"], summary(output)[0]["message"]) == ("done", None)


def test_another_jobs_output_or_a_foreign_file_is_left_alone(tmp_path, undisturbed):
    job, output = write_job(tmp_path, MIXED)
    with h5py.File(tmp_path / "foreign.h5", "w") as file:
        file["x"] = 1
    for content, flags, cause in [
        (undisturbed.read_bytes(), ["--set=network.alpha=3"], "network.alpha is [9.0] there and [3.0] here"),
        (undisturbed.read_bytes(), ["--part=0/2"], "--part"),
        ((tmp_path / "foreign.h5").read_bytes(), [], "not one of hpc-lif's results"),
        (b"notes", [], "not an hpc-lif result file"),
    ]:
        output.write_bytes(content)
        refused = SERIAL.call("run", job, "-o", output, *flags)
        assert (refused.returncode, cause in refused.stderr, output.read_bytes()) == (2, True, content)
    assert SERIAL.call("run", job, "-o", job, "--overwrite").returncode == 2
    assert SERIAL.call("run", job, "-o", output, "--overwrite", "--max-time=0").returncode == 75


def test_a_finished_run_is_not_touched_by_the_same_job_in_other_words(tmp_path, undisturbed):
    job, output = write_job(tmp_path, "title = 'new'\n" + MIXED.replace("2e4", "20_000  # the same"))
    shutil.copy(undisturbed, output)
    done = SERIAL.call("run", job, "-o", output, "--quiet")
    assert (done.returncode, done.stderr, output.read_bytes()) == (0, "", undisturbed.read_bytes())


def test_a_changed_graph_is_noticed_on_resuming(tmp_path):
    links = (ROOT / "jobs/ring.csv").read_text()
    (tmp_path / "ring.csv").write_text(links)
    job = "[network]\ngraph = 'ring.csv'\nspikes = 1e12"
    output = run_job(tmp_path, job, "--max-time=0", expect=75)
    (tmp_path / "ring.csv").write_text(links.replace(",", ";"))
    run_job(tmp_path, job, "--max-time=0", expect=75, ranks=2)
    (tmp_path / "ring.csv").write_text(links.replace("-0.5", "-0.6"))
    refused = SERIAL.call("run", tmp_path / "job.toml", "-o", output)
    assert (refused.returncode, "the graph in ring.csv has changed" in refused.stderr) == (2, True)


def test_a_run_on_another_node_is_seen_without_locks(tmp_path):
    folder = WorkFolder(tmp_path / "out.h5")
    folder.path.mkdir()
    for age, active in ((1, True), (60, False)):
        note = {"host": "another-node", "pid": 1, "locked": True, "time": time.time() - age}
        (folder.path / "progress.json").write_text(json.dumps(note))
        assert folder.is_active() == active


def test_a_bar_on_a_terminal_and_plain_lines_in_a_log(tmp_path):
    job, output = write_job(tmp_path, "[network]\nneurons = 30\nspikes = 1e9")
    log = SERIAL.call("run", job, "-o", output, "--max-time=9").stderr
    assert "0 of 1 finished" in log
    assert not {"\x1b", "\r"} & set(log)
    ours, theirs = pty.openpty()
    subprocess.run(
        SERIAL.line("run", job, "-o", output, "--max-time=0.5"), stderr=theirs, env=os.environ | {"TERM": "xterm"}
    )
    assert "━" in os.read(ours, 1 << 16).decode(errors="ignore")
    os.close(ours), os.close(theirs)


@pytest.mark.parametrize("command", ["", "run", "summary", "analyze", "plan", "status", "doctor", "splay", "examples"])
def test_help_has_an_example(command):
    assert "Example" in here(*command.split(), "--help").stdout


def test_help_and_version_load_nothing_heavy():
    loaded = SERIAL.call("--version", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert loaded.stdout == f"hpc-lif {hpc_lif.__version__}\n"
    assert "numpy" not in loaded.stderr


def test_examples_do_not_replace_edited_files(tmp_path):
    assert here("examples", tmp_path).returncode == here("examples", tmp_path).returncode == 0
    (tmp_path / "slurm/site.sh").write_text("mine")
    assert here("examples", tmp_path).returncode == 2
    assert (tmp_path / "slurm/site.sh").read_text() == "mine"
