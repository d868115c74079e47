"""Signs that a surrogate is outside the range in which it stands for its network. Each is a warning."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hpc_lif.description.network import Network
from hpc_lif.measure.criteria import SIGNIFICANT
from hpc_lif.measure.oscillator import Oscillator
from hpc_lif.simulation.models.mimicked import Mimicked

# Where the paper uses it, a surrogate is within 4 % in the ISI and 20 % in the exponent.
_MOST_ISI_ERROR, _MOST_EXPONENT_RATIO = 0.05, 1.5
_MOST_UNVISITED, _MOST_NOISE_DRIVEN = 0.25, 0.01
_MOST_MISFIT = 0.25


def of_noise(record: Mapping[str, Any], methods: Sequence[str], network: Mimicked) -> Iterator[str]:
    if abs(off := record["mean_isi"] / network.mean_isi - 1) > _MOST_ISI_ERROR:
        yield f"the surrogate misses its network's mean_isi by {off:+.0%}: it does not stand for this network"
    if "opt" in methods:
        ours, error = (record[name][methods.index("opt"), 0] for name in ("lyapunov", "lyapunov_error"))
        least, most = sorted(network.exponent * _MOST_EXPONENT_RATIO**power for power in (-1, 1))
        if max(least - ours, ours - most) > SIGNIFICANT * math.hypot(error, network.exponent_error):
            yield (
                f"the surrogate misses its network's exponent by far, with {ours:.2g} against {network.exponent:.2g}: "
                "it does not stand for this network"
            )
    if (share := record["noise_driven_share"]) > _MOST_NOISE_DRIVEN:
        yield (
            f"the surrogate is out of its range, as it is driven by its noise: {share:.0%} of the spikes come while "
            "a + gE is below threshold, so its exponents say nothing of the network"
        )
    if (share := record["unvisited_share"]) > _MOST_UNVISITED:
        yield (
            f"the noise's amplitude is a guess, taken by rule for the {share:.0%} of the time spent in cells that the "
            "network never visited: check that another value of `unvisited` gives the same"
        )


def of_oscillator(fit: Oscillator, span: float) -> Iterator[str]:
    """`span` is the longest lag of the C_E that it was fitted to."""
    if fit.misfit > _MOST_MISFIT:
        yield f"harmonic noise misses the network's C_E by {fit.misfit:.0%} of its sum of squares: it is no damped sine"
    elif fit.tau_d > 10 * span:
        yield "harmonic noise has an uncertain tau_d, as C_E hardly decays within the lags kept: raise measure.lags"


def of_frozen(record: Mapping[str, Any], network: Network) -> Iterator[str]:
    if network.graph:
        yield "the frozen surrogate keeps only the size and mean in-degree of this graph: compare it with the network"
    if (share := record["noise_driven_share"]) > _MOST_NOISE_DRIVEN:
        yield (
            f"the frozen surrogate is driven by its fluctuations, with {share:.0%} of the spikes while the mean a + gE "
            "is below threshold: even the sign of its exponent may depend on its size, so sweep surrogate.neurons"
        )
