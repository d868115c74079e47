"""What the comments above an edge list declare: those of KONECT, SNAP and PyNN, and our own."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.reading import check_size

# Our exports say these in comments, where a format has no place for them.
NEURONS_MARK = "hpc-lif neurons ="
NAMES_MARK = "hpc-lif names ="
MATRIX_MARK = "hpc-lif matrix: rows are sources and columns are targets"


@dataclass
class Declarations:
    format: str = ""
    undirected: bool | None = None
    numbering: str | None = None
    shape: tuple[int, int] | None = None
    count: int = 0  # of neurons, whose numbers may have gaps
    links: int | None = None
    names: tuple[str, ...] | None = None
    columns: list[str] | None = None
    is_bipartite: bool = False
    is_matrix: bool = False  # without labels

    def names_for(self, shape: tuple[int, int]) -> tuple[str, ...] | None:
        return self.names if self.names and shape == (len(self.names),) * 2 else None


def read_declarations(comments: Iterable[str]) -> Declarations:
    found, names = Declarations(), []
    for comment in comments:
        if NAMES_MARK in comment:
            names += _names(comment.partition(NAMES_MARK)[2])
            continue
        # A spreadsheet may have put quotes and separators between the words.
        words = " ".join(re.sub(r'[",;|]', " ", comment).split())
        if match := re.fullmatch(rf"[#%] ?{NEURONS_MARK} (\d+)", words):
            found.shape, found.numbering = (int(match[1]), int(match[1])), "from-0"
        elif MATRIX_MARK in words:
            found.is_matrix = True
        elif match := re.match(r"#+ ?columns ?= ?[\[(](.*)[\])]$", words):
            _pynn(found, re.findall(r"u?'([^']*)'|(\w+)", match[1]))
        elif words.startswith("%"):
            _konect(found, words.lower().lstrip("% ").split())
        else:
            _snap(found, words.lower().lstrip("# "))
    found.names = tuple(names) or None
    check_size(max(found.count, len(names), *found.shape or ()), 0)
    return found


def _names(text: str) -> list[str]:
    try:
        return [str(name) for name in json.JSONDecoder().raw_decode(text.strip())[0]]
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"its comment {NAMES_MARK!r} should hold a list of names in JSON") from None


def _pynn(found: Declarations, matches: list[tuple[str, str]]) -> None:
    """Rows begin with the indices i and j from 0, whether or not the line lists them."""
    columns = [quoted or bare for quoted, bare in matches]
    if columns[:2] == ["i", "j"] or (columns and set(columns) <= {"weight", "delay"}):
        found.format, found.numbering = "PyNN", "from-0"
        columns = ["i", "j", *(name for name in columns if name not in ("i", "j"))]
    found.columns = columns


def _konect(found: Declarations, words: list[str]) -> None:
    if words and words[0] in ("sym", "asym", "bip"):
        if "dynamic" in words:
            raise InputError("it is a dynamic KONECT network, of links that come and go: save those of one moment")
        found.format, found.numbering = "KONECT", "from-1"
        found.undirected, found.is_bipartite = words[0] == "sym", words[0] == "bip"
    elif found.format == "KONECT" and len(words) == 3 and all(word.isdecimal() for word in words):
        links, sources, targets = map(int, words)
        found.links = links
        found.shape = (sources, targets) if found.is_bipartite else (max(sources, targets),) * 2


def _snap(found: Declarations, words: str) -> None:
    if match := re.match(r"(un)?directed graph( ?[:(]|$)", words):
        found.format, found.undirected = "SNAP", bool(match[1])
    elif match := re.fullmatch(r"nodes: ?(\d+) edges: ?(\d+)", words):
        found.format, found.count, found.links = "SNAP", int(match[1]), int(match[2])
