import json

import numpy as np
import pytest
from commands import ROOT, SMALL, assert_same_numbers, here, run_job, summary, write_job
from scipy.optimize import brentq

import hpc_lif
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan

SHORT = "transient_time = 5\nduration = 40\n"


def runs_of(tmp_path, text, *overrides):
    return Plan(load_job(write_job(tmp_path, text)[0], overrides), Part()).runs


def test_formulas_and_ranges_give_the_runs_that_plain_numbers_do(tmp_path):
    swept = runs_of(
        tmp_path,
        '[parameters]\nK = "round(4 * sqrt(N))"\nN = [100, 400]\n[network]\nneurons = "N"\nin_degree = "K"\n'
        'g = { from = 0.1, to = 0.3, count = 3 }\nduration = "4e4 / N"',
    )
    plain = [
        each
        for n, k, t in ((100, 40, 400), (400, 80, 100))
        for each in runs_of(tmp_path, f"[network]\nneurons = {n}\nin_degree = {k}\ng = [0.1, 0.2, 0.3]\nduration = {t}")
    ]
    assert [each.run.digest for each in swept] == [each.run.digest for each in plain]
    assert swept[-1].point.parameters == {"K": 80, "N": 400}


def test_parameters_reach_the_summary_and_change_no_number(tmp_path):
    job = f"[network]\nneurons = NEURONS\n{SHORT}[surrogate]\nnoise = 'white'\nneurons = SMALL\n{SHORT}{SMALL}"
    named = "[parameters]\nN = [40, 60]\nS = [10, 20]\n" + job.replace("NEURONS", "'N'").replace("SMALL", "'S'")
    rows = summary(run_job(tmp_path, named))
    plain = summary(run_job(tmp_path, job.replace("NEURONS", "[40, 60]").replace("SMALL", "[10, 20]"), name="plain"))
    assert [row["mean_isi"] for row in rows] == [row["mean_isi"] for row in plain]
    assert [row["parameters"] for row in rows[:3]] == [{"N": 40}, {"N": 40, "S": 10}, {"N": 40, "S": 20}]
    derived = json.loads(hpc_lif.open_results(tmp_path / "job.h5").attrs["derived"])
    assert derived == {"neurons": ["N"], "in_degree": ["N"], "surrogate_neurons": ["S"]}
    table = here("summary", tmp_path / "job.h5")
    assert table.stdout.split()[:3] == ["N", "S", "model"]
    assert "warning, at white N=60 a=1.05 g=0.5 alpha=9 S=20, in 1 of 1 realization: the run is too" in table.stderr


@pytest.mark.parametrize(
    ("parameters", "keys", "cause"),
    [
        ("N = [1, 2]", "", "parameters.N is swept, but no key uses it"),
        ("G = 0.1", "g = 'g'", "network.g = 'g'"),
        ("x = 'y'\ny = 'x'", "", "go round in a circle"),
        ("x = [1, 1]", "a = 'x'", "lists a value twice"),
        ("x = true", "", "parameters.x = True: should be a finite number"),
        ("x = nan", "", "should be a finite number"),
        ("'a b' = 1", "", "parameters.a b: a name"),
        ("x = [1, 2]\ny = ['x', 5]", "a = 'y'", "cannot depend on x"),
        ("x = [5, 1]", "in_degree = '10 / (x - 1) * 2'", "(with x = 1)"),
        ("x = [5, 6]", "[measure]\ngrid_bins = 'x'", "measure.grid_bins must be the same at every point"),
        (
            "x = {from = 1, to = 2, count = 1e4}\ny = {from = 1, to = 2, count = 1e4}",
            "a = 'x * y'",
            "100,000,000 points",
        ),
        ("", "duration = [1, 2]", "list the values under [parameters]"),
        ("", 'g = \'__import__("os").system("true")\'', "network.g"),
        ("", "g = '9^9^9^9'", "network.g"),
        ("", "follow = 'neurons'", "should name a, g, alpha, or one of [parameters]"),
        ("", "follow = 'g'", "give network.g the values"),
        ("", "follow = 'g'\ng = [0.1, 0.2]\nsegments = 2", "follow needs segments = 1"),
        ("K = [5, 6]", "follow = 'K'\nin_degree = 'K'", "a chain stays on one graph"),
        ("", "g = 1.2", "must fail: with g = 1.2 the firing rate grows without bound"),
        ("", "a = 0.9", "initial_field can set it going"),
        ("", "[measure]\nrecord_potentials = [3, 100]", "has neurons 0 to 99, not 100"),
    ],
)
def test_mistakes_are_named(tmp_path, parameters, keys, cause):
    refused = here("plan", write_job(tmp_path, f"[parameters]\n{parameters}\n[network]\nneurons = 100\n{keys}")[0])
    assert (refused.returncode, refused.stdout) == (2, "")
    assert cause in refused.stderr


