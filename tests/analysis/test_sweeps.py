"""The analysis follows what the file declares: the user's parameters, chains and single neurons."""

import numpy as np
import pytest
from commands import SMALL, run_job, summary

from hpc_lif import analysis
from hpc_lif.analysis import Sheet, panels
from hpc_lif.analysis.findings import doubts, findings

FORMULAS = """
[parameters]
N = {}
[network]
neurons = "N"
in_degree = "round(4 * sqrt(N))"
transient_time = 20
duration = 80
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formulas")
    jobs = {"two": FORMULAS.format([36, 64]), "one": FORMULAS.format(100)}
    return {name: run_job(folder, text + SMALL, name=name) for name, text in jobs.items()}


def test_a_users_parameter_is_the_one_dimension_and_scalings_still_work(files, tmp_path):
    campaign = analysis.open_campaign([files["two"], files["one"]])
    assert campaign.means("sigma_e")["mean"].dims == ("model", "N")
    assert campaign.table("sigma_e")[["N", "neurons", "in_degree"]].to_numpy().tolist() == [
        [36, 36, 24],
        [64, 64, 32],
        [100, 100, 40],
    ]
    sigmas = [row["sigma_e"] for name in ("two", "one") for row in summary(files[name])]
    slope = np.polyfit(np.log([36, 64, 100]), np.log(sigmas), 1)[0]
    assert analysis.scalings(campaign, "sigma_e")["exponent"].item() == pytest.approx(slope)
    axes = Sheet().draw(panels.curve, campaign, "sigma_e")
    assert [line.lines[0].get_ydata().tolist() for line in axes.containers] == [sigmas]


@pytest.mark.slow
def test_files_with_one_value_each_share_the_dimension(files, tmp_path):
    other = run_job(tmp_path, FORMULAS.format(25), "--set=network.duration=60")
    assert analysis.open_campaign([files["one"], other]).swept == ["N"]


@pytest.mark.slow
def test_a_file_without_the_parameter_joins_by_its_coordinates(files, tmp_path):
    plain = run_job(tmp_path, "[network]\nneurons = 64\nin_degree = [32, 40]\ntransient_time = 20\nduration = 80\n")
    campaign = analysis.open_campaign([files["two"], plain])
    assert campaign.swept == ["neurons", "in_degree"]
    assert campaign.table("mean_isi")["count"].tolist() == [1, 1, 1]  # N = 64 with K = 32 is in both


def test_a_realization_has_its_own_neurons(files):
    run = analysis.open_campaign(files["two"]).select(N=64).realization()
    assert run["neuron_rate"].dims == run["neuron_cv"].dims == ("neuron",)
    assert run["neuron"].values.tolist() == list(range(64))
    assert float(run["neuron_rate"].mean()) == pytest.approx(float(run["spikes"] / run["duration"]) / 64)


@pytest.mark.slow
def test_neurons_have_the_graphs_names_and_spikes_no_padding(tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\nAVA,RIM\nRIM,$x_{\n$x_{,AVA\nAVA,$x_{\n")
    job = "[network]\ngraph = 'graph.csv'\nduration = 50\n" + SMALL + "record_spikes = 5000\n"
    run = analysis.open_campaign(run_job(tmp_path, job)).realization().compute()
    assert run.sizes["spike"] == run["spikes"] < 5000
    counts = np.bincount(run["spike_neuron"])
    assert sorted(run["neuron"].values) == ["$x_{", "AVA", "RIM"]
    np.testing.assert_allclose(run["neuron_rate"], counts / float(run["duration"]))


def test_a_chain_is_drawn_as_both_branches_and_silence_is_a_result(tmp_path):
    job = (
        "[network]\nneurons = 40\nin_degree = 30\ng = 0.6\nalpha = 3\ntransient_time = 50\nduration = 100\n"
        "a = [0.7, 0.95, 1.1, 0.95, 0.7]\nfollow = 'a'\n"
    )
    campaign = analysis.open_campaign(run_job(tmp_path, job + SMALL))
    rates = campaign.means("rate")["mean"].sel(model="network", a=0.95)
    assert rates.sel(branch="up") == 0
    # In the asynchronous state of a large network, the ISI T solves T = log((a + g / T) / (a + g / T - 1)).
    drive = 0.95 + 0.6 * rates.sel(branch="down").item()
    assert 1 / rates.sel(branch="down").item() == pytest.approx(np.log(drive / (drive - 1)), rel=0.03)
    assert analysis.regimes(campaign)["regime"].eq("silent").tolist() == [True, True, False, False, True]
    assert "There is hysteresis: the firing rate differs between the branches at a = 0.95." in findings(campaign)
    assert not any("silent" in doubt for doubt in doubts(campaign))
    axes = Sheet().draw(panels.curve, campaign, "rate", "a")
    paths = [line.get_xdata().tolist() for line in axes.lines if line.get_linestyle() != "None"]
    assert paths == [[0.7, 0.95, 1.1], [1.1, 0.95, 0.7]]
    assert [np.sign(arrow.xy[0] - arrow.xyann[0]) for arrow in axes.texts] == [1, -1]
    counts = analysis.distribution(campaign, "isi")["count"].sum("bin").sel(model="network", a=0.95)
    assert (counts > 0).sel(branch=["up", "down"]).values.tolist() == [False, True]


@pytest.mark.slow
@pytest.mark.parametrize("own", ["", "initial_field = 2\n"])
def test_a_surrogate_stands_beside_the_network_of_its_start(tmp_path, own):
    lengths = "transient_time = 5\nduration = 40\n"
    job = f"[parameters]\nkick = [2, 0]\n[network]\nneurons = 40\ninitial_field = 'kick'\n{lengths}"
    output = run_job(tmp_path, f"{job}[surrogate]\nnoise = 'white'\nneurons = 20\n{lengths}{own}{SMALL}")
    campaign = analysis.open_campaign(output)
    assert campaign.swept == ["kick"]
    isi = np.reshape([row["mean_isi"] for row in summary(output)], (2, 2))
    np.testing.assert_allclose(analysis.surrogate_errors(campaign, "mean_isi")["mean"], isi[:, 1] / isi[:, 0] - 1)
