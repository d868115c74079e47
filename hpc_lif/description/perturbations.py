"""Which perturbations a run follows: keys that job files and `simulate` share."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hpc_lif.inputs.values import Positive, Real, Several, Table, Whole, one_of, or_word
from hpc_lif.measure.lyapunov.methods import METHODS

SIZE_RANGE = (1e-11, 0.3)  # from well above rounding to the distance between unrelated states
MOST_SIZES, MOST_SAMPLES = 32, 100_000

_Size = Annotated[Real, Field(ge=SIZE_RANGE[0], le=SIZE_RANGE[1])]
_TrialTime = Annotated[Real, Field(ge=1e-6, le=1e9)]


def _none_is_empty(value: Any) -> Any:
    return [] if value is None or (isinstance(value, str) and value.lower() == "none") else value


class PerturbationOptions(Table):
    lyapunov: Annotated[Several[Annotated[str, one_of(*METHODS)]], BeforeValidator(_none_is_empty)] = Field(default=[])
    exponents: Annotated[Whole, Field(ge=1), or_word("all")] = 1
    renormalization_interval: Positive | None = None
    covariant_vectors: bool = False
    covariant_samples: Annotated[Whole, Field(ge=1, le=MOST_SAMPLES)] | None = None
    perturbation_sizes: Annotated[
        Several[_Size], Field(max_length=MOST_SIZES), BeforeValidator(_none_is_empty), AfterValidator(sorted)
    ] = Field(default=[])
    perturbation_time: _TrialTime | None = None
    remove_spikes: bool = False
    removal_time: _TrialTime | None = None

    @model_validator(mode="before")
    @classmethod
    def _vectors_imply_a_method(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("covariant_vectors") is True and not _is_given(keys.get("lyapunov")):
            return keys | {"lyapunov": ["mdph"]}
        return keys

    @model_validator(mode="after")
    def _no_key_in_vain(self) -> Self:
        for key, needs, as_written in (
            ("covariant_samples", self.covariant_vectors, "covariant_vectors = true"),
            ("perturbation_time", self.perturbation_sizes, "perturbation_sizes"),
            ("removal_time", self.remove_spikes, "remove_spikes = true"),
        ):
            if getattr(self, key) is not None and not needs:
                raise ValueError(f"{key} has no effect without {as_written}")
        if self.covariant_vectors and not set(self.lyapunov) - {"direct"}:
            raise ValueError('covariant_vectors needs tangent vectors: add "mdph" to lyapunov')
        return self

    @property
    def can_be_lengthened(self) -> bool:
        """Whether a finished run can go on from its end. Covariant vectors are worked out backwards from there."""
        return not self.covariant_vectors

    def exponents_by_method(self, dimension: int) -> dict[str, int]:
        """No more than there are: a Poincare section has one dimension fewer."""
        most = {"ledm": dimension - 1, "opt": dimension - 1, "mdph": dimension, "direct": 1}
        wanted = dimension if isinstance(self.exponents, str) else self.exponents
        return {method: min(wanted, most[method]) for method in self.lyapunov}


def _is_given(methods: Any) -> bool:
    return methods is not None and not (isinstance(methods, list | tuple) and not methods)
