"""Everything that a run records besides exponents. A new observable is one file here, and one line below."""

from hpc_lif.measure.observable import Observable
from hpc_lif.measure.observables.autocorrelation import Autocorrelation
from hpc_lif.measure.observables.deviations import Deviations
from hpc_lif.measure.observables.equal_neurons import EqualNeurons
from hpc_lif.measure.observables.fluctuations import Fluctuations
from hpc_lif.measure.observables.intervals import Intervals
from hpc_lif.measure.observables.mean_field import MeanField
from hpc_lif.measure.observables.period import Period
from hpc_lif.measure.observables.raster import Raster
from hpc_lif.measure.observables.return_map import ReturnMap
from hpc_lif.measure.observables.synchrony import Synchrony

OBSERVABLES: dict[str, type[Observable]] = {
    "intervals": Intervals,
    "return_map": ReturnMap,
    "synchrony": Synchrony,
    "mean_field": MeanField,
    "period": Period,
    "fluctuations": Fluctuations,
    "deviations": Deviations,
    "autocorrelation": Autocorrelation,
    "equal_neurons": EqualNeurons,
    "raster": Raster,
}
