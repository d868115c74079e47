"""Asking for memory ahead of need. In a circuit too large for the cache, waiting for it is most of a spike's cost."""

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import item, prefetch
from hpc_lif.engines.circuit.arrays import Neurons
from hpc_lif.engines.spike_queue import SpikeQueue
from hpc_lif.model.circuit.built import Tables

LARGE = 50_000  # neurons; a smaller circuit would only lose time
_MOST_LINES, _LINKS_IN_LINE, _MOST_PROJECTIONS = 8, 16, 4


@inlined
def fetch_neuron(
    tables: Tables, neurons: Neurons, headroom: np.ndarray, cause: np.ndarray, queue: SpikeQueue, i: int
) -> None:
    """What a look at it reads, and where its links begin."""
    for variable in range(neurons.x.shape[0]):
        prefetch(neurons.x, (variable * neurons.x.shape[1] + i) * neurons.x.shape[2])
    prefetch(headroom, i)
    prefetch(cause, i)
    prefetch(tables.gap, i)
    prefetch(queue.place, i)
    prefetch(neurons.release, i)
    for j in range(min(tables.projections, _MOST_PROJECTIONS)):
        prefetch(tables.start, tables.synapses[j].rows + i)


@inlined
def fetch_for_spike(tables: Tables, p: int, i: int) -> None:
    """The first links of a neuron that fires, and what its release reads."""
    prefetch(tables.drive, i)
    for j in range(tables.projections):
        synapse = tables.synapses[j]
        if synapse.source == p:
            first, last = item(tables.start, synapse.rows + i), item(tables.start, synapse.rows + i + 1)
            for link in range(
                first, min(last + _LINKS_IN_LINE - 1, first + _MOST_LINES * _LINKS_IN_LINE), _LINKS_IN_LINE
            ):
                prefetch(tables.target, link)
