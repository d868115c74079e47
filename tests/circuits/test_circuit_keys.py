"""What a circuit's keys come to, and how bad ones are refused."""

import re

import numpy as np
import pytest
from commands import ROOT, here, write_job
from scipy import sparse, stats

from hpc_lif import Circuit, InputError, PoissonInput, Population, Projection, simulate
from hpc_lif.description.circuit.value_keys import ValueKeys
from hpc_lif.inputs.graph_file import GraphKeys
from hpc_lif.simulation.models.circuit_draws import Draws
from hpc_lif.study.circuit_job import TABLES
from hpc_lif.study.job_file import load_job
from hpc_lif.study.runs import expand

JOB = """time_unit = "ms"
[parameters]
J = 0.5
[network]
duration = 100
[population.E]
neurons = 8
tau_m = 20
threshold = 20
reset = 10
drive = 24
[population.I]
like = "E"
neurons = 4
[[projection]]
source = "E"
target = ["E", "I"]
in_degree = 3
weight = "J"
[[projection]]
source = "I"
target = "E"
connectivity = 0.5
weight = "-4 * J"
delay = 1.5
[[input]]
target = "E"
rate_hz = 2000
weight = 0.1
"""


def runs_of(folder, text):
    return expand(load_job(write_job(folder, text)[0]))


def draws_of(system, seed=0):
    return Draws(system, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('source = "I"', 'source = "i"', "projection.2.source = 'i': there is no such population, only E, I; did you"),
        ('target = "E"\nrate', 'target = "X"\nrate', "input.1.target = 'X': there is no such population"),
        ('like = "E"', 'like = "X"', "population.I.like = 'X': there is no such"),
        ("drive = 24", 'like = "I"', "like: E and I must not be like each other"),
        ("reset = 10", "reset = 20", "population.E.reset = 20: should be below the threshold, which is 20"),
        ("neurons = 4", "threshold = 5", "population.I.reset = 10: should be below the threshold, which is 5"),
        ("delay = 1.5", "delay = -1", "projection.2.delay = -1: should be 0 or more"),
        ("delay = 1.5", "delay = { normal = [1.5, 0.5] }", "add min = 0"),
        ("delay = 1.5", "delay = 1e9", "projection.2.delay = 1e+09: should be at most"),
        ("delay = 1.5", "delay = nan", "projection.2.delay = nan: should be a finite number"),
        ("delay = 1.5", 'delay = { column = "d" }', "projection.2.delay: column needs file"),
        ("delay = 1.5", "delay = { values = [1, 2] }", "projection.2.delay: has 2 values for 16 links"),
        ("rate_hz = 2000", "rate = 2000", "input.1.rate = 2000: looks like Hz"),
        ("rate_hz = 2000", "rate_hz = -1", "input.1.rate_hz = -1"),
        ("rate_hz = 2000", "rate_hz = 1e12", "input.1.rate_hz: that is 2e+10 events"),
        ("rate_hz = 2000", "", "input.1: give one of rate and rate_hz"),
        ('time_unit = "ms"', "", "input.1.rate_hz: needs time_unit"),
        ('time_unit = "ms"', 'time_unit = "mV"', "time_unit = 'mV': should be one of"),
        ("tau_m = 20", "tau_m = 0", "population.E.tau_m = 0: should be greater than 0"),
        ("tau_m = 20", "refractory = -1", "population.E.refractory = -1"),
        ("threshold = 20", "treshold = 20", "population.E.treshold: unknown key; did you mean threshold?"),
        ("threshold = 20", "V_th = 20", "population.E: unknown key V_th; here that is threshold"),
        ("delay = 1.5", "dealy = 1.5", "projection.2.dealy: unknown key; did you mean delay?"),
        ("drive = 24", "drive = { unifrom = [1, 2] }", "unifrom: unknown key; did you mean uniform?"),
        ("drive = 24", "drive = { uniform = [28, 22] }", "population.E.drive: uniform takes [low, high]"),
        ("drive = 24", "drive = { normal = [24, 1], min = 40 }", "leave almost nothing"),
        ("drive = 24", "drive = [24, 25]", "population.E.drive: has 2 values for 8 neurons; to sweep it"),
        ("drive = 24", 'drive = { file = "none.csv" }', "population.E.drive: "),
        ("neurons = 8\n", "", "population.E.neurons: is required"),
        ("neurons = 8", "neurons = 1e9", "GB of memory"),
        ("in_degree = 3", "in_degree = 8", "projection.1.in_degree = 8: is more than the 7 other neurons of E"),
        ("in_degree = 3", "", "projection.1: give one of in_degree, connectivity, graph"),
        ("in_degree = 3", "in_degree = 3\nconnectivity = 0.1", "not in_degree and connectivity"),
        ('weight = "J"', "", "projection.1.weight: is required"),
        ('weight = "J"', 'weight = "K"', "projection.1.weight = 'K'"),
        ("delay = 1.5", 'pulse = "alpha"', "projection.2.tau_s: is required"),
        ("delay = 1.5", "tau_s = 2", "projection.2.tau_s: a delta pulse has no width"),
        ("[[input]]", "[input]", "input: each has the heading [[input]]"),
        ("[[input]]", "[[inputs]]", "inputs: unknown key; did you mean input?"),
        ("[population.I]", '[population."<I>"]', "population.<I>: a name is a letter"),
        ("[network]", "[surrogate]\n[network]", "surrogate: a circuit has no surrogates"),
        ("duration = 100", "initial_field = 1", "initial_field: is for the paper's network"),
        ("duration = 100", '[measure]\nsampling = "spikes"', "measure.sampling: it shapes the noise of surrogates"),
        ("duration = 100", "[measure]\nfano_window = 1e-9", "measure.fano_window = 1e-09: with this tau_m"),
        ("duration = 100", "alpha = 9", "network.alpha: is for the paper's network; a circuit has pulse"),
        ("duration = 100", "durration = 9", "network.durration: unknown key; did you mean duration?"),
    ],
)
def test_bad_keys_are_named(tmp_path, old, new, words):
    assert old in JOB
    done = here("plan", write_job(tmp_path, JOB.replace(old, new, 1))[0])
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Population(3, tau_m=[1, 2, 3]), "tau_m"),
        (lambda: Population(3, drive=[1, np.nan, 3]), "drive.*finite"),
        (lambda: Population(3, t_ref=2), "here that is refractory"),
        (lambda: Circuit({}), "needs at least one"),
        (lambda: Circuit([Population(3)]), "should be a dict"),
        (lambda: Circuit({"E": 3}), "hpc_lif.Population, not int"),
        (lambda: Circuit({"E": Population(3)}, [PoissonInput("E", rate=1, weight=1)]), "hpc_lif.Projection"),
        (lambda: Circuit({"E": Population(3)}, [Projection("E", "E", adjacency=np.ones((3, 2)))]), r"shape \(3, 3\)"),
        (lambda: Circuit({"E": Population(2)}, [Projection("E", "E", adjacency=np.eye(2), delay=[1, 2])]), "matrix"),
        (lambda: Circuit({"E": Population(2, tau_m=20)}, [], [PoissonInput("E", rate=2e4, weight=0.01)]), "like Hz"),
        (lambda: Projection("E", "E", adjacency=np.eye(2), in_degree=1), "not in_degree and adjacency"),
        (lambda: simulate(Circuit({"E": Population(2, drive=2)}), initial_field=1), "initial_field"),
    ],
)
def test_bad_arguments_are_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_formulas_like_and_hertz_give_what_plain_numbers_give(tmp_path):
    plain = JOB.replace('"J"', "0.5").replace('"-4 * J"', "-2").replace("rate_hz = 2000", "rate = 2")
    plain = plain.replace('like = "E"', "tau_m = 20.0\nthreshold = 20\nreset = 10\ndrive = 24")
    assert runs_of(tmp_path, JOB)[0].run == runs_of(tmp_path, plain)[0].run


