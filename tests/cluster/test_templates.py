"""The shipped templates, used as the manual says."""

import re

import pytest
from commands import assert_same_numbers, here, status, summary
from site_folder import FLAVOURS, JOB, Site

from hpc_lif import analysis

pytestmark = pytest.mark.cluster
SMALL_JOB = ("--nodes=2", "--ntasks-per-node=1")


@pytest.mark.parametrize("writer", FLAVOURS)
def test_a_signal_requeues_the_job_and_the_analysis_waits_for_its_end(slurm, tmp_path, undisturbed, writer):
    site = Site(slurm, tmp_path, writer, "title = '$(touch injected)'\n" + JOB, name="my job")
    site.control("hold", 0.5)
    campaign, report = site.submit("run", site.job.name, site.output.name, *SMALL_JOB)
    site.until(lambda: status(site.output).get("running"))
    # To the ranks, as --signal does before the time limit; or to the batch shell, as people do.
    slurm("scancel", "--signal=USR1", *(["--batch"] if writer == "mpio" else []), campaign)
    site.until(site.requeues)
    assert slurm.job(report)["JobState"] == "PENDING"
    site.control("hold")
    assert (site.finish(campaign), site.finish(report)) == ("COMPLETED", "COMPLETED"), site.log()
    assert "stopped at a checkpoint by SIGUSR1" in site.log()
    assert f"({writer})" in site.log()
    assert_same_numbers(undisturbed, site.output)
    assert (tmp_path / "my job-report/report.html").exists()
    assert not (tmp_path / "injected").exists()


def test_an_array_is_analyzed_as_one_campaign_and_a_task_requeues_itself_alone(slurm, tmp_path, undisturbed):
    site = Site(slurm, tmp_path)
    site.control("hold", 0.5)
    campaign, report = site.submit("array", "job.toml", "parts", 3)  # one more than there are points
    site.until(lambda: all(status(tmp_path / f"parts/part-{k}.h5").get("running") for k in (0, 1)))
    slurm("scancel", "--signal=USR1", f"{campaign}_1")
    site.until(lambda: slurm.job(f"{campaign}_1")["Restarts"] == "1")
    assert slurm.job(f"{campaign}_0").items() >= {"JobState": "RUNNING", "Restarts": "0"}.items()
    site.control("hold")
    assert site.finish(report) == "COMPLETED", site.log()
    parts = sorted(tmp_path.glob("parts/part-*"))
    assert [row for part in parts for row in summary(part)] == summary(undisturbed)
    assert not analysis.open_campaign(parts).remarks
    assert (tmp_path / "parts/report/report.html").exists()


def test_the_budget_is_the_time_left_and_scancel_does_not_requeue(slurm, tmp_path):
    site = Site(slurm, tmp_path)
    site.control("hold", 0.5)
    site.start(size=(*SMALL_JOB, "--time=10"))
    site.until(lambda: status(site.output).get("running") == 2)
    assert 400 < int(re.search(r"will stop at a checkpoint in (\d+) s", site.log())[1]) <= 570
    slurm("scancel", site.number)
    assert (site.finish(), site.requeues()) == ("CANCELLED", 0)
    assert "from 2 checkpoint" in here("status", site.output).stdout


def test_options_reach_the_jobs_that_they_are_for(slurm, tmp_path):
    site = Site(slurm, tmp_path)
    mistyped = slurm.attempt("bash", "slurm/submit.sh", "run", "job.toml", "job.h5", "--", "--overwirte", cwd=tmp_path)
    assert (mistyped.returncode, "--overwrite" in mistyped.stderr, slurm("squeue", "--noheader")) == (2, True, "")
    (tmp_path / "slurm").rename(tmp_path / "my templates")
    for_sbatch = (*SMALL_JOB, "--account=lab", "--comment", "two words", "-x", "node1", "--export=NONE", "--time=30")
    for_run = ("--set", "network.neurons=30", "--writer=serial")
    line = ("bash", "my templates/submit.sh", "run", "job.toml", "job.h5", *for_sbatch, "--", *for_run)
    campaign, report = re.findall(r"\d+", slurm(*line, cwd=tmp_path))
    assert (site.finish(campaign), site.finish(report)) == ("COMPLETED", "COMPLETED"), site.log()
    shared = {"Account": "lab", "Comment": "two", "ExcNodeList": "node1"}
    assert slurm.job(campaign).items() >= (shared | {"NumNodes": "2", "TimeLimit": "00:30:00"}).items()
    assert slurm.job(report).items() >= (shared | {"NumNodes": "1", "TimeLimit": "01:00:00"}).items()
    assert {row["neurons"] for row in summary(site.output)} == {30}


@pytest.mark.parametrize("slurm", [{"KillOnBadExit": 1}], indirect=True)
def test_a_rank_that_is_slow_to_exit_does_not_hide_status_75(slurm, tmp_path, undisturbed):
    site = Site(slurm, tmp_path)
    site.control("linger", 1)
    site.control("hold", 0.5)
    stopped = site.srun(site.program, "run", site.job, "-o", site.output, "--max-time=0", size=SMALL_JOB)
    assert stopped.returncode == 75, stopped.stderr
    site.start("--max-time=0", size=SMALL_JOB)
    site.until(site.requeues)
    assert "a rank was lost" not in site.log()


def test_a_site_that_is_set_up_wrongly_is_not_requeued(slurm, tmp_path):
    site = Site(slurm, tmp_path)
    site.program.write_text("#!/bin/sh\nexit 1\n")
    site.start(size=SMALL_JOB)
    assert (site.finish(), site.requeues()) == ("FAILED", 0)
    assert "check load_software" in site.log()


def test_a_host_without_mpi_ends_the_job_with_its_error(slurm, tmp_path):
    site = Site(slurm, tmp_path)
    broken = '#!/bin/sh\n[ "$SLURM_PROCID" = 0 ] || export MPI4PY_LIBMPI=/nowhere/libmpi.so\n'
    site.program.write_text(site.program.read_text().replace("#!/bin/sh\n", broken))
    site.start(size=SMALL_JOB)
    assert (site.finish(), slurm.job(site.number)["ExitCode"], site.requeues()) == ("FAILED", "2:0", 0)
    assert site.log().count("error: rank 1 on node2: no MPI library was found") == 1
