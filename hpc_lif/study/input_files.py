"""The graph and data files that a job names. Each is read once, however many points use it."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpc_lif.description.given import GivenGraph
from hpc_lif.inputs.graph_file import GraphKeys, graph_path, load_graph

MAX_KEPT_BYTES = 64 << 20  # of the files that are copied into the result


class InputFiles:
    def __init__(self, folder: Path, substitutes: Mapping[str, Path] | None = None) -> None:
        """`substitutes` are where some of the named files are now."""
        self.folder, self._substitutes = folder, substitutes or {}
        self.paths: dict[str, Path] = {}  # of those asked for so far
        self.descriptions: list[str] = []
        self.warnings: list[str] = []
        self._graphs: dict[str, GivenGraph] = {}

    def path(self, name: str) -> Path:
        return self.paths.setdefault(name, self._substitutes.get(name) or graph_path(self.folder, name))

    def graph(self, keys: GraphKeys, neurons: int | None = None, **reading: Any) -> GivenGraph:
        """The arguments are `load_graph`'s. A file's delays become the graph's array "delays"."""
        own = {key: getattr(keys, key) for key in GraphKeys.model_fields}
        if (question := repr((own, neurons, reading))) not in self._graphs:
            found = load_graph(
                keys.model_copy(update={"graph": str(self.path(own["graph"]))}), Path(), neurons, **reading
            )
            fingerprint, more = found.fingerprint, {}
            if found.delays is not None:
                fingerprint, more = (
                    hashlib.sha256(fingerprint.encode() + found.delays.tobytes()).hexdigest()[:32],
                    {"delays": found.delays},
                )
            self._graphs[question] = GivenGraph(found.adjacency, fingerprint, found.names, **more)
            self.descriptions.append(f"{keys.graph}: {found.description}")
            self.warnings += [f"{keys.graph}: {warning}" for warning in found.warnings]
        return self._graphs[question]

    @property
    def fingerprint(self) -> str:
        return " ".join(dict.fromkeys(graph.fingerprint for graph in self._graphs.values()))

    def contents(self) -> dict[str, bytes]:
        """Nothing if they are too large to be kept."""
        if sum(path.stat().st_size for path in self.paths.values()) > MAX_KEPT_BYTES:
            return {}
        return {name: path.read_bytes() for name, path in self.paths.items()}
