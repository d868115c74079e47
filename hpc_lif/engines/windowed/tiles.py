"""The windowed engine's state, eight neurons at a time.

planes[k, tile] has six vectors: u, E and P of the tile's neurons for state vector 2k, then for vector 2k + 1.
"""

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, Lanes, item, lane, load, pair, splat, store
from hpc_lif.compiled.team import Team, share
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.window_start import note_moments
from hpc_lif.model.propagator import Propagator

HALF = 3 * WIDTH  # the numbers of one state vector in a tile
TILE = 2 * HALF


@inlined
def offset_of(neuron: int) -> int:
    """Of its u in a plane. Its E and P follow at steps of WIDTH."""
    return TILE * (neuron >> 3) + (neuron & 7)


@inlined
def neuron_at(plane: np.ndarray, at: int) -> tuple[float, float, float]:
    return item(plane, at), item(plane, at + WIDTH), item(plane, at + 2 * WIDTH)


@inlined
def row_of(plane: np.ndarray, neuron: int) -> Lanes:
    u, e, p = neuron_at(plane, offset_of(neuron))
    du, de, dp = neuron_at(plane, offset_of(neuron) + HALF)
    return pair((u, e, p, 0.0), (du, de, dp, 0.0))


@inlined
def add_to_potentials(plane: np.ndarray, neuron: int, row: Lanes) -> None:
    plane[neuron >> 3, 0, neuron & 7] += lane(row, 0)
    plane[neuron >> 3, 3, neuron & 7] += lane(row, 4)


@inlined
def potentials_after(flow: Propagator, plane: np.ndarray, at: int) -> Lanes:
    return (
        load(plane, at) * flow.leak + load(plane, at + WIDTH) * flow.from_e + load(plane, at + 2 * WIDTH) * flow.from_p
    )


@inlined
def receive_and_move(
    plane: np.ndarray, at: int, pulses: tuple[Lanes, Lanes, Lanes], scale: Lanes, flow: Propagator
) -> None:
    u = load(plane, at) + pulses[0] * scale
    e = load(plane, at + WIDTH) + pulses[1] * scale
    p = load(plane, at + 2 * WIDTH) + pulses[2] * scale
    store(plane, at, u * flow.leak + e * flow.from_e + p * flow.from_p)
    store(plane, at + WIDTH, (e + p * flow.t) * flow.decay)
    store(plane, at + 2 * WIDTH, p * flow.decay)


@kernel
def copy_vectors(planes: np.ndarray, first: int, rows: np.ndarray, into_planes: bool, team: Team) -> None:
    """Between the state vectors from `first` on and rows[vector, variable, neuron]."""
    neurons = rows.shape[2]
    for k in range(*share(len(rows), team.member, team.members)):
        plane = planes[(first + k) // 2]
        for variable in range(3):
            row, part = rows[k, variable], 3 * ((first + k) % 2) + variable
            for tile in range(neurons // WIDTH):
                if into_planes:
                    store(plane, TILE * tile + WIDTH * part, load(row, WIDTH * tile))
                else:
                    store(row, WIDTH * tile, load(plane, TILE * tile + WIDTH * part))
            for i in range(neurons - neurons % WIDTH, neurons):
                if into_planes:
                    plane[-1, part, i % WIDTH] = row[i]
                else:
                    row[i] = plane[-1, part, i % WIDTH]


@inlined
def take_snapshot(orbit: np.ndarray, neurons: int, recorder: Recorder, row: int) -> None:
    for field in range(2):
        at = WIDTH * (1 + field)
        member, totals, squares = item(orbit, at), splat(0.0), splat(0.0)
        for tile in range(neurons // WIDTH):
            deviations = load(orbit, TILE * tile + at) - member
            totals += deviations
            squares += deviations * deviations
        total = square = 0.0
        for k in range(WIDTH):
            rest = orbit[-1, 1 + field, k] - member if k < neurons % WIDTH else 0.0
            total, square = total + (lane(totals, k) + rest), square + (lane(squares, k) + rest * rest)
        note_moments(recorder, row, field, member, total / neurons, square / neurons)
    for k in range(len(recorder.probes)):
        recorder.deviations[row, k] = item(orbit, offset_of(recorder.probes[k]) + WIDTH) - recorder.moments[row, 0]
