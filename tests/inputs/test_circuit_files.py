"""Graphs between two populations, delays, and columns of numbers."""

import gzip
import io

import networkx
import numpy as np
import pytest
from graph_samples import file_of
from scipy import io as scipy_io
from scipy import sparse

from hpc_lif import InputError
from hpc_lif.inputs.column_file import read_column
from hpc_lif.inputs.graph_file import GraphKeys, load_graph

WIDE = np.array([[0, 2, 0, 0, 0], [3, 0, 0, 0, 4], [0, 0, 0, 0, 0]], float)


def load(content, shape=None, delays=False, **keys):
    with file_of(content) as path:
        return load_graph(GraphKeys(graph=path.name, **keys), path.parent, shape=shape, delays=delays)


def saved(save, *arguments):
    save(file := io.BytesIO(), *arguments)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "pre,post,weight\n0,1,2\n1,0,3\n1,4,4\n",
        "pre,post,weight\n1,2,2\n2,1,3\n2,5,4\n",
        "pre,post,weight\ne1,i2,2\ne2,i1,3\ne2,i10,4\ne3,i3,0\ne3,i4,0\n",
        "% bip weighted\n% 3 3 5\n1 2 2\n2 1 3\n2 5 4\n",
        ",p,q,r,s,t\na,0,2,0,0,0\nb,3,0,0,0,4\nc,0,0,0,0,0\n",
        saved(np.savetxt, WIDE),
        saved(np.save, WIDE),
        saved(sparse.save_npz, sparse.csr_array(WIDE)),
        saved(scipy_io.mmwrite, sparse.coo_array(WIDE)),
        saved(scipy_io.savemat, {"EI": WIDE, "EE": np.eye(3)}),
    ],
    ids=range(10),
)
def test_a_graph_between_two_populations(content):
    np.testing.assert_array_equal(load(content, (3, 5)).adjacency.toarray(), WIDE)
    np.testing.assert_array_equal(load(content, (5, 3), graph_transpose=True).adjacency.toarray(), WIDE.T)
    with pytest.raises(InputError):
        load(content, (2, 4))


def test_a_matrix_of_the_other_shape_names_the_key():
    with pytest.raises(InputError, match="set graph_transpose"):
        load(saved(sparse.save_npz, sparse.csr_array(WIDE.T)), (3, 5))


TIMED = [(2, 0, 1, 0.5), (0, 1, 2, 0), (1, 1, 0, 9), (1, 0, 3, 1.5)]
ROWS = "".join(f"{pre} {post} {weight} {delay}\n" for pre, post, weight, delay in TIMED)
GRAPH = networkx.DiGraph({0: [], 1: [], 2: []})
GRAPH.add_edges_from((pre, post, {"weight": weight, "delay": delay}) for pre, post, weight, delay in TIMED)


@pytest.mark.parametrize(
    ("content", "delays", "keys"),
    [
        ("# columns = ['i', 'j', 'weight', 'delay']\n" + ROWS, True, {}),
        ("source target weight latency\n" + ROWS, "latency", {}),
        ("source target weight delay\n" + ROWS + "2 0 1 0.5\n", True, {"graph_repeats": "once"}),
        (ROWS, 4, {"graph_columns": [1, 2, 3]}),
        (saved(np.save, np.array(TIMED)), 4, {"graph_columns": [1, 2, 3]}),
        (saved(lambda file: networkx.write_graphml(GRAPH, file)), True, {}),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("transpose", [False, True])
def test_delays_stay_with_their_links(content, delays, keys, transpose):
    graph = load(content, (3, 3), delays, graph_transpose=transpose, **keys)
    links = graph.adjacency.tocoo()
    found = zip(*links.coords[:: -1 if transpose else 1], links.data, graph.delays, strict=True)
    assert set(found) == {link for link in TIMED if link[2]}
    assert not any("delay" in warning for warning in graph.warnings)


@pytest.mark.parametrize(
    ("content", "delays", "cause"),
    [
        ("pre,post,delay\n0,1,-1\n", True, "line 2: the delay -1 should be 0 or more"),
        ("pre,post,delay\n0,1,1\n0,1,2\n", True, "line 3 repeats the link of line 2 with another delay"),
        ("pre,post,delay\n0,1,1\n", "dealy", "did you mean delay"),
        (saved(np.save, np.eye(2)), "delay", "its format has none"),
    ],
    ids=range(4),
)
def test_bad_delays(content, delays, cause):
    with pytest.raises(InputError, match=cause):
        load(content, (2, 2), delays, graph_repeats="sum")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("1.5\n2\n-3\n", None),
        ("1.5, 2, -3\n", None),
        ("Drives of 2024\n\ndrive\n1.5\n2\n-3\n".encode("utf-16"), None),
        ("name;drive\r\na;1,5\r\nb;2\r\nc;-3\r\n", None),
        (",drive\n0,1.5\n1,2\n2,-3\n", None),
        ("# tau drive\n20 1.5\n20 2\n20 -3\n", "drive"),
        (gzip.compress(b"20\t1.5\n20\t2\n20\t-3\n"), 2),
        (saved(np.save, [1.5, 2, -3]), None),
        (saved(np.save, [[20, 1.5], [20, 2], [20, -3]]), 2),
    ],
    ids=range(9),
)
def test_a_column_of_numbers(content, column):
    with file_of(content) as path:
        assert read_column(path, column).tolist() == [1.5, 2, -3]


@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        ("tau,drive\n20,1\n", None, r"several columns hold numbers: set column to one of \['tau', 'drive'\]"),
        ("tau,drive\n20,1\n", "a", "no column 'a'"),
        ("drive\n1,5\n2,5\n", 1, "is its comma a decimal one"),
        ("drive\n1,5\n2,5\n", "drive", "write decimals with a point"),
        ("1,5\n", None, "decimal"),
        ("1,5\n2,5\n", None, "decimal"),
        ("1\nx\n3\n", None, "line 2: 'x' is not a number"),
        ("nan\n2\n3\n", None, "line 1: 'nan' is not a number"),
        ("name,drive\na,\nb,2\n", "drive", "line 2: a value is missing"),
        ("drive\n", None, "no numbers"),
    ],
)
def test_bad_columns(content, column, cause):
    with file_of(content) as path, pytest.raises(InputError, match=cause):
        read_column(path, column)