def test_plan_warns_of_the_points_that_must_fail(tmp_path):
    planned = here(
        "plan", write_job(tmp_path, "[network]\nneurons = 100\ng = [0.5, 1.2]\n[surrogate]\nnoise = 'ou'")[0]
    )
    assert planned.returncode == 0
    assert [line.split(" must fail")[0] for line in planned.stderr.splitlines()] == [
        f"warning: {model} N=100 a=1.05 g=1.2 alpha=9" for model in ("network", "ou")
    ]


def test_a_chain_goes_on_from_each_end_on_one_graph(tmp_path):
    job = f"[network]\nneurons = 50\nfollow = 'g'\ng = [0.2, 0.5, 0.5, 0.2]\nrealizations = 2\n{SHORT}{SMALL}"
    output = run_job(tmp_path, job)
    assert_same_numbers(output, run_job(tmp_path, job, name="ranks", ranks=3))
    rows = [row for row in summary(output) if row["realization"] == 1]
    assert [(row["g"], row["branch"]) for row in rows] == [(0.2, "up"), (0.5, "up"), (0.5, "down"), (0.2, "down")]
    network, last = hpc_lif.network_of(output, run=1), hpc_lif.replay(output, run=1)
    for row in rows[1:]:
        assert (hpc_lif.network_of(output, row["run"]).adjacency != network.adjacency).nnz == 0
        last = hpc_lif.simulate(network.with_parameters(g=row["g"]), transient_time=5, duration=40, start=last)
        assert last["mean_isi"].item() == pytest.approx(row["mean_isi"], rel=1e-9)
        assert hpc_lif.replay(output, row["run"])["mean_isi"].item() == row["mean_isi"]


def test_the_shipped_hysteresis_loop_has_both_branches(tmp_path):
    rows = summary(run_job(tmp_path, (ROOT / "jobs/hysteresis.toml").read_text(), "--set=network.realizations=1"))
    rate = {(row["branch"], row["a"]): row["rate"] for row in rows}
    assert {row["status"] for row in rows} == {"done"}
    assert [rate["up", 0.9], rate["up", 0.98], rate["down", 0.7]] == [0, 0, 0]
    # In the asynchronous state each neuron feels the steady drive a + g * rate.
    expected = brentq(lambda r: 1 / np.log((0.9 + 0.7 * r) / (0.7 * r - 0.1)) - r, 0.5, 5)
    assert rate["down", 0.9] == pytest.approx(expected, rel=0.02)


def test_summary_of_several_files_keeps_starts_apart_and_counts_the_better_repeat(tmp_path):
    job = f"[network]\nneurons = 40\nduration = 200\ntransient_time = 0\n{SMALL}"
    unsettled = run_job(tmp_path, job, "--set=network.lyapunov=ledm")
    settled = run_job(tmp_path, job, "--set=network.transient_time=500", name="settled")
    kicked = run_job(tmp_path, job, "--set=network.initial_field=2", name="kicked")
    table = here("summary", unsettled, settled, kicked)
    assert table.stdout == here("summary", kicked, settled, unsettled).stdout
    header, plain, _ = (line.split() for line in table.stdout.splitlines())
    assert header[:4] == ["N", "initial_field", "model", "done"]
    assert plain[4] == here("summary", settled).stdout.splitlines()[1].split()[3]
    assert plain[-1] == here("summary", unsettled).stdout.split()[-1]
    rows = json.loads(here("summary", unsettled, settled, "--json").stdout)
    assert {row["file"]: row["superseded"] for row in rows} == {str(unsettled): True, str(settled): False}
