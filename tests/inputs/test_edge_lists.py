import io

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from hpc_lif import InputError
from hpc_lif.inputs.adjacency import as_adjacency, fingerprint, read_graph
from hpc_lif.inputs.edge_list import EdgeListFormat

LINKS = [(k, (k + step) % 12, weight) for k in range(12) for step, weight in ((1, 0.5), (5, -1.25))]
MATRIX = sparse.coo_array((np.array(LINKS)[:, 2], np.array(LINKS, int)[:, :2].T)).toarray()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("graphs") / "graph"

    def read(content, **layout):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(path, EdgeListFormat(**layout)).toarray()

    return read


@given(
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    name=st.sampled_from(
        [str, lambda k: str(k + 1), "n{}".format, "né{}".format, '"cell, {}"'.format, "{:.1f}".format]
    ),
    header=st.sampled_from(
        [None, ("source", "target", "weight"), ("Pre", "Post", "W"), ("post_id", "pre_id", "weight")]
    ),
    above=st.sampled_from(["", "# a comment\n\n", "My test network of twelve neurons\n\n"]),
    weighted=st.booleans(),
    decimal_comma=st.booleans(),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    order=st.permutations(LINKS),
)
def test_however_it_is_saved(read, separator, name, header, above, weighted, decimal_comma, line_end, encoding, order):
    point = "," if decimal_comma and "," not in separator else "."
    rows = [(name(pre), name(post), str(weight).replace(".", point)) for pre, post, weight in order]
    if header:
        rows = [header, *((post, pre, w) if header[0] == "post_id" else (pre, post, w) for pre, post, w in rows)]
    text = above + "".join(separator.join(row[: 2 + weighted]) + "\n" for row in rows)
    np.testing.assert_array_equal(
        read(text.replace("\n", line_end).encode(encoding)), MATRIX if weighted else MATRIX != 0
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, MATRIX),
        lambda file: np.save(file, np.array(LINKS)),
        lambda file: np.savetxt(file, LINKS),
        lambda file: np.savetxt(file, np.array(LINKS)[:, [1, 0, 2]], delimiter=",", header="target,source,weight"),
        lambda file: sparse.save_npz(file, sparse.csr_array(MATRIX)),
        lambda file: scipy_io.mmwrite(file, sparse.coo_array(MATRIX)),
        lambda file: scipy_io.mmwrite(file, MATRIX),
        lambda file: networkx.write_edgelist(networkx.DiGraph(MATRIX), file),
        lambda file: file.write(networkx.to_pandas_edgelist(networkx.DiGraph(MATRIX)).to_csv().encode()),
    ],
)
def test_as_libraries_write_it(read, save):
    save(file := io.BytesIO())
    assert fingerprint(as_adjacency(read(file.getvalue()))) == fingerprint(as_adjacency(MATRIX))


@pytest.mark.parametrize(
    ("text", "cause", "layout", "expected"),
    [
        ("von,nach\na,b\nb,a\n", "header or a link: set graph_header", {"header": True}, [[0, 1], [1, 0]]),
        ("pre,post,delay\n0,1,3\n1,0,4\n", "Set graph_columns", {"columns": ["pre", "post"]}, [[0, 1], [1, 0]]),
        ("0,1,7,3\n1,0,7,4\n", "Set graph_columns", {"columns": [1, 2, 4]}, [[0, 3], [4, 0]]),
        ("720575940628857210,720575940628857211\n", "set graph_numbering", {"numbering": "names"}, [[0, 1], [0, 0]]),
        ("2,3\n3,2\n", "set graph_numbering", {"numbering": "from-1"}, [[0, 0, 0], [0, 0, 1], [0, 1, 0]]),
    ],
)
def test_ambiguity_is_refused_with_the_key_that_settles_it(read, text, cause, layout, expected):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert read(text, **layout).tolist() == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no links"),
        ("source,target\n", "no links"),
        ("0,1\n1,2\n0,1\n", "line 3 repeats the link of line 1"),
        ("0,1\n1,\n2,0\n", "line 2: a value is missing"),
        ("0,1,1\n1,2\n2,0,1\n", "line 2: a value is missing"),
        ("0,1\n1,2\n2,0\nTotal,3\n", "line 4: 'Total' is no neuron number"),
        ("O,1\n1,2\n2,0\n", "line 1: 'O' is no neuron number"),
        ("0,1\n1,-2\n", "line 2: '-2' is no neuron number"),
        ("0,1,0.5\n1,0,nan\n", "line 2: 'nan' is not a weight"),
        ("0\t1\t1,250\n1\t0\t2,500\n", "is the comma"),
        ('a,b\n"b,a\n', "line 2 opens a quotation"),
        ("0\n1\n2\n", "two neurons"),
        (b"\x89HDF\r\n\x1a\n\x00\x00\x00", "not a text file"),
        (b"\x93NUMPY\x01", "graph"),
        (b"PK\x03\x04", "zip"),
        ("%%MatrixMarket matrix coordinate real general\n1000000000 1000000000 1\n1 1 1\n", "the limits are"),
    ],
)
def test_mistakes_are_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
