"""Several files as one campaign: which runs stay apart, and which of true repeats counts."""

import functools
import itertools
import json
import shutil

import h5py
import numpy as np
import pytest
from commands import ROOT, SMALL, run_job, summary
from hypothesis import given
from hypothesis import strategies as st

from hpc_lif import analysis
from hpc_lif.results.repeats import best_first

slow = functools.partial(pytest.param, marks=pytest.mark.slow)


@pytest.fixture(scope="module")
def reruns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reruns")
    keys = {
        "unsettled": "transient_time = 0\nlyapunov = 'ledm'\nexponents = 'all'",
        "settled": "transient_time = 2000\nlyapunov = 'ledm'",
        "kicked": "transient_time = 2000\ninitial_field = 2",
    }
    job = "[network]\nneurons = 30\nin_degree = 20\nduration = 300\n{}\n" + SMALL
    return {name: run_job(folder, job.format(text), name=name) for name, text in keys.items()}


@pytest.fixture
def format_1(tmp_path):
    """Copies of a stored file, as if their jobs had had other keys."""
    shutil.unpack_archive(ROOT / "tests/formats/format-1/files.tar.gz", tmp_path, filter="data")

    def copy(name, **tables):
        with h5py.File(shutil.copy(tmp_path / "finished.h5", tmp_path / name), "r+") as file:
            job = json.loads(file.attrs["job"])
            file.attrs["job"] = json.dumps(job | {table: job[table] | keys for table, keys in tables.items()})
        return tmp_path / name

    return copy


@pytest.mark.parametrize("order", [1, -1])
def test_the_settled_run_counts_and_the_other_keeps_its_spectrum(reruns, order):
    [settled], [unsettled] = summary(reruns["settled"]), summary(reruns["unsettled"])
    assert settled["mean_isi"] != unsettled["mean_isi"]
    campaign = analysis.open_campaign([reruns["unsettled"], reruns["settled"]][::order])
    assert campaign.table("mean_isi")[["mean", "count"]].to_numpy().tolist() == [[settled["mean_isi"], 1]]
    assert campaign.table("lyapunov")["mean"].item() == settled["lyapunov"]["ledm"][0]
    assert campaign.table("kaplan_yorke_ledm")["mean"].item() == unsettled["kaplan_yorke"]["ledm"]
    drawn = analysis.panels.spectrum(analysis.Sheet().figure.add_subplot(), campaign)
    assert drawn["lyapunov"].tolist() == unsettled["lyapunov"]["ledm"]
    assert campaign.realization()["spike_time"].min() >= 2000
    alone = analysis.distribution(analysis.open_campaign(reruns["settled"]), "isi")
    assert analysis.distribution(campaign, "isi").equals(alone)


def test_other_starts_stay_apart(reruns):
    campaign = analysis.open_campaign([reruns["settled"], reruns["kicked"]])
    assert (campaign.swept, campaign.remarks) == (["initial_field"], [])
    expected = [summary(reruns[name])[0]["mean_isi"] for name in ("settled", "kicked")]
    assert campaign.means("mean_isi")["mean"].sel(model="network", initial_field=[0, 2]).values.tolist() == expected


@pytest.mark.parametrize(
    ("table", "keys", "dimension", "models"),
    [
        ("network", {"initial_field": 2.0}, "initial_field", "network white ou frozen"),
        slow("network", {"same_graph": True}, "same_graph", "network white ou frozen"),
        slow("surrogate", {"initial_field": 2.0}, "surrogate_initial_field", "white ou frozen"),
        ("measure", {"grid_cell": [0.01, 0.1]}, "grid_cell", "white ou"),
        slow("measure", {"sampling": "spikes"}, "sampling", "network white ou frozen"),
    ],
)
def test_format_1_tells_starts_and_feeds_apart_by_its_job(format_1, table, keys, dimension, models):
    campaign = analysis.open_campaign([format_1("a.h5"), format_1("b.h5", **{table: keys})])
    assert set(campaign.swept) == {"topology", dimension}
    rows = campaign.select(topology="full").table("spikes")["model"].value_counts()
    assert (set(rows[rows == 2].index), set(rows[rows != 2]) - {1}) == (set(models.split()), set())
    surrogates = "model != 'network'"
    assert len(analysis.surrogate_errors(campaign, "mean_isi")) == len(campaign.table("mean_isi").query(surrogates))


@pytest.mark.parametrize(
    "longer", [slow({"transient_time": 400.0}), {"transient_time": None, "transient_spikes": 10**6}]
)
def test_format_1_has_its_transient_in_its_job_and_surrogates_follow_the_better_network(format_1, longer):
    for files in itertools.permutations([format_1("short.h5"), format_1("long.h5", network=longer)]):
        runs = analysis.open_campaign(files).runs
        assert {files[k].name for k in runs.loc[runs["longest"], "source"]} == {"long.h5"}


def test_a_value_that_the_best_run_did_not_find_is_not_taken_from_a_worse(reruns):
    campaign = analysis.open_campaign([reruns["unsettled"], reruns["settled"]])
    campaign.runs["period"] = np.where(campaign.runs["longest"], np.nan, 1.5)
    assert campaign.table("period").empty


def run(transient_time, duration, warnings="", mean_isi_error=0.01):
    return locals() | {"spikes": int(100 * duration)}


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        (run(2000, 300), run(0, 300)),
        (run(200, 3000), run(2000, 300)),
        (run(2000, 300), run(0, 3000, "mean_isi drifts by 0.1")),
        (run(200, 1e5, "mean_isi drifts by 1e-4"), run(200, 300)),
        (run(200, 300), run(2000, 5, mean_isi_error=None)),
        (run(200, 300) | {"exponents": 9}, run(200, 300.001) | {"exponents": 1}),
    ],
)
def test_which_of_two_is_better(better, worse):
    assert (best_first([better, worse]), best_first([worse, better])) == ([0, 1], [1, 0])


lengths = st.sampled_from([10, 200, 2000])


@given(st.lists(st.builds(run, lengths, lengths, st.sampled_from(["", "period drifts"])), min_size=1), st.randoms())
def test_the_order_of_repeats_does_not_matter(repeats, random):
    shuffled = random.sample(repeats, len(repeats))
    assert [repeats[k] for k in best_first(repeats)] == [shuffled[k] for k in best_first(shuffled)]
