"""Circuits in the analysis, against uncoupled neurons, whose rates and exponents are known."""

import math

import numpy as np
import pandas as pd
import pytest
from commands import here, run_job

from hpc_lif import InputError, analysis
from hpc_lif.analysis import Sheet, panels

# The drivers are free. Each of their spikes makes a follower fire, which erases its perturbation.
JOB = """
time_unit = "ms"
[parameters]
drive = [25, 40]
[network]
realizations = 2
transient_time = 50
duration = 2000
lyapunov = "mdph"
exponents = "all"
[population.driver]
neurons = 1
tau_m = 20
threshold = 20
refractory = 2
drive = "drive"
[population.follower]
neurons = 3
tau_m = 20
threshold = 20
[population.free]
like = "driver"
neurons = 2
drive = 30
[[projection]]
source = "driver"
target = "follower"
topology = "full"
weight = 25
delay = 1
"""
FIELDS = """
[network]
transient_time = 10
duration = 150
lyapunov = "opt"
exponents = 4
covariant_vectors = true
remove_spikes = true
removal_time = 5
perturbation_sizes = [1e-7, 1e-2]
realizations = 2
[population.E]
neurons = 20
drive = { uniform = [1.2, 1.6] }
[population.I]
like = "E"
[[projection]]
source = "I"
target = "E"
in_degree = 5
weight = -0.05
pulse = "exponential"
tau_s = 0.3
[[projection]]
source = "E"
target = "I"
in_degree = 5
weight = 0.05
pulse = "alpha"
tau_s = 0.2
"""


def hertz(drive):
    return 1000 / (2 + 20 * math.log(drive / (drive - 20)))


def drawn(panel, *arguments, **options):
    axes = Sheet().figure.add_subplot()
    return panel(axes, *arguments, **options), axes


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_job(tmp_path_factory.mktemp("circuit"), JOB)


@pytest.fixture(scope="module")
def campaign(results):
    return analysis.open_campaign(results)


def test_rates_are_drawn_by_population_in_hertz(campaign):
    assert campaign.swept == ["drive"]
    table, axes = drawn(panels.curve, campaign, "rate", "drive", populations=True)
    assert axes.get_ylabel() == "rate (Hz)"
    assert table["population"].tolist() == ["driver"] * 2 + ["follower"] * 2 + ["free"] * 2
    np.testing.assert_allclose(table["mean"], [hertz(drive) for drive in (25, 40, 25, 40, 30, 30)], atol=0.5)
    np.testing.assert_allclose(1000 * analysis.by_population(campaign, "rate")["mean"], table["mean"])


def test_each_panel_of_a_point_has_each_populations_own_numbers(campaign):
    point, rates = campaign.select(drive=40), {"driver": hertz(40), "follower": hertz(40), "free": hertz(30)}
    raster, axes = drawn(panels.raster, point)
    assert axes.get_xlabel() == "time (ms)"
    assert raster.groupby("population")["neuron"].agg(set).tolist() == [{0}, {1, 2, 3}, {4, 5}]
    shown = (panels.neuron_distribution, panels.population_intervals, panels.population_rates)
    by_rate, by_interval, trace = (drawn(panel, point)[0] for panel in shown)
    for name, rate in rates.items():
        for table, expected in ((by_rate, rate), (by_interval, 1000 / rate)):
            rows = table[table["population"] == name]
            mean = np.average(rows["value"], weights=rows["count"])
            assert mean == pytest.approx(expected, abs=rows["value"].diff().max() / 2)
        assert trace.loc[trace["population"] == name, "rate"].mean() == pytest.approx(rate, rel=0.1)
    spectrum = drawn(panels.power_spectrum, point)[0].query("population == 'driver' and frequency < 100")
    assert spectrum["frequency"][spectrum["mean"].idxmax()] == pytest.approx(hertz(40), abs=5)


def test_erased_directions_are_marked_and_kept_off_the_scale(campaign):
    table, axes = drawn(panels.spectrum, campaign.select(drive=40))
    erased = (table["lyapunov"] == -np.inf).sum()
    assert erased >= 3
    assert rf"{erased} erased ($-\infty$)" in axes.get_legend_handles_labels()[1]
    assert max(map(abs, axes.get_ylim())) < 0.1  # three free neurons are neutral


def test_what_a_circuit_lacks_is_refused_with_the_reason(campaign):
    with pytest.raises(InputError, match="delta pulses have none"):
        analysis.grid(campaign, "free")
    with pytest.raises(InputError, match=r"should be one of the circuit's, \['driver', 'follower', 'free'\]"):
        analysis.grid(campaign)
    with pytest.raises(InputError, match="at one point"):
        drawn(panels.power_spectrum, campaign)


@pytest.mark.slow
def test_the_report_of_a_sweep(results, tmp_path):
    done = here("analyze", results, "-o", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    figures = {path.stem for path in tmp_path.glob("figures/*.pdf")}
    assert figures == {"means-drive", "rasters", "activity-1", "activity-2", "realization-1", "realization-2"}
    table = pd.read_csv(tmp_path / "tables/populations.csv").query("population == 'free'")
    np.testing.assert_allclose(table["rate_hz"], hertz(30), atol=0.5)


@pytest.mark.slow
def test_the_report_of_fields_and_perturbations(tmp_path):
    output = run_job(tmp_path, FIELDS)
    done = here("analyze", output, "-o", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    figures = {path.stem for path in tmp_path.glob("figures/*.pdf")}
    assert figures == {
        f"{name}-1" for name in ("activity", "fluctuations", "realization", "perturbations", "covariant")
    }
    campaign = analysis.open_campaign(output)
    for name in "EI":
        grid = analysis.grid(campaign, name).compute()
        mean = (grid["sigma_e"] * grid["count"]).sum() / grid["count"].sum()
        assert mean == pytest.approx(campaign.runs[f"population_sigma_e_{name}"].mean(), rel=1e-3)
    shares = pd.read_csv(tmp_path / "figures/covariant-1-b.csv")
    np.testing.assert_allclose(shares.groupby("number")["share"].sum(), 1)
    stored = campaign._sources[0].tree["circuit"]
    for letter, variable in (("a", "finite_size_exponent"), ("b", "removal_distance")):
        curve = pd.read_csv(tmp_path / f"figures/perturbations-1-{letter}.csv")
        np.testing.assert_allclose(curve["mean"], stored[variable].mean("run"))


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_circuits_that_are_wired_differently_stay_apart(results, tmp_path):
    unwired = run_job(tmp_path, JOB.partition("[[projection]]")[0], "--set=seed=1", name="unwired")
    campaign = analysis.open_campaign([results, unwired])
    assert campaign.swept == ["drive", "study"]
    rates = campaign.means("population_rate_follower")["mean"].sel(model="circuit", drive=40)
    assert (1000 * rates.sel(study=["job.h5", "unwired.h5"])).values == pytest.approx([hertz(40), 0], abs=0.5)
