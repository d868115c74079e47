import shutil
import subprocess
import sys

import dask
import h5py
import numpy as np
import pytest
from commands import here, run_job, summary, wait_until

from hpc_lif import InputError, analysis
from hpc_lif.analysis.fits import extrapolate
from hpc_lif.results import tree

JOB = """
[network]
neurons = [40, 80]
alpha = [3, 9]
realizations = 3
transient_time = 20
duration = 150
lyapunov = "opt"
[surrogate]
noise = "white"
neurons = [20, 30]
realizations = 2
duration = 150
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_job(tmp_path_factory.mktemp("sweep"), JOB)


def reduce_all(campaign):
    lazy = [analysis.grid(campaign), analysis.deviations(campaign), analysis.autocorrelation(campaign)]
    return [*lazy, *(analysis.distribution(campaign, of) for of in ("isi", "e", "p"))]


def test_means_are_labelled_by_the_swept_parameters(results):
    campaign = analysis.open_campaign(results)
    means = campaign.means("mean_isi")
    assert means["mean"].dims == ("model", "neurons", "alpha", "surrogate_neurons")
    rows = [row for row in summary(results) if (row["neurons"], row["alpha"]) == (80, 9)]
    network, white = ([row for row in rows if row["surrogate_neurons"] == size] for size in (None, 30))
    values, own = np.array([(row["mean_isi"], row["mean_isi_error"]) for row in network]).T
    point = means.sel(neurons=80, alpha=9, surrogate_neurons=30)
    assert point["count"].values.tolist() == [3, 2]
    assert point["mean"].sel(model="network") == pytest.approx(values.mean())
    assert point["error"].sel(model="network") == pytest.approx(np.sqrt(max(values.var(ddof=1), np.mean(own**2)) / 3))
    relative = analysis.surrogate_errors(campaign.select(neurons=80, alpha=9, surrogate_neurons=30), "mean_isi")
    assert relative["mean"].item() == pytest.approx(np.mean([row["mean_isi"] for row in white]) / values.mean() - 1)


def test_grids_merge_by_counts_even_where_their_axes_differ(results, monkeypatch):
    monkeypatch.setattr(tree, "CHUNK_BYTES", 170_000)  # two rows, so that a point spans chunks
    grid = analysis.grid(analysis.open_campaign(results)).sel(model="network", neurons=40, alpha=3).compute()
    edges = [np.append(grid[x] - np.diff(grid[x])[0] / 2, grid[x][-1] + np.diff(grid[x])[0] / 2) for x in "ep"]
    counts = sums = 0
    with h5py.File(results) as file:
        stored = file["network"]
        assert len({tuple(origin) for origin in stored["grid_origin"][:3]}) > 1
        for row in range(3):
            centres = stored["grid_origin"][row] + np.outer(np.arange(100) + 0.5, stored["grid_cell"][row])
            e, p = (axis.ravel() for axis in np.meshgrid(*centres.T, indexing="ij"))
            counts += np.histogram2d(e, p, edges, weights=stored["grid_count"][row].ravel())[0]
            sums += np.histogram2d(e, p, edges, weights=stored["grid_sigma_e_sum"][row].ravel())[0]
        assert counts.sum() == stored["grid_count"][:3].sum()
    np.testing.assert_array_equal(grid["count"], counts)
    np.testing.assert_allclose(grid["sigma_e"], sums / np.where(counts, counts, np.nan))


def test_densities_integrate_to_one_and_have_the_stored_mean(results):
    campaign = analysis.open_campaign(results)
    found = analysis.distribution(campaign, "isi").compute()
    width = found["value"].diff("bin").mean("bin")
    np.testing.assert_allclose(found["density"].sum("bin") * width, 1)
    np.testing.assert_allclose(
        (found["density"] * found["value"]).sum("bin") * width, campaign.means("mean_isi")["mean"], rtol=0.01
    )


def test_reductions_are_lazy(results):
    def refuse(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        assert all(map(dask.is_dask_collection, reduce_all(analysis.open_campaign(results))))


@pytest.mark.slow
def test_threads_and_a_distributed_cluster_give_the_same_numbers(results, tmp_path):
    expected = dask.compute(*reduce_all(analysis.open_campaign(results)))
    file, common = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    lines = (
        ["scheduler", "--port=0", "--dashboard-address=127.0.0.1:0"],
        ["worker", "--no-nanny", "--dashboard-address=127.0.0.1:0"],
    )
    daemons = [
        subprocess.Popen([sys.executable, "-m", "dask", *line, *common, "--scheduler-file", file], cwd=tmp_path)
        for line in lines
    ]
    try:
        wait_until(lambda: file.exists() and file.stat().st_size)
        with analysis.connect(file):
            assert dask.config.get("scheduler") == "dask.distributed"
            found = dask.compute(*reduce_all(analysis.open_campaign(results)))
    finally:
        for daemon in daemons:
            daemon.kill()
            daemon.wait()
    assert all(ours.identical(theirs) for ours, theirs in zip(found, expected, strict=True))


def test_files_are_added_once_and_only_if_their_grids_agree(results, tmp_path):
    first = analysis.grid(analysis.open_campaign(results))["count"].sum().compute()
    twice = analysis.open_campaign([results, shutil.copy(results, tmp_path / "copy.h5")])
    assert "repeat others" in twice.remarks[0]
    assert analysis.grid(twice)["count"].sum() == first
    other_seed = run_job(tmp_path, JOB, "--set=seed=5")
    assert analysis.grid(analysis.open_campaign([results, other_seed]))["count"].sum() == pytest.approx(
        2 * first.item(), rel=1e-3
    )
    other_grid = run_job(tmp_path, JOB, "--set=seed=6", "--set=measure.grid_cell=[0.05,0.7]", name="other")
    with pytest.raises(InputError, match="cannot be added"):
        analysis.grid(analysis.open_campaign([results, other_grid]))


@pytest.mark.parametrize("command", ["analyze", "summary", "status"])
def test_empty_truncated_foreign_and_newer_files_get_a_message(results, tmp_path, command):
    bad, whole = tmp_path / "bad.h5", results.read_bytes()
    with h5py.File(shutil.copy(results, tmp_path / "newer.h5"), "r+") as newer, h5py.File(tmp_path / "foreign.h5", "w"):
        newer.attrs["format_version"] = 99
    contents = {
        "empty": b"",
        "truncated": whole[: len(whole) // 2],
        "not HDF5": b"text",
        "damaged": whole[:3000] + bytes(len(whole) - 3000),
    }
    contents |= {"not one of": (tmp_path / "foreign.h5").read_bytes(), "upgrade": (tmp_path / "newer.h5").read_bytes()}
    for cause, content in contents.items():
        bad.write_bytes(content)
        refused = here(command, bad, *(["-o", tmp_path / "report"] if command == "analyze" else []))
        assert (refused.returncode, cause in refused.stderr) == (2, True), refused.stderr
    assert not (tmp_path / "report").exists()


def test_a_file_with_nothing_finished_says_so(tmp_path):
    output = run_job(tmp_path, "[network]\nneurons = 50\nspikes = 1e12", "--max-time=0", expect=75)
    refused = here("analyze", output, "-o", tmp_path / "report")
    assert (refused.returncode, "1 of 1 realizations are pending" in refused.stderr) == (2, True)


def test_the_power_laws_interval_covers_the_truth_nineteen_times_in_twenty():
    x, random = np.array([500, 1000, 2000, 5000, 10_000]), np.random.default_rng(0)
    laws = [analysis.power_law(x, 3 * x**-0.6 * np.exp(random.normal(0, 0.02, 5))) for _ in range(1000)]
    assert np.mean([law.low < -0.6 < law.high for law in laws]) == pytest.approx(0.95, abs=0.02)
    assert np.median([law.prefactor for law in laws]) == pytest.approx(3, rel=0.01)


def test_extrapolation_in_the_surrogates_size():
    sizes = np.array([100.0, 200, 400])
    value, error = extrapolate(sizes, 0.2 - 0.5 / np.sqrt(sizes), np.zeros(3), 10_000)
    assert value == pytest.approx(0.195)
    assert 0.002 < error < 0.02  # from the assumed power alone
