import io

import networkx
import numpy as np
import pandas as pd
import pytest
from commands import here, write_job
from graph_samples import LINKS, MATRIX, read, weights_in
from hypothesis import given
from hypothesis import strategies as st

from hpc_lif import InputError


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
def test_however_it_is_saved(separator, name, header, above, weighted, decimal_comma, line_end, encoding, order):
    point = "," if decimal_comma and "," not in separator else "."
    rows = [(name(pre), name(post), str(weight).replace(".", point)) for pre, post, weight in order]
    if header:
        rows = [header, *((post, pre, w) if header[0] == "post_id" else (pre, post, w) for pre, post, w in rows)]
    text = above + "".join(separator.join(row[: 2 + weighted]) + "\n" for row in rows)
    np.testing.assert_array_equal(
        weights_in(text.replace("\n", line_end).encode(encoding)), MATRIX if weighted else MATRIX != 0
    )


def frame():
    return pd.DataFrame(LINKS, columns=["source", "target", "weight"])


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.savetxt(file, LINKS),
        lambda file: np.savetxt(file, np.array(LINKS)[:, [1, 0, 2]], delimiter=",", header="target,source,weight"),
        lambda file: networkx.write_edgelist(networkx.DiGraph(MATRIX), file),
        lambda file: networkx.write_weighted_edgelist(networkx.DiGraph(MATRIX), file),
        lambda file: frame().to_csv(file),
        lambda file: frame().to_csv(file, sep=";", decimal=",", quoting=1),
        lambda file: frame().set_axis(["neuron 1", "neuron 2", "weight"], axis=1).to_csv(file),
        lambda file: frame().rename(index=lambda k: str(k + 1)).to_csv(file, sep=" ", quoting=2, index_label=False),
    ],
)
def test_as_libraries_write_it(save):
    save(file := io.BytesIO())
    np.testing.assert_array_equal(weights_in(file.getvalue()), MATRIX)


KINDS = "Source,Target,Weight,Type\nka,lo,3,chemical\nlo,mi,2,chemical\nmi,ka,1,chemical\nka,lo,1,gap\nlo,ka,1,gap\n"
INDEXED = "0,0,1\n1,0,2\n2,1,2\n3,1,0\n4,2,0\n"
INDEXED_MATRIX = [[0, 1, 1], [1, 0, 1], [1, 0, 0]]


@pytest.mark.parametrize(
    ("text", "cause", "keys", "expected"),
    [
        ("von,nach\na,b\nb,a\n", "header or a link: set graph_header", {"header": True}, [[0, 1], [1, 0]]),
        ("pre,post,length\n0,1,3\n1,0,4\n", "Set graph_columns", {"columns": ["pre", "post"]}, [[0, 1], [1, 0]]),
        ("pre,post,length\n0,1,3\n1,0,4\n", "graph_weights = false", {"weights": False}, [[0, 1], [1, 0]]),
        ("pre,post,x,y\n0,1,3,5\n1,0,4,6\n", "'x' or 'y' could be", {"weights": "y"}, [[0, 5], [6, 0]]),
        ("0,1,7,3\n1,0,7,4\n", "set graph_columns", {"columns": [1, 2, 4]}, [[0, 3], [4, 0]]),
        ("target,driver\n0,1\n", "set graph_columns", {"columns": ["driver", "target"]}, [[0, 0], [1, 0]]),
        ("10,500\n", "set graph_numbering", {"numbering": "names"}, [[0, 1], [0, 0]]),
        ("2,3\n3,2\n", "set graph_numbering", {"numbering": "from-1"}, [[0, 0, 0], [0, 0, 1], [0, 1, 0]]),
        (INDEXED, r"row numbers.* graph_columns = \[2, 3\]", {"columns": [2, 3]}, INDEXED_MATRIX),
        ("1,a,b\n2,a,c\n3,b,c\n4,b,a\n5,c,a\n", "row numbers", {"columns": [2, 3]}, INDEXED_MATRIX),
        ("3 3 3\n1 2 5\n2 3 5\n3 1 5\n", "numbers of neurons", {"header": False}, [[0, 5, 0], [0, 0, 5], [5, 0, 3]]),
        (
            KINDS,
            "line 5 repeats the link of line 2.*graph_repeats",
            {"repeats": "sum"},
            [[0, 4, 0], [1, 0, 2], [1, 0, 0]],
        ),
        (KINDS, "by its Type, set graph_where", {"where": {"Type": "chemical"}}, [[0, 3, 0], [0, 0, 2], [1, 0, 0]]),
        (KINDS, "graph_where", {"where": {"type": ["GAP"], "Weight": 1.0}}, [[0, 1], [1, 0]]),
        ("0,1,2\n1,0,3\n0,1,2\n1,1,1\n", '"once"', {"repeats": "once"}, [[0, 2], [3, 1]]),
    ],
)
def test_ambiguity_is_refused_with_the_key_that_settles_it(text, cause, keys, expected):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert weights_in(text, **keys).tolist() == expected


