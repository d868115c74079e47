"""What `simulate` takes: a system's description, with the seed of its graph."""

from typing import Any, Self

from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Seeding
from hpc_lif.description.system import System
from hpc_lif.simulation.limits import refuse_if_too_large
from hpc_lif.simulation.models import model_of


class Handle:
    _system: System
    _graph_seeding = Seeding()
    _mimicked: Any = None

    @classmethod
    def _of(cls, system: Any, graph_seeding: Seeding) -> Self:
        handle = cls.__new__(cls)
        handle._system, handle._graph_seeding = system, graph_seeding
        return handle

    @property
    def neurons(self) -> int:
        return self._system.neurons

    @property
    def names(self) -> tuple[str, ...] | None:
        """The neurons' names, if their graph has any."""
        return self._system.neuron_names

    @property
    def adjacency(self) -> Any:
        """The links' weights, as a scipy.sparse matrix [pre, post]. A random graph is drawn at each call."""
        model = model_of(self._system)
        refuse_if_too_large(40 * model.links, f"the adjacency, with {model.links:.3g} links,")
        return model.adjacency(self._graph_seeding.stream("graph"))

    def _options(self, options: RunOptions) -> RunOptions:
        """Checked, and with its own defaults."""
        return options

    def _attributes(self) -> dict[str, Any]:
        """For a run's Dataset."""
        return {"neurons": self.neurons}
