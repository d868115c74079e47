"""How a circuit's neurons fall into populations, and how values for each and for the whole are stored."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpc_lif.measure.observable import Findings, Variable

POPULATION = ("population",)


class Layout(NamedTuple):
    names: tuple[str, ...]
    sizes: tuple[int, ...]
    has_field: tuple[bool, ...]  # whether pulses of some width reach it
    tau_m: float  # the longest
    fano_window: float

    @property
    def neurons(self) -> int:
        return sum(self.sizes)

    def population_of(self) -> np.ndarray:
        """For each neuron."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.uint8), self.sizes)

    def members(self) -> Iterator[slice]:
        bounds = np.cumsum([0, *self.sizes]).tolist()
        return map(slice, bounds, bounds[1:])

    def sample(self, most: int) -> np.ndarray:
        """Up to so many neurons of each population, spread evenly over it."""
        parts = zip(self.members(), self.sizes, strict=True)
        return np.concatenate([own.start + np.arange(min(n, most)) * n // min(n, most) for own, n in parts])


def variables_for_all(name: str, description: str) -> dict[str, Variable]:
    """For the whole circuit, and for each population."""
    return {
        f"{prefix}{name}{suffix}": Variable(text, dims)
        for prefix, dims in (("", ()), ("population_", POPULATION))
        for suffix, text in (("", description), ("_error", f"standard error of {prefix}{name}, from blocks"))
    }


def report_for_all(findings: Findings, name: str, values: np.ndarray, errors: np.ndarray) -> None:
    """The last of each is the whole circuit's."""
    findings.values |= {name: values[-1], f"{name}_error": errors[-1]}
    findings.values |= {f"population_{name}": values[:-1], f"population_{name}_error": errors[:-1]}
