"""A file may be replaced, torn or held open while it is analyzed."""

import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor

import h5py
import pytest
import xarray as xr
from commands import ROOT, SMALL, here, run_job

import hpc_lif
from hpc_lif import InputError, analysis


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    job = "[network]\nneurons = [20, 30]\ntransient_time = 10\nduration = 100\n" + SMALL
    return run_job(tmp_path_factory.mktemp("original"), job)


@pytest.fixture
def output(original, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copy(original, "out.h5")


def rerun(path):
    """As if the same job had been run again within the same second: only the checksums tell."""
    with h5py.File(path, "r+") as file:
        file["network/checksum"][0] ^= 1
    return path


def test_the_tree_is_what_xarray_reads(tmp_path):
    shutil.unpack_archive(ROOT / "tests/formats/format-1/files.tar.gz", tmp_path, filter="data")
    with xr.open_datatree(tmp_path / "finished.h5", engine="h5netcdf") as expected:
        xr.testing.assert_identical(hpc_lif.open_results(tmp_path / "finished.h5").compute(), expected)


def test_a_campaign_stays_with_its_file_in_another_directory(output, original, tmp_path, monkeypatch):
    campaign, tree = analysis.open_campaign(output), hpc_lif.open_results(output)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    rerun(shutil.copy(original, "out.h5"))
    assert analysis.grid(campaign).equals(analysis.grid(analysis.open_campaign(original)))
    assert tree["network"]["spikes"].values.tolist() == campaign.runs["spikes"].tolist()


@pytest.mark.parametrize("how", ["renamed over", "written over", "removed"])
def test_a_changed_file_is_never_mixed_with_the_old(output, original, tmp_path, how):
    early, late, tree = analysis.open_campaign(output), analysis.open_campaign(output), hpc_lif.open_results(output)
    lazy = analysis.grid(early)
    if how == "renamed over":
        rerun(shutil.copyfile(original, tmp_path / "new.h5")).replace(output)
    elif how == "written over":
        rerun(output)
    else:
        (tmp_path / output).unlink()
    uses = (lazy.compute, late.realization, tree["network"]["mean_isi"].compute)
    for use in (*uses, lambda: analysis.write_report(early, tmp_path / "report")):
        with pytest.raises(InputError, match=r"out\.h5: the file (changed|was moved or removed) after"):
            use()


@pytest.mark.slow
def test_workers_in_other_processes_notice_a_change(output, original):
    lazy = hpc_lif.open_results(output)["network"]["spikes"]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert lazy.compute(scheduler=pool).equals(lazy.compute())
        rerun(output)
        with pytest.raises(InputError, match="the file changed"):
            lazy.compute(scheduler=pool)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--overwrite"], ["--extend", "--set=network.duration=200"]])
def test_a_run_that_replaces_the_file_is_noticed(output, original, tmp_path, flags):
    campaign = analysis.open_campaign(output)
    run_job(tmp_path, original.with_suffix(".toml").read_text(), *flags, name="out")
    with pytest.raises(InputError, match="the file changed"):
        analysis.grid(campaign).compute()


def test_rows_finished_since_are_no_change_and_do_not_count(output):
    def set_status(status):
        with h5py.File(output, "r+") as file:
            file["network/status"][1] = status

    set_status(0)
    campaign, tree = analysis.open_campaign(output), hpc_lif.open_results(output)
    set_status(1)
    assert analysis.distribution(campaign, "isi")["count"].sum() == tree["network"]["isi_count"][0].sum()
    assert tree["network"]["status"].values.tolist() == [1, 0]


def test_a_torn_row_is_left_out_and_named(output):
    with h5py.File(output, "r+") as file:
        file["network/grid_count"][1] = 0
    assert hpc_lif.open_results(output)["network"]["status"].values.tolist() == [1, 0]
    campaign = analysis.open_campaign(output)
    assert campaign.runs["neurons"].tolist() == [20]
    assert "1 of 2 realizations are damaged" in campaign.remarks[0]
    assert "N = 30" in campaign.remarks[0]
    with h5py.File(output, "r+") as file:
        file["network/mean_isi"][0] = 1
    refused = here("analyze", output, "-o", "report")
    assert (refused.returncode, "2 of 2 realizations are damaged" in refused.stderr) == (2, True)


@pytest.mark.parametrize("locking", [False, True])
def test_the_user_may_hold_the_file_open(output, locking):
    with h5py.File(output, locking=locking) as file:
        counts = analysis.grid(analysis.open_campaign(output))["count"]
        assert counts.sum() == file["network/grid_count"][...].sum()
    with h5py.File(output, "r+", locking=not locking):  # and we hold nothing
        pass
