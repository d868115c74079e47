"""Whatever dies, hangs or is cut off, the campaign ends with an undisturbed run's bits, and nobody resubmits it."""

import re

import pytest
from commands import assert_same_numbers, here, status
from site_folder import FLAVOURS, Site

pytestmark = pytest.mark.cluster
both_writers = pytest.mark.parametrize("writer", FLAVOURS)


def half_way(site, *flags, **size):
    """Every rank is in the middle of a task, and has a checkpoint."""
    site.control("hold", 0.5)
    site.start("--checkpoint-interval=1", *flags, **size)
    site.until(lambda: site.checkpoints() and len(site.checkpoints()) == site.heartbeat().get("ranks"))


def next_run(site):
    """Returns a function that waits until another run than the present one is at work."""
    before = site.heartbeat()["born"]
    return lambda: site.until(lambda: (beat := site.heartbeat()).get("running") and beat["born"] != before)


def ends_well(site, undisturbed):
    site.control("hold")
    assert site.finish() == "COMPLETED", site.log()
    assert_same_numbers(undisturbed, site.output)
    assert not list(site.folder.glob("job.h5.*"))
    assert "Traceback" not in site.log()


@both_writers
@pytest.mark.parametrize("fault", ["kill", "freeze"])
def test_any_one_rank_is_lost(slurm, tmp_path, undisturbed, writer, fault):
    """Rank 0, a rank on its host, and a rank on the other, one after another."""
    site = Site(slurm, tmp_path, writer)
    half_way(site)
    survives = (writer, fault) != ("mpio", "kill")  # SLURM's pmix plugin ends the whole step at once
    for rank in (0, 1, 2):
        recovery, saved = next_run(site), {path: path.stat().st_mtime for path in site.checkpoints()}
        site.inflict(fault, rank)
        if rank and survives:
            site.until(lambda rank=rank: rank in status(site.output)["silent_ranks"])
        recovery()
        site.until(lambda saved=saved: all(path.stat().st_mtime > saved[path] for path in saved))
    assert ("stopped at a checkpoint by the loss of rank 2 on node2" if survives else "a rank was lost") in site.log()
    assert f"({writer})" in site.log()
    ends_well(site, undisturbed)
    assert site.requeues() == 0  # the nodes were well, so it kept them


@both_writers
@pytest.mark.parametrize("fault", ["crash", "cut"])
@pytest.mark.parametrize("rank", [0, 2], ids=["first host", "second host"])
def test_a_host_is_lost(slurm, tmp_path, undisturbed, writer, fault, rank):
    site = Site(slurm, tmp_path, writer)
    half_way(site)
    recovery = next_run(site)
    host = site.inflict(fault, rank)
    recovery()
    assert site.requeues() == 1
    if fault == "cut":  # what is left on it must not disturb its successor
        slurm.hosts.connect(host)
        site.until(lambda: not any("slurm_script" in " ".join(words) for words in slurm.command_lines(host)))
    ends_well(site, undisturbed)
    assert site.requeues() == 1


def test_rank_0_is_frozen_on_a_host_that_is_cut_off_and_wakes_up(slurm, tmp_path, undisturbed):
    """It keeps the lock, and nothing can kill it. When it wakes, it must write nothing."""
    site = Site(slurm, tmp_path)
    half_way(site)
    recovery, (host, sleeper) = next_run(site), slurm.ranks()[0]
    others = [process for process in slurm.hosts.processes(host) if process != sleeper]
    slurm.hosts.cut_off(host)
    slurm.hosts.freeze([sleeper, *others])
    site.until(lambda: status(site.output)["silent_seconds"])
    assert (status(site.output)["running"], "has been silent" in here("status", site.output).stdout) == (0, True)
    recovery()
    ends_well(site, undisturbed)
    result = site.output.read_bytes()
    sleeper.resume()
    site.until(lambda: sleeper.status() == "zombie")
    assert site.output.read_bytes() == result
    assert not list(tmp_path.glob("job.h5.work*"))


def test_a_lone_rank_is_frozen(slurm, tmp_path, undisturbed):
    site = Site(slurm, tmp_path)
    half_way(site, size=("--nodes=1", "--ntasks-per-node=1"))
    recovery = next_run(site)
    site.inflict("freeze", 0)
    recovery()
    assert "no word from rank 0" in site.log()
    ends_well(site, undisturbed)


def test_a_suspended_job_loses_no_rank(slurm, tmp_path, undisturbed):
    site = Site(slurm, tmp_path)
    half_way(site)
    slurm("scontrol", "suspend", site.number)
    site.until(lambda: (status(site.output)["silent_seconds"] or 0) > 15)
    slurm("scontrol", "resume", site.number)
    site.until(lambda: not status(site.output)["silent_seconds"])
    ends_well(site, undisturbed)
    assert site.log().count("realizations to run") == 1


@pytest.mark.parametrize(("writer", "warning"), [("serial", "SIGUSR1"), ("mpio", "SIGTERM")])
def test_the_time_limit_comes_and_overwrite_is_not_repeated(slurm, tmp_path, undisturbed, writer, warning):
    """The limit is lowered while the job runs, so only SLURM's signals tell of it: the early one, or the last."""
    site = Site(slurm, tmp_path, writer)
    site.output.write_bytes(undisturbed.read_bytes())
    site.control("hold", "0.5 20")  # only the surrogates
    site.start("--overwrite", size=("--nodes=2", "--ntasks-per-node=1", *["--signal=USR1@0"] * (warning == "SIGTERM")))
    site.until(lambda: "kernels" in site.log() and status(site.output)["done"] >= 2)
    slurm("scontrol", "update", f"jobid={site.number}", f"TimeLimit={1 if warning == 'SIGTERM' else 2}")
    site.until(site.requeues)
    slurm("scontrol", "update", f"jobid={site.number}", "TimeLimit=60")
    ends_well(site, undisturbed)
    first, second = map(int, re.findall(r"(\d) of 6 realizations to run", site.log()))
    assert (first, second <= 4) == (6, True)
    assert warning == "SIGTERM" or "stopped at a checkpoint by SIGUSR1" in site.log()


@pytest.mark.parametrize(("writer", "whom"), [("serial", ""), ("mpio", "all")])
def test_a_task_that_kills_its_rank_fails_and_the_rest_finish(slurm, tmp_path, writer, whom):
    job = "[network]\nneurons = [40, 41, 42, 43, 44]\ntransient_time = 10\nduration = 150\nlyapunov = 'ledm'\n"
    site = Site(slurm, tmp_path, writer, job)
    site.control("deadly", f"44 {whom}")
    site.control("slow", 0.05)
    site.start()
    assert (site.finish(), slurm.job(site.number)["ExitCode"], site.requeues()) == ("FAILED", "1:0", 0), site.log()
    found = status(site.output)
    assert (found["done"], [failure["run"] for failure in found["failures"]]) == (4, [4])
    assert "its rank died or hung 3 times" in found["failures"][0]["message"]
    site.control("deadly")
    assert site.srun(site.program, "run", site.job, "-o", site.output, "--retry-failed").returncode == 0
