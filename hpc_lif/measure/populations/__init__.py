"""What a circuit records for each of its populations."""

from hpc_lif.measure.observable import Observable, Settings
from hpc_lif.measure.observables.autocorrelation import Autocorrelation
from hpc_lif.measure.observables.raster import Raster
from hpc_lif.measure.observables.return_map import ReturnMap
from hpc_lif.measure.populations.activity import Activity
from hpc_lif.measure.populations.fano import FanoFactor
from hpc_lif.measure.populations.fields import Fields
from hpc_lif.measure.populations.firing import Firing
from hpc_lif.measure.populations.layout import Layout
from hpc_lif.measure.populations.sample_raster import SampleRaster
from hpc_lif.measure.populations.synchrony import CountSynchrony

SECONDS_PER_SPIKE = 6e-8  # for all of them


def observables(settings: Settings, layout: Layout) -> dict[str, Observable]:
    """Firing comes first, as it settles the groups of blocks for all error bars."""
    found = {
        "firing": Firing(settings, layout),
        "activity": Activity(settings, layout),
        "synchrony": CountSynchrony(settings, layout),
        "fano": FanoFactor(layout),
        "return_map": ReturnMap(settings),
        "sample_raster": SampleRaster(settings, layout),
        "raster": Raster(settings),
    }
    if any(layout.has_field):
        found |= {"fields": Fields(settings, layout), "autocorrelation": Autocorrelation(settings)}
    return found
