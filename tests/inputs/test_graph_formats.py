import bz2
import gzip
import io
import json
import lzma
import pickle
import tracemalloc
import zipfile

import networkx
import numpy as np
import pandas as pd
import pytest
from graph_samples import LINKS, MATRIX, file_of, read, weights_in
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from hpc_lif import InputError
from hpc_lif.inputs.adjacency import as_adjacency, fingerprint, names_of
from hpc_lif.inputs.graph_file import read_graph

NAMES = tuple(f"cell {letter}" for letter in "zyxwvutsrqpé")


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def named(matrix, kind=networkx.DiGraph):
    return networkx.relabel_nodes(kind(matrix), dict(enumerate(NAMES)))


def labelled(matrix):
    return pd.DataFrame(matrix, NAMES[: len(matrix)], NAMES[: len(matrix)])


# Each is written by another library than ours. The flag says whether it holds the names.
TEXT_WRITERS = {
    "savetxt": (np.savetxt, False),
    "savetxt with commas": (lambda file, m: np.savetxt(file, m, "%g", ",", header="weights"), False),
    "pandas": (lambda file, m: pd.DataFrame(m).to_csv(file), False),
    "pandas without index": (lambda file, m: pd.DataFrame(m).to_csv(file, index=False), False),
    "labels": (lambda file, m: labelled(m).to_csv(file, index_label="pre/post"), True),
    "labels above": (lambda file, m: labelled(m).to_csv(file, index=False, sep="\t"), True),
    "labels before": (lambda file, m: labelled(m).to_csv(file, header=False, sep=";", decimal=","), True),
    "labels reordered": (lambda file, m: labelled(m).iloc[:, ::-1].to_csv(file), True),
    "empty cells": (lambda file, m: labelled(m).replace(0, np.nan).to_csv(file), True),
    "R": (lambda file, m: labelled(m).to_csv(file, sep=" ", index_label=False), True),
    "mtx": (lambda file, m: scipy_io.mmwrite(file, sparse.coo_array(m)), False),
    "dense mtx": (scipy_io.mmwrite, False),
    "gml": (lambda file, m: networkx.write_gml(named(m), file), True),
    "graphml": (lambda file, m: networkx.write_graphml(named(m), file), True),
    "pajek": (lambda file, m: networkx.write_pajek(named(m), file), True),
}
WRITERS = TEXT_WRITERS | {
    "npy": (np.save, False),
    "npy by columns": (lambda file, m: np.save(file, np.asfortranarray(m, ">f4")), False),
    "savez": (lambda file, m: np.savez_compressed(file, w=m, names=NAMES[: len(m)], rate=np.ones(3)), True),
    "csr": (lambda file, m: sparse.save_npz(file, sparse.csr_array(m)), False),
    "dia": (lambda file, m: sparse.save_npz(file, sparse.dia_array(m)), False),
    "bsr": (lambda file, m: sparse.save_npz(file, sparse.bsr_array(m)), False),
    "mat": (lambda file, m: scipy_io.savemat(file, {"W": m, "N": len(m), "names": NAMES[: len(m)]}), True),
    "sparse mat": (lambda file, m: scipy_io.savemat(file, {"W": sparse.csc_array(m)}, do_compression=True), False),
}


