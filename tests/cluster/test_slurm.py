import re
import time

import pytest
from commands import MIXED, SMALL, assert_same_numbers, here, run_job, stack_for, status, summary, wait_until, write_job

from hpc_lif import analysis

ONE_NODE = ("--nodes=1", "--ntasks-per-node=2")
SLOW = "[network]\nneurons = 200\nrealizations = 2\nspikes = 1e7\nlyapunov = 'ledm'\n" + SMALL
ENDLESS = SLOW.replace("1e7", "1e12")


def set_up_site(folder, writer="serial"):
    """As a user would: write the templates out, and edit site.sh."""
    here("examples", folder)
    site = folder / "slurm/site.sh"
    settings = site.read_text().replace("PARTITION=\n", "PARTITION=testing\n")
    settings = settings.replace("FLAVOUR=pmix", f"FLAVOUR={'pmix' if writer == 'mpio' else 'pmi2'}")
    site.write_text(settings.replace("    :\n", f"    source {stack_for(writer).python.parent}/activate\n"))


def submit(slurm, folder, *arguments):
    return re.findall(r"\d+", slurm("bash", "slurm/submit.sh", *arguments, cwd=folder))


def state(slurm, job):
    return dict(re.findall(r"(\w+)=(\S*)", slurm("scontrol", "show", "job", job)))


def finish(slurm, job):
    wait_until(lambda: state(slurm, job)["JobState"] in ("COMPLETED", "FAILED", "CANCELLED"), 240)
    return state(slurm, job)["JobState"]


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("slurm-*.out"))


@pytest.mark.parametrize("writer", ["serial", "mpio"])
def test_a_signal_requeues_the_job_and_the_analysis_waits_for_its_end(slurm, tmp_path, writer):
    set_up_site(tmp_path, writer)
    expected = run_job(tmp_path, SLOW, name="expected", ranks=2)
    job, output = write_job(tmp_path, "title = '$(touch injected)'\n" + SLOW, name="my job")
    campaign, report = submit(slurm, tmp_path, "run", job.name, output.name, *ONE_NODE)
    wait_until(lambda: status(output).get("running"))
    # To the ranks, as --signal does before the time limit; or to the batch shell, as people do.
    slurm("scancel", "--signal=USR1", *(["--batch"] if writer == "mpio" else []), campaign)
    wait_until(lambda: state(slurm, campaign).items() >= {"JobState": "PENDING", "Restarts": "1"}.items())
    assert state(slurm, report)["JobState"] == "PENDING"
    time.sleep(2)  # SLURM takes a start in the very second of the requeue for the old, revoked one
    slurm("scontrol", "update", f"jobid={campaign}", "StartTime=now")
    assert (finish(slurm, campaign), finish(slurm, report)) == ("COMPLETED", "COMPLETED"), logs(tmp_path)
    assert "stopped at a checkpoint by SIGUSR1" in logs(tmp_path)
    assert f"({writer})" in logs(tmp_path)
    assert_same_numbers(expected, output)
    assert "Finished realizations: 2" in (tmp_path / "my job-report/report.html").read_text()
    assert not (tmp_path / "injected").exists()


def test_an_array_is_analyzed_as_one_campaign(slurm, tmp_path):
    set_up_site(tmp_path)
    text = MIXED.replace('["fixed-indegree", "full"]', '"fixed-indegree"')
    expected = run_job(tmp_path, text)
    _, report = submit(slurm, tmp_path, "array", "job.toml", "parts", 3)  # one more than there are points
    assert finish(slurm, report) == "COMPLETED", logs(tmp_path)
    parts = sorted(tmp_path.glob("parts/part-*.h5"))
    assert [row for part in parts for row in summary(part)] == summary(expected)
    assert not analysis.open_campaign(parts).remarks
    assert "Finished realizations: 10" in (tmp_path / "parts/report/report.html").read_text()


def test_the_budget_is_the_time_left_and_scancel_does_not_requeue(slurm, tmp_path):
    set_up_site(tmp_path)
    job, output = write_job(tmp_path, ENDLESS)
    line = ("sbatch", "--parsable", "--partition=testing", "--time=10", *ONE_NODE, "slurm/run.sbatch", job, output)
    campaign = slurm(*line, cwd=tmp_path).strip()
    wait_until(lambda: status(output).get("running"))
    assert 480 < int(re.search(r"will stop at a checkpoint in (\d+) s", logs(tmp_path))[1]) <= 570
    slurm("scancel", campaign)
    assert (finish(slurm, campaign), state(slurm, campaign)["Restarts"]) == ("CANCELLED", "0")
    assert "from 2 checkpoint" in here("status", output).stdout


def test_an_array_task_requeues_itself_alone(slurm, tmp_path):
    set_up_site(tmp_path)
    job, _ = write_job(tmp_path, ENDLESS)
    campaign, report = submit(slurm, tmp_path, "array", job, "parts", 2)
    wait_until(lambda: all(status(tmp_path / f"parts/part-{k}.h5").get("running") for k in (0, 1)))
    slurm("scancel", "--signal=USR1", f"{campaign}_1")
    wait_until(
        lambda: (
            slurm("squeue", "--noheader", "--array", "--format=%K %t", "--sort=i", "--jobs", campaign).split()
            == ["0", "R", "1", "PD"]
        )
    )
    slurm("scancel", report, campaign)


def test_srun_without_the_right_mpi_flavour_is_refused(slurm, tmp_path):
    job, output = write_job(tmp_path, SLOW)
    line = stack_for("serial").line("run", job, "-o", output)
    log = slurm("srun", "--partition=testing", "--ntasks=2", "--mpi=none", *line, check=False)
    assert log.count("each believes that it is alone") == 1
    assert not output.exists()
