import os
import warnings

import numpy as np
import pytest
from commands import MIXED, assert_same_numbers, run_job, summary
from networks import rng
from scipy.integrate import solve_ivp

import hpc_lif
from hpc_lif.results.reader import opened
from hpc_lif.results.rows import read_row


def test_replay_gives_the_very_numbers_of_each_model(tmp_path):
    output = run_job(
        tmp_path, MIXED, "--set=network.neurons=60", "--set=network.duration=100", "--set=surrogate.spikes=2000"
    )
    rows = summary(output)
    assert {row["model"] for row in rows} == {"network", "white", "ou", "frozen"}
    for row in rows:
        traced = None if row["engine"] == "noisy" else [0, 5]
        with warnings.catch_warnings(action="error"):
            again = hpc_lif.replay(output, run=row["run"], record_spikes=True, record_potentials=traced)
        with opened(output) as file:
            group = file[row["model"]]
            stored = read_row(group, group["run"][...].tolist().index(row["run"]))
        assert len(stored.keys() & set(again.data_vars)) > 40
        for name in stored.keys() & set(again.data_vars) - {"end_state"}:
            np.testing.assert_array_equal(again[name].values, stored[name], err_msg=name)
        assert np.isfinite(again["spike_time"]).all()
        assert again["spikes_cut_short"] == (row["model"] == "network")  # of two segments, it has the first


def test_the_stored_graph_is_the_one_that_ran(tmp_path):
    job = "[network]\nneurons = 30\ntopology = 'erdos-renyi'\nrealizations = 2\ntransient_time = 5\nduration = 5\n"
    output = run_job(tmp_path, job + "[surrogate]\nnoise = 'ou'\nduration = 5\n")
    first, second, mimicked = (hpc_lif.network_of(output, run=k).adjacency for k in range(3))
    assert ((first != second).nnz > 0, (first != mimicked).nnz) == (True, 0)
    start, options = hpc_lif.replay(output, run=1), {"transient_time": 0, "duration": 5, "record_spikes": True}
    ours = hpc_lif.simulate(hpc_lif.network_of(output, run=1), start=start, **options)
    theirs = hpc_lif.simulate(hpc_lif.Network(second.toarray()), start=start, **options)
    np.testing.assert_allclose(ours["spike_time"], theirs["spike_time"], atol=1e-10)
    with pytest.raises(hpc_lif.InputError, match="there is no run 3; its runs are 0 to 2"):
        hpc_lif.replay(output, run=3)


def test_a_graph_file_comes_back_with_its_names_after_it_is_gone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cells.csv").write_text("pre,post\nAVA,AVB\nAVB,RIM\nRIM,AVA\nAVA,RIM\n")
    campaign = hpc_lif.run({"network": {"graph": "cells.csv", "duration": np.float64(50)}}, "out.h5", quiet=True)
    (tmp_path / "cells.csv").unlink()
    assert os.listdir(tmp_path) == ["out.h5"]
    assert hpc_lif.network_of("out.h5").adjacency.toarray().tolist() == [[0, 1, 1], [0, 0, 1], [1, 0, 0]]
    again = hpc_lif.replay("out.h5", record_spikes=True, record_potentials="RIM")
    own = again["spike_time"].values[again["spike_neuron"] == 2]
    assert again["neuron_rate"].sel(neuron="RIM") == pytest.approx(len(own) / 50)
    assert again["rate"].item() == campaign.runs["rate"].item() == pytest.approx(again["neuron_rate"].mean().item())


def test_each_neurons_rate_and_cv_are_those_of_its_spikes():
    run = hpc_lif.simulate(hpc_lif.Network.random(50), transient_time=0, duration=100, record_spikes=True)
    trains = [run["spike_time"].values[run["spike_neuron"] == k] for k in range(50)]
    np.testing.assert_allclose(run["neuron_rate"], [len(train) / 100 for train in trains])
    np.testing.assert_allclose(run["neuron_cv"], [np.std(np.diff(t), ddof=1) / np.mean(np.diff(t)) for t in trains])
    cut = hpc_lif.simulate(hpc_lif.Network.random(50), transient_time=0, duration=100, record_spikes=10)
    assert (cut.sizes["spike"], cut["spikes_cut_short"], run["spikes_cut_short"]) == (10, 1, 0)