def test_a_table_of_a_connectome_database():
    a, b, c = (str(720575940600000000 + k) for k in (1, 2, 3))  # these are one number as floats
    text = "pre_root_id,post_root_id,neuropil,syn_count,nt_type\n"
    text += f"{a},{b},ME_L,5,ACH\n{a},{b},LO_L,7,ACH\n{c},{a},ME_L,6,GABA\n"
    graph = read(text, repeats="sum")
    assert (graph.names, graph.adjacency.toarray().tolist()) == ((a, b, c), [[0, 12, 0], [0, 0, 0], [6, 0, 0]])
    assert read(text, where={"pre_root_id": int(c)}).names == (a, c)
    with pytest.raises(InputError, match="lost digits"):
        read(text.replace(a, "7.20576E+17"), repeats="sum")


EDGES = "1 2\n1 3\n2 4\n3 5\n4 5\n"


@pytest.mark.parametrize(
    ("text", "neurons", "links", "total"),
    [
        ("% sym unweighted\n% 5 5 5\n" + EDGES, 5, 10, 10),
        ("% asym unweighted\n% 5 7 7\n" + EDGES, 7, 5, 5),
        ("% asym posweighted\n2 3\t0.5 1700000000\n3 2\t2 1700000001\n", 3, 2, 2.5),
        ("# Undirected graph: a.txt\n# Nodes: 5 Edges: 5\n# FromNodeId\tToNodeId\n" + EDGES, 5, 10, 10),
        ("# Undirected graph: a.txt\n0\t1\n1\t0\n1\t1\n", 2, 3, 3),
        ("# Directed graph (each unordered pair of nodes is saved once): a\n# Nodes: 3 Edges: 2\n0 3\n3 4\n", 3, 2, 2),
        ("# columns = ['i', 'j', 'delay', 'weight']\n1.0 2.0 1.5 0.25\n2.0 1.0 1.0 0.5\n", 3, 2, 0.75),
        ('# columns = ["weight", "delay"]\n0 1 0.25 1.5\n1 0 0.5 1.0\n', 2, 2, 0.75),
        ("Source,Target,Type,Id,Weight\n0,1,Undirected,0,2\n1,2,Directed,1,3\n", 3, 3, 7),
        ("pre_id,pre_name,post_name,post_id\n0,a,b,1\n1,b,c,2\n", 3, 2, 2),
        ("0 1 {'weight': 2, 'colour': 'red'}\n1 0 {}\n", 2, 2, 3),
        ("cell #1,cell #2,2 # first\ncell #2,cell #1,3\n", 2, 2, 5),
    ],
)
def test_what_a_file_declares_is_heeded(text, neurons, links, total):
    adjacency = read(text).adjacency
    assert (adjacency.shape[0], adjacency.nnz, adjacency.sum()) == (neurons, links, total)


def test_direction_keys():
    directed = weights_in(EDGES)
    np.testing.assert_array_equal(weights_in(EDGES, transpose=True), directed.T)
    np.testing.assert_array_equal(weights_in(EDGES, undirected=True), directed + directed.T)
    np.testing.assert_array_equal(weights_in("% sym unweighted\n" + EDGES, undirected=False), directed)
    with pytest.raises(InputError, match="line 6 repeats the edge of line 1"):
        read(EDGES + "2 1\n", undirected=True)


