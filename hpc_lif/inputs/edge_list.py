"""What study/job_file.py still passes to `adjacency.read_graph`, until it calls `graph_file.load_graph`."""

from typing import NamedTuple

NUMBERINGS = ("from-0", "from-1", "names")


class EdgeListFormat(NamedTuple):
    header: bool | None = None
    columns: list[str | int] | None = None
    numbering: str | None = None
    neurons: int | None = None
