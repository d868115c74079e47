import shutil
import sys

import h5py
import libsonata
import neo
import numpy as np
import pandas as pd
import pytest
from commands import ROOT, SMALL, here, run_job

import hpc_lif
from hpc_lif.export import stored_run
from hpc_lif.export.spike_files import write_spikes
from hpc_lif.export.spike_record import SpikeRecord

NAMES = ("=1+1", "AVAL", "n2", "n10")
# Run 0 is uncoupled, and the file holds all its spikes. Run 1 has more than the file holds, and run 2 fails.
JOB = f"""
[network]
graph = "cells.csv"
a = 1.2
g = [0, 0.8, 5]
transient_time = 5
duration = 40
{SMALL}record_spikes = 100
"""


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "cells.csv").write_text("pre,post,weight\n=1+1,AVAL,0.5\nAVAL,n2,1\nn2,n10,1\nn10,=1+1,1\nn10,n2,0.75\n")
    output = run_job(folder, JOB, expect=1)
    (folder / "cells.csv").rename(folder / "moved.csv")
    return output


pytestmark = pytest.mark.xdist_group("export")


def test_stored_spikes_as_csv(output, tmp_path):
    done = here("export", output, "--run", 0, "--spikes", tmp_path / "s.csv.gz")
    assert (done.returncode, done.stderr) == (0, "")
    table = pd.read_csv(tmp_path / "s.csv.gz", converters={"time": float})
    np.testing.assert_array_equal(table["time"], hpc_lif.replay(output, 0, record_spikes=True)["spike_time"])
    np.testing.assert_allclose(table.groupby("neuron")["time"].diff().dropna(), np.log(1.2 / 0.2), rtol=1e-12)
    assert dict(zip(table["neuron"], table["name"], strict=True)) == dict(enumerate(["'=1+1", *NAMES[1:]]))


def test_a_record_that_was_cut_short_is_completed_and_libsonata_opens_it(output, tmp_path):
    done = here("export", output, "--run", 1, "--spikes", tmp_path / "s.h5", "--ms-per-unit", 20)
    assert "holds 100 of run 1's" in done.stderr
    spikes = libsonata.SpikeReader(tmp_path / "s.h5")["network"]
    assert (spikes.sorting, spikes.time_units) == ("by_time", "ms")
    neurons, times = np.transpose(spikes.get())
    with h5py.File(output) as file:
        assert len(times) == file["network/spikes"][1] > 100
        np.testing.assert_array_equal(times[:100], 20 * file["network/spike_time"][1])
        np.testing.assert_array_equal(neurons[:100], file["network/spike_neuron"][1])
    again = here("export", output, "--run", 0, "--spikes", tmp_path / "s.h5", "--overwrite")
    assert again.returncode == 0
    assert "taken as 1 ms" in again.stderr


def test_the_graph_of_a_run_whose_file_has_gone(output, tmp_path):
    done = here("export", output, "--run", 2, "--graph", tmp_path / "g.graphml")
    assert done.stdout.endswith("g.graphml: 4 neurons, 5 links\n")
    back, original = (hpc_lif.read_graph(path) for path in (tmp_path / "g.graphml", output.with_name("moved.csv")))
    assert (back.fingerprint, back.names) == (original.fingerprint, NAMES)