def test_the_description():
    assert read(KINDS, repeats="sum", transpose=True).description == (
        "3 neurons, 4 links, weights 1 to 4, directed from 'Target' to 'Source' "
        "(edge list; weights from 'Weight'; 1 repeat summed)"
    )


def test_plan_says_what_it_read(tmp_path):
    (tmp_path / "kinds.csv").write_text(KINDS.replace("mi,ka", "mi,KA"))
    job, _ = write_job(tmp_path, "[network]\ngraph = 'kinds.csv'\ngraph_where = { Type = 'chemical' }\ng = 0.1")
    done = here("plan", job)
    assert "kinds.csv: 4 neurons, 3 links, weights 1 to 3, directed from 'Source' to 'Target'" in done.stdout
    assert "kinds.csv: these are read as different neurons: 'KA' and 'ka'" in done.stderr


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("pre,post\nka,LO\nLO,mi\nmi,ka\nka,lo\n", "different neurons: 'LO' and 'lo'"),
        (b"pre,post\n\xc3\xa9,b\nb,\xe9\n", "mixes two encodings"),
        ("pre,post\nVA1,VB1\nVB1,VA01\n", "'VA01' and 'VA1'"),
        ("pre,post\na,b\nb,a\n#N/A,b\n", "'#N/A' is taken for a neuron's name"),
        ("# columns = ['i', 'j', 'delay']\n0 1 1.5\n1 2 2.0\n2 0 1.0\n", "delays are ignored"),
        ("% asym unweighted\n% 9 5 5\n" + EDGES, "declares 9 links but lists 5"),
        ("# my undirected network\n" + EDGES, "set graph_undirected"),
        ("".join(f"{i} {j}\n" for j in range(6) for i in range(j)), "set graph_undirected"),
        ("a,\nb,a\na,c\nc,b\n", "line 1.* skipped as a title"),
        ("0 1 2\n1 2 3\n2 3 1\n3 0 2\n", "could be row numbers"),
        ("0 1 0.5\n1 2 0.5\n2 0 0.5\n", "could be a matrix"),
    ],
)
def test_doubts_are_warned_of(text, warning):
    with pytest.warns(UserWarning, match=warning):
        graph = read(text, quiet=False)
    assert len(graph.warnings) == 1


def test_a_long_file_is_checked_to_its_end():
    rows = [f"{k},{(7 * k + 1) % 30000},0.5" for k in range(30000)]
    assert read("\n".join(rows)).adjacency.sum() == 15000
    for last, cause in (("5,5,0,5", "line 30001 has a value in column 4"), ("0,1,1", "line 30001 repeats .* line 1 ")):
        with pytest.raises(InputError, match=cause):
            read("\n".join([*rows, last]))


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
        ("0;1;1.250\n1;0;2,5\n", "is the point"),
        ("pre,post,weight\n0,1,0,5\n1,0,1\n", "line 2 has a value in column 4"),
        ("pre,post\na,b\npre,post\nb,a\n", "line 3 repeats the header"),
        ('a,b\n"b,a\n', "line 2 opens a quotation"),
        ("0\n1\n2\n", "two neurons"),
        ("0 1 2 3\n1 2\n2 0 1\n3 0\n4 1 2\n", "adjacency list"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        ("0,1\n1,0\n1,99999999999\n", "set graph_numbering"),
        ("# Nodes: 1000000000 Edges: 1\n0 1\n", "the limits are"),
    ],
)
def test_mistakes_are_named(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"where": {"Type": "chemicl"}}, "no link has Type = 'chemicl'; its values are chemical, gap"),
        ({"where": {"Tpye": "gap"}}, "did you mean Type"),
        ({"where": "chemical"}, "graph_where should give columns"),
        ({"repeats": "once"}, "line 5 repeats the link of line 2 with another weight"),
        ({"repeat": "sum"}, "did you mean graph_repeats"),
        ({"columns": [1, 9]}, "graph_columns names 9"),
        ({"columns": [1, 1]}, "twice"),
        ({"repeats": "sum", "neurons": 2}, "neurons = 2, but the graph has 3"),
    ],
)
def test_bad_keys_are_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        read(KINDS, **keys)