def test_lists_and_ranges_sweep(tmp_path):
    text = JOB.replace("tau_m = 20", "tau_m = [10, 20]").replace(
        "delay = 1.5", "delay = { from = 1, to = 2, count = 3 }"
    )
    runs = runs_of(tmp_path, text)
    points = [each.run.system.coordinates() for each in runs]
    assert [(p["I.tau_m"], p["I_to_E.delay"]) for p in points] == [(t, d) for t in (10, 20) for d in (1, 1.5, 2)]
    assert runs[1].point.label == "circuit N=12 E_tau_m=10 projection2_delay=1.5"
    assert runs[4].run.identity == runs_of(tmp_path, JOB)[0].run.identity
    assert [each.run.options.transient_time for each in runs[::3]] == [200 * 10, 200 * 20]


def test_one_graph_keeps_its_draws_while_weights_change(tmp_path):
    text = JOB.replace("J = 0.5", "J = [0.5, 1]").replace('"J"', '{ normal = ["J", "J / 5"] }')
    for same_graph in (True, False):
        runs = runs_of(tmp_path, text.replace("duration = 100", f"same_graph = {str(same_graph).lower()}"))
        weak, strong = (next(Draws(each.run.system, each.run.graph_seeding.stream("graph")).links()) for each in runs)
        assert np.array_equal(weak.target, strong.target) == np.allclose(2 * weak.weight, strong.weight) == same_graph


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"uniform": [1, 3]}, stats.uniform(1, 2)),
        ({"evenly": [1, 3]}, stats.uniform(1, 2)),
        ({"normal": [2, 0.2]}, stats.norm(2, 0.2)),
        ({"normal": [1, 1], "min": 0.1, "max": 2}, stats.truncnorm(-0.9, 1, 1, 1)),
        ({"lognormal": [2, 2]}, stats.lognorm(np.log(2) ** 0.5, scale=2**0.5)),
    ],
)
def test_distributions(keys, law):
    links = Projection("E", "E", in_degree=2, weight=keys, delay=keys)
    system = Circuit({"E": Population(4000, drive=keys), "I": Population(like="E")}, [links])._system
    drives, drawn = draws_of(system).drives(), next(draws_of(system).links())
    for values in (drives[:4000], drives[4000:], drawn.weight, drawn.delay):
        assert stats.kstest(values, law.cdf).pvalue > 1e-3
    assert abs(np.corrcoef(drawn.weight, drawn.delay)[0, 1]) < 0.05 > abs(np.corrcoef(drawn.weight, drawn.target)[0, 1])
    assert np.array_equal(drives[:4000], drives[4000:]) == ("evenly" in keys)
    assert drawn.delay.max() <= system.outline.projections[0].delay
    assert system.coordinates()["E.drive"] == pytest.approx(law.mean(), rel=5e-3)


