"""The paper's figures and table in small. Each script runs, and the numbers behind its panels show the physics."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from commands import ROOT, run_job, summary

from hpc_lif import analysis

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("paper")]  # one run serves all
SIZES = [500, 1000, 2000]
# From an independent simulator, for those sizes.
REFERENCE = {
    "network": {"isi": [1.734, 1.806, 1.852], "period": [1.765, 1.832, 1.877], "LEDM": [0.244, 0.203, 0.174]},
    "white": {"isi": [1.733, 1.824, 1.873], "period": [1.753, 1.841, 1.890], "OPT": [0.253, 0.212, 0.180]},
    "ou": {"isi": [1.740, 1.826, 1.878], "period": [1.766, 1.847, 1.897], "OPT": [0.253, 0.213, 0.178]},
}


def shipped(folder, name, *overrides):
    return run_job(
        folder, (ROOT / f"jobs/{name}.toml").read_text(), *(f"--set={each}" for each in overrides), name=name
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    lengths = (
        "network.transient_time=200",
        "network.duration=2500",
        "surrogate.transient_time=200",
        "surrogate.duration=6000",
    )
    return shipped(folder, "paper", f"network.neurons={SIZES}", *lengths), shipped(folder, "paper-full")


def draw(number, results, folder):
    subprocess.run([sys.executable, ROOT / f"analysis/figure{number}.py", folder / "figure", *results], check=True)
    return lambda letter: pd.read_csv(folder / f"figure-{letter}.csv")


def check_against_size(table, quantity, limit):
    assert table.query("topology == 'full'")["mean"].item() == pytest.approx(limit, abs=0.005)
    for model, rows in table.query("topology != 'full'").groupby("model"):
        np.testing.assert_allclose(
            rows["mean"], REFERENCE[model][quantity], rtol=0.002 if model == "network" else 0.005
        )


def test_figure_1_fluctuations_are_gaussian_short_lived_and_vanish_with_size(results, tmp_path):
    panel = draw(1, results, tmp_path)
    grid = xr.load_dataset(tmp_path / "figure-a.nc")
    assert (grid["e"].diff("grid_e")[0], grid["p"].diff("grid_p")[0]) == pytest.approx((0.06, 0.8))
    assert grid["sigma_e"].max() > 3 * grid["sigma_e"].min()
    assert grid["count"].isel(grid_e=25, grid_p=30) == 0  # inside the closed orbit
    distances = [
        abs(rows["density"] - rows["gaussian"]).sum() / rows["gaussian"].sum() for _, rows in panel("b").groupby("e")
    ]
    assert len(distances) == 3
    assert max(distances) < 0.3
    np.testing.assert_allclose(panel("c")["mean"], [0.0326, 0.0200, 0.01278], rtol=0.02)
    for _, rows in panel("d").groupby("neurons"):
        assert rows.query("correlation < 0.3679")["tau"].min() == pytest.approx(0.12, abs=0.011)
        assert rows.query("tau < 1")["correlation"].min() == pytest.approx(-0.23, abs=0.03)


def test_figure_2_the_surrogates_have_the_networks_collective_oscillation(results, tmp_path):
    panel = draw(2, results, tmp_path)
    check_against_size(panel("i"), "period", 1.98)
    assert panel("e").groupby("model")["e"].max().between(3, 3.3).all()
    tails = panel("b").query("value > 50").groupby("model")["density"].sum()
    assert abs(tails["ou"] - tails["network"]) < abs(tails["white"] - tails["network"])  # OU does better at the top


def test_figure_3_intervals_approach_the_fully_coupled_value(results, tmp_path):
    panel = draw(3, results, tmp_path)
    check_against_size(panel("e"), "isi", 1.96)
    small, large = (panel(letter).groupby("model")["density"].max() for letter in "ac")
    assert (large > small).all()  # the peak sharpens
    assert large["network"] > large["ou"]
    assert panel("d").query("model == 'network'")["isi"].min() < 1.1  # neurons slip out of the burst


def test_figure_4_opt_follows_the_network_and_mdph_does_not(results, tmp_path):
    exponents = draw(4, results, tmp_path)("a").groupby(["model", "method"])["mean"].apply(np.array)
    np.testing.assert_allclose(exponents["network", "LEDM"], REFERENCE["network"]["LEDM"], rtol=0.04)
    for noise in ("white", "ou"):
        np.testing.assert_allclose(exponents[noise, "OPT"], REFERENCE[noise]["OPT"], rtol=0.08)
        assert (exponents[noise, "MDPH"] < 0.75 * exponents["network", "LEDM"]).all()
    assert analysis.power_law(SIZES, exponents["network", "LEDM"]).exponent == pytest.approx(-0.25, abs=0.03)


def test_table_1_skips_the_neutral_exponents(tmp_path):
    output = shipped(
        tmp_path, "table1-full", "network.neurons=50", "network.transient_time=5e4", "network.duration=2e5"
    )
    for row, published, neutral in zip(summary(output), (-1.70e-4, -1.83e-3), (0, 1), strict=True):
        assert list(row["lyapunov_nonzero"].values()) == pytest.approx([published] * 3, rel=0.05)
        assert [sum(marks) for marks in row["lyapunov_neutral"].values()] == [neutral, neutral, neutral + 1]
    printed = subprocess.check_output([sys.executable, ROOT / "analysis/table1.py", output], text=True)
    assert "Floquet: -1.7003e-04" in printed


def test_the_frozen_surrogate_predicts_a_network_that_was_never_run(tmp_path):
    campaign = analysis.open_campaign(
        shipped(tmp_path, "frozen", "network.neurons=5000", "network.alpha=9", "surrogate.duration=1500")
    )
    np.testing.assert_allclose(campaign.table("lyapunov")["mean"], [0.103, 0.112, 0.122], rtol=0.08)
    assert campaign.table("mean_isi")["mean"].iloc[-1] == pytest.approx(1.894, rel=0.003)
    assert campaign.table("sigma_e")["mean"].iloc[-1] == pytest.approx(0.00736, rel=0.05)
    assert analysis.extrapolated_exponents(campaign)["mean"].item() == pytest.approx(0.135, rel=0.08)


def test_with_ou_noise_two_trajectories_follow_mdph_and_the_step_does_not_matter(tmp_path):
    overrides = ("network.neurons=500", "surrogate.step=[4e-3,1e-3]", "surrogate.duration=8000")
    _, *white, coarse, fine = summary(shipped(tmp_path, "noise-methods", *overrides))

    def agree(first, method, second, other):
        error = np.hypot(first["lyapunov_error"][method][0], second["lyapunov_error"][other][0])
        return abs(first["lyapunov"][method][0] - second["lyapunov"][other][0]) < 3 * error

    assert agree(fine, "direct", fine, "mdph")
    assert not agree(fine, "direct", fine, "opt")
    assert all(
        agree(one, method, other, method) for one, other in (white, (coarse, fine)) for method in ("opt", "mdph")
    )
    assert white[1]["lyapunov"]["direct"][0] < -0.5
