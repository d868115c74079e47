"""The distribution of the deviations d_i = E_i - mean E along the attractor.

sigma_E changes tenfold along it, so d_i is counted in units of the sigma_E of its instant.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.axes import FINEST_CELL
from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.observable import TICKS_PER_SNAPSHOT, Findings, Observable, Observation, Settings, Variable

CELLS = 12  # along each mean field
BINS, BIN_WIDTH = 50, 0.25
CENTRES = (np.arange(BINS) - (BINS - 1) / 2) * BIN_WIDTH
_THINNING = 4  # snapshots this far apart are close to independent
_CELL = ("deviation_e", "deviation_p")


class Deviations(Observable):
    saved = ("cells",)
    needs_single_fields = True
    variables: ClassVar = {
        "deviation_count": Variable(
            "counts of d_i / sigma_E; the outermost bins hold all beyond them", (*_CELL, "deviation"), "i8"
        ),
        "deviation_sums": Variable("sums of the mean fields and sigma_E over those counts", (*_CELL, "summed")),
        **axis_variables("deviation", ("field",)),
    }

    def __init__(self, settings: Settings) -> None:
        self.cells = Histogram(CELLS, (FINEST_CELL, FINEST_CELL), inner=(BINS + 3,))

    def add(self, seen: Observation) -> None:
        moments = seen.stretch.moments
        chosen = np.flatnonzero((seen.snapshot_ticks // TICKS_PER_SNAPSHOT % _THINNING == 0) & (moments[:, 2] > 0))
        places = self.cells.places(moments[chosen, 0], moments[chosen, 1])
        _accumulate(chosen, places, moments, seen.stretch.deviations, self.cells.table.reshape(-1, BINS + 3))

    def merge(self, other: Self) -> None:
        self.cells.merge(other.cells)

    def report(self, findings: Findings) -> None:
        counts, sums = np.split(self.cells.table, [BINS], axis=-1)
        findings.values |= {"deviation_count": counts, "deviation_sums": sums}
        findings.values |= self.cells.axis_values("deviation")

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {"cells.table": np.concatenate([record["deviation_count"], record["deviation_sums"]], axis=-1)}


@kernel
def _accumulate(
    chosen: np.ndarray, places: np.ndarray, moments: np.ndarray, deviations: np.ndarray, table: np.ndarray
) -> None:
    for k in range(len(chosen)):
        row, cell = chosen[k], table[places[k]]
        per_bin = 1 / (BIN_WIDTH * moments[row, 2])
        for deviation in deviations[row]:
            cell[np.uint64(min(max(deviation * per_bin + BINS / 2, 0.0), BINS - 1.0))] += 1
        for summed in range(3):
            cell[BINS + summed] += deviations.shape[1] * moments[row, summed]