def test_populations_count_from_0_in_sonata(tmp_path):
    record = SpikeRecord(np.array([0.1, 0.2, 0.3]), np.array([3, 0, 2]), 0, 1, {"E": 2, "I": 2, "X": 1}, None, "s")
    write_spikes(tmp_path / "s.h5", record)
    write_spikes(tmp_path / "s.csv", record)
    reader = libsonata.SpikeReader(tmp_path / "s.h5")
    assert {name: reader[name].get() for name in "EIX"} == {"E": [(0, 200)], "I": [(1, 100), (0, 300)], "X": []}
    assert (tmp_path / "s.csv").read_text() == "time_s,neuron,population\n0.1,3,I\n0.2,0,E\n0.3,2,I\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--run 0", "give --spikes"),
        ("--spikes s.csv", "choose a run with --run. Its runs are 0 to 2"),
        ("--run 3 --spikes s.csv", "there is no run 3"),
        ("--run 2 --spikes s.csv --graph g.csv", "run 2 failed"),
        ("--run 0 --spikes s.nwb --graph g.csv", "should be one of .csv, .h5"),
        ("--run 0 --spikes s.csv --graph g.h5", "should be one of .csv, .tsv"),
        ("--run 0 --spikes s.csv --graph ./s.csv", "the same file"),
        ("--run 0 --spikes none/s.csv", "no folder none"),
        ("--run 0 --spikes s.csv --ms-per-unit nan", "above 0"),
        ("--run 0 --graph old.csv", "add --overwrite"),
        ("--run 0 --spikes out.h5 --overwrite", "never overwritten"),
        ("--run 0 --spikes torn.h5 --overwrite", "never overwritten"),
    ],
)
def test_a_refusal_touches_nothing(output, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    before = {"out.h5": output.read_bytes(), "torn.h5": output.read_bytes()[:999], "old.csv": b"old"}
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    done = here("export", "out.h5", *arguments.split())
    assert done.returncode == 2
    assert cause in done.stderr
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_neo(output, tmp_path):
    result = hpc_lif.replay(output, 0, record_spikes=True)
    segment = hpc_lif.to_neo(result, ms_per_unit=20)
    assert [train.name for train in segment.spiketrains] == list(NAMES)
    for k, train in enumerate(segment.spiketrains):
        np.testing.assert_array_equal(train.magnitude, 20 * result["spike_time"][result["spike_neuron"] == k])
        assert [float(end.rescale("s")) for end in (train.t_start, train.t_stop)] == pytest.approx([0.1, 0.9])
    (block := neo.Block()).segments.append(segment)
    neo.io.NeoMatlabIO(str(tmp_path / "trains.mat")).write_block(block)
    saved = neo.io.NeoMatlabIO(str(tmp_path / "trains.mat")).read_block().segments[0]
    assert sum(map(len, saved.spiketrains)) == result["spikes"]


def test_neo_says_what_it_lacks(output, monkeypatch):
    result = hpc_lif.replay(output, 0, record_spikes=3)
    with pytest.warns(UserWarning, match="set ms_per_unit"), pytest.warns(UserWarning, match="only 3 spikes"):
        trains = hpc_lif.to_neo(result).spiketrains
    assert sorted(map(len, trains)) == [0, 1, 1, 1]
    assert float(trains[0].t_stop) == result["spike_time"][-1]
    with pytest.raises(hpc_lif.InputError, match="record_spikes=True"):
        hpc_lif.to_neo(result.drop_vars("spike_time"))
    monkeypatch.setitem(sys.modules, "neo", None)
    with pytest.raises(hpc_lif.InputError, match=r"hpc-lif\[neo\]"):
        hpc_lif.to_neo(result)


@pytest.mark.slow
def test_every_model_of_a_format_1_file(tmp_path):
    shutil.unpack_archive(ROOT / "tests/formats/format-1/files.tar.gz", tmp_path, filter="data")
    with h5py.File(output := tmp_path / "finished.h5") as file:
        firsts = {model: int(group["run"][0]) for model, group in file.items()}
    for model, run in firsts.items():
        spikes, graph = tmp_path / f"{model}.csv", tmp_path / f"{model}.npz"
        done = here("export", output, "--run", run, "--spikes", spikes, "--graph", graph)
        assert done.returncode == 0, done.stderr
        assert ("only the first is exported" if model == "network" else "is a surrogate") in done.stderr
        assert pd.read_csv(spikes)["neuron"].max() == (39 if model == "network" else 9)
        assert hpc_lif.read_graph(graph).adjacency.sum(axis=0).tolist() == [20] * 40


CIRCUIT = """
time_unit = "s"
[network]
transient_time = 0.05
duration = 0.5
[population.E]
neurons = 3
tau_m = 0.02
drive = 1.5
[population.I]
like = "E"
neurons = 2
[[projection]]
source = "E"
target = "I"
graph = "links.csv"
weight = 0.1
pulse = "delta"
delay = 0.001
[measure]
record_spikes = RECORDED
"""


@pytest.mark.parametrize("recorded", [1000, pytest.param(10, marks=pytest.mark.slow)])
def test_a_circuit(tmp_path, monkeypatch, recorded):
    (tmp_path / "links.csv").write_text("pre,post,weight\n0,1,1\n2,0,2\n")
    output = run_job(tmp_path, CIRCUIT.replace("RECORDED", str(recorded)))
    done = here("export", output, "--spikes", tmp_path / "s.h5", "--graph", tmp_path / "g.mtx")
    assert done.returncode == 0, done.stderr
    assert ("repeated" in done.stderr) == (recorded == 10)
    assert dict(hpc_lif.read_graph(tmp_path / "g.mtx").adjacency.todok().items()) == {(0, 4): 0.1, (2, 3): 0.2}
    reader = libsonata.SpikeReader(tmp_path / "s.h5")
    trains = hpc_lif.to_neo(hpc_lif.replay(output, record_spikes=True)).spiketrains
    for train, (population, k) in zip(trains, [("E", 0), ("E", 1), ("E", 2), ("I", 0), ("I", 1)], strict=True):
        assert train.annotations["population"] == population
        assert train.magnitude.tolist() == [time for _, time in reader[population].get([k])]
    np.testing.assert_allclose(np.diff(trains[0].magnitude), 20 * np.log(1.5 / 0.5), rtol=1e-12)  # it has no input
    assert 'time_unit is "s"' in here("export", output, "--spikes", tmp_path / "s.csv", "--ms-per-unit", 20).stderr
    monkeypatch.setattr(stored_run, "MAX_LINKS", 1)
    assert "has 2 links" in here("export", output, "--graph", tmp_path / "g.npz").stderr
