"""The splay state, as a Dataset."""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from hpc_lif.description.network import ModelArguments
from hpc_lif.inputs.values import Neurons, checked
from hpc_lif.model import splay

MAX_SPLAY_NEURONS = 2000


class _Splay(ModelArguments):
    neurons: Annotated[Neurons, Field(le=MAX_SPLAY_NEURONS)]


def splay_state(neurons: int, a: float = 1.05, g: float = 0.5, alpha: float = 9) -> xr.Dataset:
    """The fully coupled network's exact splay state, its Floquet exponents, and the alpha where it turns unstable."""
    model = checked(_Splay, {"neurons": neurons, "a": a, "g": g, "alpha": alpha})
    state = splay.find_splay(model.parameters, model.neurons)
    return xr.Dataset(
        {
            "isi": state.gap * model.neurons,
            "potentials": ("neuron", state.potentials),
            "e": state.e,
            "p": state.p,
            "floquet": ("exponent", splay.floquet_exponents(model.parameters, model.neurons)),
            "critical_alpha": splay.critical_alpha(model.a, model.g, model.neurons) or np.nan,
        },
        attrs=model.model_dump(exclude={"normalization"}),
    )
