import gzip
import resource
import subprocess
import sys

import networkx
import numpy as np
import pandas as pd
import pytest
from graph_samples import MATRIX
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from hpc_lif import InputError
from hpc_lif.export.graph_files import GRAPH_SUFFIXES, write_graph
from hpc_lif.inputs.graph_file import GraphKeys, load_graph

NAMES = ["AVAL", "n2", "n10", "cell one", "é", "7", "720575940628857210", "720575940628857211", "source", "w", "NA"]
ODD_NAMES = ["=1+1", 'say "a"', "a,b;c", "#1", "%", "<graphml>", "a\\", "&#65;", "*Arcs", "TRUE", "1e3", "神", "{}"]


@st.composite
def graphs(draw):
    size = draw(st.integers(1, 7))
    weights = st.sampled_from([1.0, 2.0, -1.25, 1e-5, 1e22]) | st.floats(-9, 9)
    links = draw(st.dictionaries(st.tuples(*[st.integers(0, size - 1)] * 2), weights, max_size=20))
    matrix = np.zeros((size, size))
    for ends, weight in links.items():
        matrix[ends] = weight
    pool = draw(st.sampled_from([None, NAMES, NAMES[:3] + list("abcd"), NAMES + ODD_NAMES]))
    return matrix, pool and tuple(draw(st.permutations(pool))[:size])


@pytest.mark.parametrize("suffix", GRAPH_SUFFIXES)
@settings(max_examples=settings().max_examples // 4)
@given(graph=graphs(), packing=st.sampled_from(["", "", ".gz", ".bz2"]))
def test_it_is_read_back_as_the_same_graph(tmp_path_factory, suffix, graph, packing):
    (matrix, names), path = graph, tmp_path_factory.getbasetemp() / f"graph{suffix}{packing}"
    write_graph(path, sparse.csc_array(matrix), names)
    back = load_graph(GraphKeys(graph=path.name), path.parent)
    np.testing.assert_array_equal(back.adjacency.toarray(), matrix)
    assert back.names == names


def by_networkx(read):
    def load(path):
        graph = read(path)
        return networkx.to_numpy_array(graph), list(graph)

    return load


def from_edge_table(path):
    table = pd.read_csv(path, comment="#", converters={"weight": float})
    graph = networkx.from_pandas_edgelist(table, edge_attr="weight", create_using=networkx.DiGraph)
    graph.add_node("lonely")
    return networkx.to_numpy_array(graph, CELLS), CELLS


def from_npy(path):
    with path.open("rb") as file:
        return np.load(file), np.load(file).tolist()


CELLS = [*(f"cell {letter}" for letter in "zyxvutsrqpoé"), "lonely"]
OTHER_READERS = {
    ".gml": by_networkx(networkx.read_gml),
    ".graphml": by_networkx(networkx.read_graphml),
    ".net": by_networkx(networkx.read_pajek),
    ".csv.gz": from_edge_table,
    ".matrix.csv": lambda path: (pd.read_csv(path, index_col=0).values, list(pd.read_csv(path, index_col=0))),
    ".matrix.txt": lambda path: (np.loadtxt(path), CELLS),
    ".mtx": lambda path: (scipy_io.mmread(path).toarray(), CELLS),
    ".npy": from_npy,
    ".npz": lambda path: (sparse.load_npz(path).toarray(), np.load(path)["names"].tolist()),
    ".mat": lambda path: (lambda m: (m["adjacency"].toarray(), list(m["names"])))(
        scipy_io.loadmat(path, squeeze_me=True)
    ),
}


@pytest.mark.parametrize("suffix", OTHER_READERS)
def test_other_programs_read_it(tmp_path, suffix):
    matrix = np.pad(np.where(MATRIX > 0, 1e-5, MATRIX), (0, 1))
    write_graph(path := tmp_path / f"graph{suffix}", sparse.csc_array(matrix), CELLS)
    found, names = OTHER_READERS[suffix](path)
    np.testing.assert_array_equal(found, matrix)
    assert names == CELLS


def test_a_plain_graph_is_a_plain_table(tmp_path):
    write_graph(tmp_path / "g.csv.gz", sparse.csc_array([[0, 0.5], [2, 0]]), ("a", "b"))
    assert gzip.decompress((tmp_path / "g.csv.gz").read_bytes()) == b"source,target,weight\na,b,0.5\nb,a,2.0\n"


@pytest.mark.parametrize(("name", "cause"), [("g.dot", "should be one of .csv"), ("g.npy", "30,000 rows.*use .npz")])
def test_what_cannot_be_written_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_graph(tmp_path / name, sparse.eye_array(40_000))
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_the_old_file(tmp_path):
    (tmp_path / "g.csv").write_text("old")
    program = (
        "import pathlib, scipy.sparse as s; from hpc_lif.export.graph_files import write_graph; "
        "write_graph(pathlib.Path('g.csv'), s.eye_array(9999))"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-c", program],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert "InputError: g.csv: cannot write it" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"g.csv": "old"}
