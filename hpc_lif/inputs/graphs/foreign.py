"""Formats that we know but do not read, with how to convert each."""

import re

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile

_EDGES = "save its links as CSV, with the columns source, target and weight"
_GEPHI = "open it in Gephi, and export it as GraphML"


def _networkx(graph: str) -> str:
    return f"convert it in Python with networkx.write_graphml({graph}, NEW)"


def _pandas(reader: str) -> str:
    return f"convert it in Python with pandas.{reader}(FILE).to_csv(NEW, index=False)"


# The pattern, what it is, and its own remedy if it has one.
_BINARY = (
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "save it again in MATLAB with save(FILE, '-v7')"),
    (rb"\x89HDF", "an HDF5 file, such as SONATA's, NWB's or a result", ""),
    (rb"MATLAB 5", "a MATLAB file", ""),
    (rb"PK\x03\x04", "a spreadsheet or a zip archive", ""),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", "save its sheet as CSV"),
    (rb"PAR1[\x00-\x1f]", "a Parquet table", _pandas("read_parquet")),
    (rb"ARROW1|FEA1", "a Feather table", _pandas("read_feather")),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code if it were opened", ""),
    (rb"RD[AX][23]\n|X\n\x00\x00\x00", "a file of R's", "load it in R, and save it with write.csv"),
    (rb"SQLite format", "an SQLite database", ""),
    (rb"%PDF-", "a PDF document", ""),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x1f\x8b|(?s:.{257})ustar", "an archive", "unpack it"),
)
_TEXT = (
    (r"\Aversion https://git-lfs", "a Git LFS pointer, not the data", "fetch the data with git lfs pull"),
    (r"\A\s*<(!doctype html|html)", "a web page", "download the raw file that the page shows"),
    (r"\A\s*\{\\rtf", "rich text", "save it as plain text"),
    (r"^[^#%\n]*<gexf\b", "GEXF", _networkx("networkx.read_gexf(FILE)")),
    (r"\A(?!(?s:.*)<(\w+:)?graphml\b)\s*<[?!\w][^>]*>\s*<[^>]*[\s/=]", "XML, but not GraphML", ""),
    (
        r"^[ \t]*(strict\s+)?(di)?graph\b[^\n{\[]*\s*\{(?!'|\})",
        "Graphviz's DOT",
        _networkx("networkx.nx_pydot.read_dot(FILE)"),
    ),
    (r'\A\s*(\{\s*"|\[\s*[\[{])', "JSON, or a Python list", ""),
    (r"^[ \t]*dl[\s,]+(n|nr|nm|format)\s*=", "UCINET's DL", _GEPHI),
    (r"^[ \t]*nodedef>", "GDF", _GEPHI),
    (r"^[ \t]*\*(node|tie) data", "VNA", _GEPHI),
    (r"\A\s*\(tlp\b", "Tulip's TLP", _GEPHI),
    (r"^LEDA\.GRAPH", "LEDA's format", _networkx("networkx.read_leda(FILE)")),
    (r"\A>>graph6<<", "graph6", _networkx("networkx.read_graph6(FILE)")),
    (r"\A>>sparse6<<", "sparse6", _networkx("networkx.read_sparse6(FILE)")),
    (r"^p (edge|col|sp|max|min) \d+ \d+", "DIMACS", ""),
    (r"\A(\d+ [^\d\s].*\n)+#[ \t]*\n", "the Trivial Graph Format", "open it in yEd, and save it as GraphML"),
    (r"^# name: .*\n# type: ", "Octave's text format", "save it again in Octave with save -v7"),
    (r"\A(.*\n){2}[RPCI][SUHZR][AE] +\d+ +\d+ +\d+", "Harwell-Boeing", "convert it with scipy.io.hb_read and mmwrite"),
    (
        r"\A#.*\n+# GMT \w{3} \w{3} ",
        "networkx's adjacency list",
        _networkx("networkx.read_adjlist(FILE, create_using=KIND)") + ", where KIND is networkx.DiGraph or Graph",
    ),
)


def refuse_foreign(file: DataFile, remedy: str = _EDGES) -> None:
    """`remedy` is for the formats that have none of their own."""
    for mark, name, own in _BINARY:
        if re.match(mark, file.start):
            raise InputError(f"it is {name}: {own or remedy}")
    try:
        head = file.head
    except InputError:
        raise InputError(f"it is not a text file, nor in a binary format that can be read: {remedy}") from None
    for pattern, name, own in _TEXT:
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"it is {name}: {own or remedy}")
