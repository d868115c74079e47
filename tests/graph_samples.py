"""A small graph, and reading one from bytes."""

import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import sparse

from hpc_lif.inputs.graph_file import read_graph

LINKS = [(k, (k + step) % 12, weight) for k in range(12) for step, weight in ((1, 0.5), (5, -1.25))]
MATRIX = sparse.coo_array((np.array(LINKS)[:, 2], np.array(LINKS, int)[:, :2].T)).toarray()


@contextmanager
def file_of(content):
    """It has no suffix, as only the content counts."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        yield path


def read(content, quiet=True, **keys):
    with file_of(content) as path, warnings.catch_warnings():
        if quiet:
            warnings.simplefilter("ignore", UserWarning)
        return read_graph(path, **keys)


def weights_in(content, **keys):
    return read(content, **keys).adjacency.toarray()
