"""A binary heap of neurons, by the times at which they are due to fire. Any neuron's time can change."""

import math
from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined


class SpikeQueue(NamedTuple):
    """Places count from 1, and the earliest spike is there."""

    size: np.ndarray
    time: np.ndarray  # by place
    neuron: np.ndarray  # by place
    place: np.ndarray  # by neuron; 0 if it is not queued


def empty_queue(neurons: int) -> SpikeQueue:
    time = np.full(neurons + 2, -np.inf)  # the unused place 0 stops every climb
    return SpikeQueue(np.zeros(1, np.int64), time, np.zeros(neurons + 2, np.int64), np.zeros(neurons, np.int64))


@inlined
def schedule(queue: SpikeQueue, neuron: int, time: float) -> None:
    """Add or move a neuron, or remove it if the time is infinite."""
    place = queue.place[neuron]
    if time == math.inf:
        if place == 0:
            return
        queue.place[neuron] = 0
        last = queue.size[0]
        queue.size[0] -= 1
        if place == last:
            return
        neuron, time = queue.neuron[last], queue.time[last]
    elif place == 0:
        queue.size[0] += 1
        place = queue.size[0]
    while queue.time[place >> 1] > time:
        place = _fill(queue, place, place >> 1)
    while 2 * place <= queue.size[0]:
        child = 2 * place
        child += child < queue.size[0] and queue.time[child + 1] < queue.time[child]
        if queue.time[child] >= time:
            break
        place = _fill(queue, place, child)
    queue.time[place], queue.neuron[place], queue.place[neuron] = time, neuron, place


@inlined
def clear(queue: SpikeQueue) -> None:
    for place in range(1, queue.size[0] + 1):
        queue.place[queue.neuron[place]] = 0
    queue.size[0] = 0


@inlined
def _fill(queue: SpikeQueue, hole: int, place: int) -> int:
    queue.time[hole], queue.neuron[hole] = queue.time[place], queue.neuron[place]
    queue.place[queue.neuron[hole]] = hole
    return place
