"""Launches over several hosts: the sound, the large and the mistaken."""

import subprocess
import time

import h5py
import pytest
from commands import SERIAL, SMALL, assert_same_numbers
from site_folder import FLAVOURS, Site

pytestmark = pytest.mark.cluster
both_writers = pytest.mark.parametrize("writer", FLAVOURS)
ONE_EACH = ("--nodes=2", "--ntasks=2")


@both_writers
def test_doctor_reaches_every_host(slurm, tmp_path, writer):
    site = Site(slurm, tmp_path, writer)
    found = site.srun(site.program, "doctor", size=("--nodes=3", "--ntasks=3"))
    assert (found.returncode, found.stdout.count("3 ranks reach each other, on 3 hosts")) == (0, 1), found.stderr


def test_srun_without_the_right_mpi_flavour_is_refused(slurm, tmp_path):
    site = Site(slurm, tmp_path)
    refused = site.srun("--mpi=none", site.program, "run", site.job, "-o", site.output, size=("--ntasks=2",))
    assert (refused.returncode, refused.stderr.count("each believes that it is alone")) == (2, 1)
    assert not site.output.exists()


@both_writers
def test_a_folder_that_only_one_host_sees_is_refused(slurm, tmp_path, writer):
    site, folder = Site(slurm, tmp_path, writer), slurm.hosts.local / "tmp"
    refused = site.srun(site.program, "run", site.job, "-o", folder / "out.h5", size=ONE_EACH)
    assert refused.returncode == 2, refused.stderr
    assert refused.stderr.count("the ranks on node2 do not see the folder that rank 0 sees on node1") == 1
    assert "out.h5" not in slurm.hosts.run("node1", "ls", folder).stdout


def test_a_file_that_one_host_lacks_is_reported(slurm, tmp_path):
    site, job = Site(slurm, tmp_path), slurm.hosts.local / "job.toml"
    slurm.hosts.run("node1", "cp", site.job, job)
    found = site.srun(site.program, "plan", job, size=ONE_EACH)
    assert (found.returncode, f"error: rank 1 on node2: {job}" in found.stderr) == (2, True)


@both_writers
def test_a_rank_dies_before_mpi_starts(slurm, tmp_path, undisturbed, writer):
    """The others give up by themselves, and at once if they are told to stop."""
    site = Site(slurm, tmp_path, writer)
    site.control("unborn", 1)
    site.start(size=("--nodes=2", "--ntasks-per-node=1"))
    site.until(lambda: "starting again" in site.log())
    assert "not all ranks had started after 40 s" in site.log()
    site.until(lambda: (notes := list(tmp_path.glob("job.h5.job-*.0"))) and notes[0].read_text().startswith("starting"))
    time.sleep(1)
    site.control("unborn")
    slurm.ranks()[0][1].terminate()
    assert site.finish() == "COMPLETED", site.log()
    assert "stopped by SIGTERM before all ranks had started" in site.log()
    assert_same_numbers(undisturbed, site.output)


def test_64_ranks_on_three_hosts_finish_2000_tasks(slurm, tmp_path):
    job = "[network]\nneurons = 20\nrealizations = 2000\ntransient_spikes = 0\nspikes = 200\n" + SMALL
    site = Site(slurm, tmp_path, job=job, patience=120)  # they share a few cores
    site.start(size=("--nodes=3", "--ntasks=64", "--ntasks-per-node=22"))
    assert site.finish(seconds=1800) == "COMPLETED", site.log()
    assert site.log().count("2000 of 2000 realizations to run on 64 ranks") == 1
    subprocess.run(SERIAL.line("run", site.job, "-o", tmp_path / "alone.h5", "--quiet"), check=True, timeout=1800)
    assert_same_numbers(tmp_path / "alone.h5", site.output)
    with h5py.File(site.output) as file:
        assert set(file["network/rank"]) == set(range(64))