@pytest.mark.parametrize("topology", ["fixed-indegree", "full"])
def test_a_run_goes_on_where_another_ended(topology):
    network, options = hpc_lif.Network.random(80, topology=topology), {"transient_time": 0, "record_spikes": True}
    whole, first = (hpc_lif.simulate(network, duration=duration, **options) for duration in (20, 8))
    rest = hpc_lif.simulate(network, duration=12, start=first, **options)
    np.testing.assert_allclose(np.append(first["spike_time"], 8 + rest["spike_time"]), whole["spike_time"], atol=1e-9)
    with pytest.raises(hpc_lif.InputError, match="that run has 80 neurons, and this one 5"):
        hpc_lif.simulate(hpc_lif.Network.random(5), start=first)


def test_traced_potentials_solve_the_equations_and_leave_the_orbit_alone():
    adjacency, start = rng().random((20, 20)) < 0.4, rng(1).random(20)
    options = {"transient_time": 0, "duration": 120, "initial_potentials": start, "record_spikes": True}
    run = hpc_lif.simulate(hpc_lif.Network(adjacency), record_potentials=[0, 5], **options)
    np.testing.assert_array_equal(
        run["spike_time"], hpc_lif.simulate(hpc_lif.Network(adjacency), **options)["spike_time"]
    )
    times, spikes, sources = (run[name].values for name in ("potential_time", "spike_time", "spike_neuron"))
    np.testing.assert_allclose(times, np.arange(len(times)) * 0.01, atol=1e-9)
    assert (times[-1] > 119.98, run["potentials_cut_short"]) == (True, 0)
    # Between two late spikes of neuron 5, where an error of the copies would have grown.
    (began, ended), inputs = spikes[sources == 5][-2:], spikes[adjacency[sources, 5]]

    def slope(t, v):
        age = t - inputs[inputs < t]
        return 1.05 - v + 0.5 * 81 * np.sum(age * np.exp(-9 * age)) / adjacency[:, 5].sum()

    between = (times > began) & (times < ended)
    solved = solve_ivp(slope, (began, ended), [0.0], t_eval=times[between], rtol=1e-11, atol=1e-12)
    np.testing.assert_allclose(run["potential"].sel(traced_neuron=5)[between], solved.y[0], atol=1e-7)


def test_surrogates_run_from_python():
    network = hpc_lif.Network.random(300)
    measured = hpc_lif.simulate(network, duration=400)
    for surrogate in (hpc_lif.Surrogate(network, measured, noise="ou"), hpc_lif.Surrogate(network, noise="frozen")):
        run = hpc_lif.simulate(surrogate, duration=400, lyapunov="opt")
        assert run["mean_isi"].item() == pytest.approx(measured["mean_isi"].item(), rel=0.05)
        assert run["lyapunov"].item() > 0.1
    for mistake, cause in (
        (lambda: hpc_lif.Surrogate(network), "measured: should be what simulate gave"),
        (lambda: hpc_lif.Surrogate(hpc_lif.Network.random(200), measured), "neurons = 300, and the network 200"),
        (lambda: hpc_lif.Surrogate(network, measured, neurons=[10, 20]), "one value for each"),
        (lambda: hpc_lif.simulate(hpc_lif.Surrogate(network, measured), lyapunov="ledm"), "with noise there is none"),
    ):
        with pytest.raises(hpc_lif.InputError, match=cause):
            mistake()


def test_run_takes_a_dict_or_a_file_and_starts_its_own_ranks(tmp_path, capsys):
    job = {"network": {"neurons": range(30, 50, 10), "duration": 50}, "measure": {"grid_bins": 20}}
    output = tmp_path / "out.h5"
    assert hpc_lif.run(job, output).labels("neurons") == [30, 40]
    job["network"]["realizations"] = 2
    with pytest.raises(hpc_lif.InputError, match="Pass extend=True"):
        hpc_lif.run(job, output)
    assert len(hpc_lif.run(job, output, extend=True, ranks=2).runs) == 4
    assert "2 of 4 realizations to run on 2 ranks" in capsys.readouterr().err
    (tmp_path / "job.toml").write_text(
        "[network]\nneurons = [30, 40]\nduration = 50\nrealizations = 2\n[measure]\ngrid_bins = 20"
    )
    hpc_lif.run(tmp_path / "job.toml", tmp_path / "file.h5")
    assert_same_numbers(output, tmp_path / "file.h5")
    with pytest.raises(hpc_lif.InputError, match=r"^network.alhpa: unknown key; did you mean alpha"):
        hpc_lif.run({"network": {"neurons": 5, "alhpa": 3}}, tmp_path / "bad.h5")