@st.composite
def matrices(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    size = draw(st.integers(4, 12))
    matrix = rng.integers(-8, 9, (size, size)) / 4 * (rng.random((size, size)) < draw(st.sampled_from([0.1, 0.5, 1])))
    return matrix + draw(st.sampled_from([0, 1, -1])) * matrix.T  # general, symmetric or skew


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=settings().max_examples // 5)
@given(matrices(), st.sampled_from([bytes, gzip.compress, bz2.compress, lambda raw: lzma.compress(raw, preset=0)]))
def test_as_libraries_write_it(writer, matrix, compress):
    save, has_names = WRITERS[writer]
    graph = read(compress(saved(save, matrix)))
    np.testing.assert_array_equal(graph.adjacency.toarray(), matrix)
    assert graph.fingerprint == fingerprint(as_adjacency(matrix))
    assert graph.names == (NAMES[: len(matrix)] if has_names else None)


@pytest.mark.parametrize("writer", TEXT_WRITERS)
@settings(max_examples=settings().max_examples // 5)
@given(
    above=st.sampled_from(["", "My network\n", "\n\nWeights of the twelve cells, 2024\n\n", "# a comment\n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n", " \n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_however_it_is_saved(writer, above, line_end, encoding):
    save, has_names = TEXT_WRITERS[writer]
    graph = read((above + saved(save, MATRIX).decode()).replace("\n", line_end).encode(encoding))
    np.testing.assert_array_equal(graph.adjacency.toarray(), MATRIX)
    assert (graph.names, graph.warnings) == (NAMES if has_names else None, ())


@pytest.mark.parametrize("write", [networkx.write_gml, networkx.write_graphml, networkx.write_pajek])
def test_undirected_edges_are_two_links(write):
    graph = named(np.triu(MATRIX) + np.eye(12), networkx.Graph)
    found = read(saved(lambda file: write(graph, file)))
    np.testing.assert_array_equal(found.adjacency.toarray(), networkx.to_numpy_array(graph))
    assert "undirected" in found.description
    assert names_of(graph) == names_of(found) == NAMES


@pytest.mark.parametrize("write", [networkx.write_gml, networkx.write_graphml])
def test_attributes_of_edges(write):
    graph = networkx.MultiDiGraph([(0, 1, {"kind": "gap", "size": 2}), (0, 1, {"kind": "chemical", "size": 3})])
    content = saved(lambda file: write(graph, file))
    with pytest.raises(InputError, match="'size' could be the weights: set graph_weights"):
        read(content)
    with pytest.raises(InputError, match="by its kind, set graph_where"):
        read(content, weights="size")
    assert weights_in(content, weights="size", repeats="sum")[0, 1] == 5
    assert weights_in(content, weights="size", where={"kind": "gap"})[0, 1] == 2
    assert weights_in(content, weights=False)[0, 1] == 1


@pytest.mark.parametrize("save", [np.save, lambda file, links: scipy_io.savemat(file, {"links": links})])
@pytest.mark.parametrize("order", "CF")
def test_an_array_of_links(save, order):
    np.testing.assert_array_equal(weights_in(saved(save, np.array(LINKS, order=order))), MATRIX)


GRAPHML = """<graphml><key id="w" for="edge" attr.name="Weight"><default>2</default></key>
<graph edgedefault="undirected">
<edge source="a" target="b"/><node id="b"/><node id="a"/><edge source="a" target="a" directed="true">
<data key="w">3</data></edge><node id="c"/><edge source="c" target="a" directed="true"/></graph></graphml>"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0,5\n2 1 1D+00\n", [[0, 0.5], [1, 0]]),
        ("%MatrixMarket matrix coordinate pattern symmetric \n3 3 1\n2 1\n", [[0, 1, 0], [1, 0, 0], [0, 0, 0]]),
        ("%%MatrixMarket,matrix,coordinate,real,general\n2,2,1,,\n1,2,3,,\n", [[0, 3], [0, 0]]),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 3\n2 1 3\n", [[0, 3], [3, 0]]),
        ('*Vertices 3\n1 "a b"\n*Arcs\n1 2 2 c Red\n*Edges\n2 3 c Blue\n', [[0, 2, 0], [0, 0, 1], [0, 1, 0]]),
        ("*Network x\n*vertices 3\n*Arcslist\n1 2 3\n*Edgeslist\n2 3\n", [[0, 1, 1], [0, 0, 1], [0, 1, 0]]),
        ('"*Vertices 2",\n"1 ""a""",\n"*Arcs",\n"1 2 3",\n', [[0, 3], [0, 0]]),
        ('"%%MatrixMarket matrix coordinate real general"\n"2 2 1"\n"1 2 3"\n', [[0, 3], [0, 0]]),
        ("*Vertices 2\n*Matrix\n0 1.5\n2 0\n", [[0, 1.5], [2, 0]]),
        (
            'Creator "a [b]" graph [ node [ id 7 ] node [ id 3 ] edge [ source 3 target 7 value 2 ] directed 1 ]',
            [[0, 0], [2, 0]],
        ),
        (
            'graph\n[\ncomment "on\ntwo lines"\nnode [ id 0 ] node [ id 1 ] '
            "edge [ source 0 target 1 graphics [ weight 9 ] ] ]",
            [[0, 1], [1, 0]],
        ),
        (GRAPHML, [[0, 2, 0], [2, 3, 0], [0, 2, 0]]),
        ("0 1 3 2\n2 0 1 0\n1 3 0 4\n3 2 5 0\n", [[0, 1, 3, 2], [2, 0, 1, 0], [1, 3, 0, 4], [3, 2, 5, 0]]),
        ("0 0,5 1\n0,5 0 1\n1 1,5 0\n", [[0, 0.5, 1], [0.5, 0, 1], [1, 1.5, 0]]),
        (",a,b\na,FALSE,TRUE\nb,FALSE,FALSE\n", [[0, 1], [0, 0]]),
        ('"","A.1","X2"\n"A-1",0,1\n"2",3,0\n', [[0, 1], [3, 0]]),
    ],
)
def test_as_people_write_it(text, expected):
    assert weights_in(text).tolist() == expected


@pytest.mark.parametrize(
    ("content", "cause", "keys", "expected"),
    [
        ("0 2 1\n1 0 3\n2 1 0\n", "set graph_format", {"format": "matrix"}, [[0, 2, 1], [1, 0, 3], [2, 1, 0]]),
        ("0 2 1\n1 0 3\n2 1 0\n", "set graph_format", {"format": "edges"}, [[0, 0, 1], [3, 0, 0], [0, 0, 0]]),
        (
            "0,1,2,3\n1,0,5,0\n2,0,0,6\n3,7,0,0\n",
            "set graph_header",
            {"header": True},
            [[0, 5, 0], [0, 0, 6], [7, 0, 0]],
        ),
        (
            saved(scipy_io.savemat, {"A": np.eye(3), "B": np.eye(2)}),
            r"A \(3 x 3\), B \(2 x 2\).*graph_variable",
            {"variable": "B"},
            [[1, 0], [0, 1]],
        ),
    ],
    ids=range(4),
)
def test_ambiguity_is_refused_with_the_key_that_settles_it(content, cause, keys, expected):
    with pytest.raises(InputError, match=cause):
        read(content)
    assert weights_in(content, **keys).tolist() == expected


def archive(file, member):
    with zipfile.ZipFile(file, "w") as zipped:
        zipped.writestr(member, "0,1")


RING = networkx.DiGraph([(0, 1), (1, 2), (2, 0)])
BANNER = "%%MatrixMarket matrix coordinate "
MISTAKES = {
    "lacks its size line": BANNER + "pattern symmetric\n2 1\n3 1\n",
    "should be its size line": BANNER + "real symmetric\n2 1 1\n3 1 1\n",
    "declares 3 entries, but 1 follow": BANNER + "real general\n3 3 3\n1 2 1\n",
    "line 3: 0 is not from 1 to 3": BANNER + "real general\n3 3 1\n0 2 1\n",
    "more than the 2 numbers": BANNER + "pattern general\n3 3 1\n1 2 0.5\n",
    "says 'coordinate complex": BANNER + "complex general\n1 1 1\n1 1 1 1\n",
    "the limits are": BANNER + "real general\n1000000000 1000000000 1\n1 1 1\n",
    "1,000,000,000 neurons": "*Vertices 1000000000\n",
    "line 3: '3' is not a vertex": "*Vertices 2\n*Arcs\n1 3\n",
    "not part of one network": "*Vertices 2\n*Arcs\n1 2\n*Partition x\n",
    "cut short": "graph [ node [ id 0 ] edge [ source 0",
    "no node has the id '1'": "graph [ node [ id 0 ] edge [ source 0 target 1 ] ]",
    "not valid XML": GRAPHML[:-20],
    "XML entities": '<!DOCTYPE x [<!ENTITY a "b">]>' + GRAPHML,
    "11 lines of 12 fields": saved(np.savetxt, MATRIX[1:]),
    "line 3: 'NA' is not a weight": "0 1 0 0\n0 0 1 0\n0 0 NA 1\n1 0 0 0\n",
    "no row has 'x'": ",a,b,c,x\na,0,1,0,0\nb,0,0,1,0\nc,0,0,0,1\nd,1,0,0,0\n",
    "NaN or infinite": saved(np.save, np.full((2, 2), np.nan)),
    "fewer values": saved(np.save, MATRIX)[:-8],
    "save it transposed": saved(np.save, np.array(LINKS).T),
    "scipy.sparse.save_npz": saved(np.save, np.array(None)),
    "real numbers, not complex": saved(scipy_io.savemat, {"W": 1j * MATRIX}),
    "damaged or cut short": gzip.compress(saved(np.savetxt, LINKS))[:-20],
    "not a text file": b"\x01\x02\x00\x00\x03",
    "spreadsheet: save it as CSV": saved(archive, "[Content_Types].xml"),
    "zip archive: unpack it": saved(archive, "links.csv"),
    "cannot be opened": saved(archive, "a.npy").replace(b"\x14\x03\x14\x00", b"\x14\x03\xff\x00"),
    "MATLAB 7.3 .*-v7": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "HDF5": b"\x89HDF\r\n\x1a\n\x00\x00\x00",
    "pickle": pickle.dumps(RING),
    "GEXF: .*read_gexf": saved(lambda file: networkx.write_gexf(RING, file)),
    "adjacency list: .*read_adjlist": saved(lambda file: networkx.write_adjlist(RING, file)),
    "JSON": json.dumps({"nodes": [0, 1], "links": [[0, 1]]}, indent=1),
    "DOT": "// a ring\ndigraph G\n{\n0 -> 1;\n1 -> 0;\n}\n",
    "UCINET": "dl n=3\nformat = edgelist1\ndata:\n1 2\n2 3\n3 1\n",
    "DIMACS": "c a ring\np edge 2 1\ne 1 2\n",
    "Trivial Graph": "1 a\n2 b\n#\n1 2\n",
    "git lfs pull": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n",
    "web page": "\n\n<!DOCTYPE html>\n<html lang='en'>",
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_mistakes_and_other_formats_are_named(cause):
    with pytest.raises(InputError, match=cause):
        read(MISTAKES[cause])


def test_a_key_is_never_ignored_in_silence():
    content = saved(scipy_io.mmwrite, MATRIX)
    with pytest.raises(InputError, match="graph_where names a column, but its format has none"):
        read(content, where={"Type": "gap"})
    assert "graph_numbering is ignored" in read(content, numbering="from-1").warnings[0]


SAMPLES = [saved(save, MATRIX[:4, :4]) for name, (save, _) in WRITERS.items() if "mat" not in name]


@settings(max_examples=3 * settings().max_examples)
@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 40), st.sampled_from([b"", b"\n", b'"', b"9", b" x,"]))
def test_a_damaged_file_gives_a_graph_or_a_message(content, where, length, new):
    start = int(where * len(content))
    try:
        assert read(content[:start] + new + content[start + length :]).adjacency.has_canonical_format
    except InputError as error:
        assert "graph: " in str(error)


@pytest.mark.parametrize(
    ("save", "most"),
    [
        (lambda file, m: sparse.save_npz(file, m.tocsc(), compressed=False), 15),
        (lambda file, m: np.save(file, m.toarray()), 30),
        pytest.param(lambda file, m: np.savetxt(file, np.transpose(m.coords), "%d"), 40, marks=pytest.mark.slow),
    ],
)
def test_bytes_of_memory_for_each_link(save, most):
    matrix = sparse.coo_array((np.random.default_rng(0).random((1400, 1400)) < 0.5).astype(float))
    with file_of(saved(save, matrix)) as path:
        tracemalloc.start()
        read_graph(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < most * matrix.nnz
