"""The splay state, as a Dataset."""

from typing import Annotated

import xarray as xr
from pydantic import Field

from hpc_lif.description.network import ModelArguments
from hpc_lif.inputs.values import Neurons, checked
from hpc_lif.model import splay

MAX_SPLAY_NEURONS = 2000


class _Splay(ModelArguments):
    neurons: Annotated[Neurons, Field(le=MAX_SPLAY_NEURONS)]


def splay_state(neurons: int, a: float = 1.05, g: float = 0.5, alpha: float = 9) -> xr.Dataset:
    """The fully coupled network's exact splay state, its Floquet exponents, and where in alpha it is stable.

    `stability` is "stable", "unstable" or "neutral" at this alpha. `critical_alpha` is the lowest alpha at which the
    state loses its stability and `stabilizing_alpha` the lowest at which it gains it; each is NaN if there is none.
    `range_state` has the state from each `range_low` to `range_high`, and is "absent" where there is no splay state.
    """
    model = checked(_Splay, {"neurons": neurons, "a": a, "g": g, "alpha": alpha})
    state = splay.find_splay(model.parameters, model.neurons)
    floquet = splay.floquet_exponents(model.parameters, model.neurons)
    ranges = splay.stability_ranges(model.parameters, model.neurons)
    return xr.Dataset(
        {
            "isi": state.gap * model.neurons,
            "potentials": ("neuron", state.potentials),
            "e": state.e,
            "p": state.p,
            "floquet": ("exponent", floquet),
            "stability": splay.stability(model.parameters, model.neurons, floquet[0]),
            "critical_alpha": splay.first_change(ranges, "stable", "unstable"),
            "stabilizing_alpha": splay.first_change(ranges, "unstable", "stable"),
            **{f"range_{part}": ("range", [getattr(each, part) for each in ranges]) for part in splay.Range._fields},
        },
        attrs=model.model_dump(exclude={"normalization"}),
    )
