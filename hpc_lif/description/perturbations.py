"""Which perturbations a run follows: keys that job files and `simulate` share."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hpc_lif.inputs.values import Positive, Several, Table, Whole, one_of, or_word
from hpc_lif.measure.lyapunov.methods import METHODS


def _none_is_empty(value: Any) -> Any:
    return [] if value is None or (isinstance(value, str) and value.lower() == "none") else value


class PerturbationOptions(Table):
    lyapunov: Annotated[Several[Annotated[str, one_of(*METHODS)]], BeforeValidator(_none_is_empty)] = Field(default=[])
    exponents: Annotated[Whole, Field(ge=1), or_word("all")] = 1
    renormalization_interval: Positive | None = None

    @property
    def can_be_lengthened(self) -> bool:
        """Whether a finished run can go on from its end. Otherwise a longer one starts over."""
        return True

    def exponents_by_method(self, dimension: int) -> dict[str, int]:
        """No more than there are: a Poincare section has one dimension fewer."""
        most = {"ledm": dimension - 1, "opt": dimension - 1, "mdph": dimension, "direct": 1}
        wanted = dimension if isinstance(self.exponents, str) else self.exponents
        return {method: min(wanted, most[method]) for method in self.lyapunov}
