"""How a drive, a weight or a delay is written, in a job file or in Python."""

import math
import os
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, ValidationInfo, model_validator

from hpc_lif.description.circuit.values import Distribution
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Real, Table, checked

LARGEST = 1e9  # of potentials, weights and times
DISTRIBUTIONS = ("uniform", "normal", "lognormal", "evenly")
_LEAST_KEPT = 1e-6  # share of a distribution between min and max

Level = Annotated[Real, Field(ge=-LARGEST, le=LARGEST)]
_Pair = Annotated[list[Level], Field(min_length=2, max_length=2)]
_FileName = Annotated[str, BeforeValidator(lambda name: os.fspath(name) if isinstance(name, os.PathLike) else name)]


class _Numbers(Table):
    value: list[Level]


def _numbers(given: list[Any], info: ValidationInfo) -> list[float]:
    try:
        return checked(_Numbers, {"value": given}, info.context).value
    except InputError as error:
        first = str(error).splitlines()[0]
        raise ValueError(first.partition(": ")[2] if len(given) == 1 else first) from None


def _array(given: Any, info: ValidationInfo) -> Any:
    """A job's list stays a list, as the job is stored as JSON."""
    if info.context is not None:
        return _numbers(given if isinstance(given, list) else [given], info)
    try:
        array: Any = given.tocsr().astype(float) if hasattr(given, "tocsr") else np.array(given, float)
    except (TypeError, ValueError):
        raise ValueError("should hold only numbers") from None
    if not (abs(array.data if hasattr(given, "tocsr") else array) <= LARGEST).all():
        raise ValueError(f"should hold only finite numbers, up to {LARGEST:g}")
    return array


class ValueKeys(Table):
    uniform: _Pair | None = None
    normal: _Pair | None = None
    lognormal: _Pair | None = None
    evenly: _Pair | None = None
    min: Level | None = None
    max: Level | None = None
    values: Annotated[Any, BeforeValidator(_array)] = None
    file: _FileName | None = None
    column: StrictInt | str | None = None

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        kinds = [key for key in (*DISTRIBUTIONS, "values", "file") if getattr(self, key) is not None]
        if len(kinds) + (self.column is not None and self.file is None) != 1:
            raise ValueError(f"give one of {', '.join(DISTRIBUTIONS)}, values, file or column")
        if (self.min, self.max) != (None, None) and not (self.normal or self.lognormal):
            raise ValueError("min and max cut off a normal or lognormal distribution, and apply to nothing else")
        if not (found := self.distribution):
            return self
        if found.is_bounded and found.first > found.second:
            raise ValueError(f"{found.kind} takes [low, high], in that order")
        if not found.is_bounded and found.second < 0:
            raise ValueError(f"{found.kind} takes [mean, standard deviation], and the second cannot be negative")
        if found.kind == "lognormal" and not found.second < 1e3 * abs(found.first):
            raise ValueError("lognormal takes the [mean, standard deviation] of the values, not of their logarithms")
        if found.kept[1] - found.kept[0] < _LEAST_KEPT or found.least > found.most:
            raise ValueError("min and max leave almost nothing of the distribution")
        return self

    @property
    def distribution(self) -> Distribution | None:
        cuts = -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max
        pairs = ((kind, getattr(self, kind)) for kind in DISTRIBUTIONS)
        return next((Distribution(kind, pair[0], pair[1], *cuts) for kind, pair in pairs if pair), None)


def _one_or_many(given: Any, info: ValidationInfo) -> float | ValueKeys:
    if isinstance(given, Mapping) and not hasattr(given, "tocsr"):
        return checked(ValueKeys, given, info.context)
    if isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0:
        return ValueKeys.model_construct(values=_array(given, info))
    return _numbers([given], info)[0]


def _of_links(given: Any, info: ValidationInfo) -> float | ValueKeys:
    """In a job a bare list is a sweep, and never a value for each link."""
    return (
        _numbers([given], info)[0]
        if isinstance(given, list) and info.context is not None
        else _one_or_many(given, info)
    )


# A float, or ValueKeys.
OfNeurons = Annotated[Any, BeforeValidator(_one_or_many)]
OfLinks = Annotated[Any, BeforeValidator(_of_links)]