def test_negative_lognormal_weights_mirror_positive_ones():
    links = Projection("E", "E", in_degree=20, weight={"lognormal": [-2, 2], "min": -5})
    weights = Circuit({"E": Population(400)}, [links]).adjacency.data
    law = stats.lognorm(np.log(2) ** 0.5, scale=2**0.5)
    assert stats.kstest(-weights, lambda x: law.cdf(x) / law.cdf(5)).pvalue > 1e-3


def test_topologies_within_and_between_populations():
    def block(source, target, **keys):
        links = Projection(source, target, weight=2, **keys)
        circuit = Circuit({"E": Population(300), "I": Population(500)}, [links], seed=3)
        found = circuit.adjacency.toarray()[circuit.populations[source], circuit.populations[target]]
        assert circuit.adjacency.nnz == np.count_nonzero(found == 2)
        return found / 2

    for target in "EI":
        fixed, random = block("E", target, in_degree=30), block("E", target, connectivity=0.1, topology="ER")
        assert set(fixed.sum(0)) == {30}
        assert (random.sum(0).mean(), random.sum(0).var()) == (pytest.approx(30, abs=1), pytest.approx(27, rel=0.25))
        for each in (fixed, random):
            assert stats.chisquare(each.sum(1)).pvalue > 1e-3
            assert each.diagonal().any() == (target == "I")
        assert block("E", target, topology="full").all()
    assert block("E", "I", in_degree=300).all()
    assert block("E", "E", connectivity=1).sum() == 300 * 299


def test_files_matrices_and_lists_give_the_same_links(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weights, delays = np.array([[0, 0.5], [-1, 0], [2, 3]]), np.array([[9, 0.1], [0, 9], [0.3, 0.4]])
    (tmp_path / "links.csv").write_text("source,target,size,lag\n2,1,3,0.4\n0,1,0.5,0.1\n2,0,2,0.3\n1,0,-1,0\n")
    (tmp_path / "own.csv").write_text("source,target,weight,delay\n2,1,3,0.4\n0,1,0.5,0.1\n2,0,2,0.3\n1,0,-1,0\n")
    (tmp_path / "cells.csv").write_text("name,size,drive\na,1,1.5\nb,2,2.5\nc,3,3.5\n")
    for keys in (
        {"graph": "links.csv", "weight": {"column": "size"}, "delay": {"column": "lag"}},
        {"graph": tmp_path / "own.csv"},
        {"adjacency": weights, "delay": delays},
        {"adjacency": sparse.coo_matrix(weights / 2), "weight": 2, "delay": sparse.csr_matrix(delays)},
        {"adjacency": weights != 0, "weight": weights, "delay": delays},
        {"topology": "full", "weight": weights, "delay": delays.ravel("F")},
    ):
        cells = {"A": Population(3, drive={"file": "cells.csv", "column": "drive"}), "B": Population(2, drive=[4, 5])}
        circuit = Circuit(cells, [Projection("A", "B", **keys)])
        np.testing.assert_array_equal(circuit.adjacency.toarray()[:3, 3:], weights)
        links = next(draws_of(circuit._system).links())
        np.testing.assert_array_equal(links.delay, delays[np.repeat(range(3), np.diff(links.start)), links.target])
        assert draws_of(circuit._system).drives().tolist() == [1.5, 2.5, 3.5, 4, 5]


def test_neurons_take_their_names_from_a_graph_within_their_population(tmp_path):
    (tmp_path / "ring.csv").write_text("source,target\nc,a\na,b\nb,c\n")
    (tmp_path / "other.csv").write_text("source,target\nc,a\na,d\nd,c\n")
    ring, other = (Projection("E", "E", graph=tmp_path / f"{name}.csv") for name in ("ring", "other"))
    assert Circuit({"E": Population(3), "I": Population(1)}, [ring]).names == ("a", "b", "c", "I_0")
    with pytest.warns(UserWarning, match="in the order a, b, c"):
        Circuit({"E": Population(3, drive=[3, 1, 2])}, [ring])
    with pytest.raises(InputError, match=r"projection\.2: its graph has other names"):
        Circuit({"E": Population(3)}, [ring, other])


def test_the_manual_names_every_key():
    keys = {key for table in (*TABLES.values(), ValueKeys) for key in table.model_fields} - {*GraphKeys.model_fields}
    assert keys <= set(re.findall(r"[`{] ?(\w+)", (ROOT / "docs/circuit-keys.md").read_text()))
