"""The user's own [parameters], and the chain that `follow` makes of one of them or of a key."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from hpc_lif.errors import InputError
from hpc_lif.inputs.formulas import CONSTANTS, evaluate, names_in
from hpc_lif.inputs.values import checked, listed, near_miss
from hpc_lif.study.job import Job
from hpc_lif.study.job_kinds import kind_of

MAX_PARAMETERS = 64
_NAME = r"[A-Za-z_][A-Za-z0-9_]{0,31}"
Values = dict[str, float]


class Sweep:
    """A job's keys, which make one Job for each combination of the parameters' values."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self._kind = kind_of(keys)
        self._keys = keys = self._kind.with_sweeps_named(keys)
        self.given = keys.get("parameters", {})
        _check_names(self.given)
        network = keys.get("network")
        self.follow = network.get("follow") if isinstance(network, dict) else None
        self.follows_parameter = isinstance(self.follow, str) and self.follow in self.given
        if self.follow is not None and not self.follows_parameter:
            self._check_followed_key()
        self._order = self._ordered()
        # Lists may depend on single values only, so that each parameter is one dimension.
        self._lists: dict[str, list[float]] = {}
        fixed: Values = {}
        for name in self._order:
            if not isinstance(self.given[name], str) or self._needs(name) <= fixed.keys():
                values = self._values(name, fixed)
                fixed |= {name: values[0]} if len(values) == 1 else {}
                self._lists[name] = values
        self.swept = [name for name in self.given if len(self._lists.get(name, ())) > 1]
        self._only_surrogates = self._used_by(keys.get("surrogate")) - self._used_by(
            {key: value for key, value in keys.items() if key not in ("surrogate", "parameters", "title")}
        )
        used = self._used_by({key: value for key, value in keys.items() if key not in ("parameters", "title")})
        if unused := [name for name in self.swept if name not in used]:
            raise InputError(f'parameters.{unused[0]} is swept, but no key uses it; write KEY = "{unused[0]}"')
        if self.follows_parameter and self.follow in self._only_surrogates:
            raise InputError(f"network.follow: the network does not use the parameter {self.follow}")

    @property
    def combinations(self) -> int:
        return math.prod(len(values) for name, values in self._lists.items() if name != self.follow)

    def chains(self) -> Iterator[tuple[list[float], Iterator[Job]]]:
        """For each combination, the followed values and a job for each. Without `follow`, one job."""
        names = [name for name in self.given if name in self._lists and name != self.follow]
        for combination in itertools.product(*(self._lists[name] for name in names)):
            values = dict(zip(names, combination, strict=True))
            steps = self._steps(values)
            yield steps, self._jobs(values, steps)

    def of_network(self, job: Job) -> Values:
        """Less those that only the surrogates use."""
        return {name: value for name, value in job.parameters.items() if name not in self._only_surrogates}

    def _jobs(self, values: Values, steps: list[float]) -> Iterator[Job]:
        for step in steps:
            keys, resolved = (
                dict(self._keys),
                self._resolved(values | ({str(self.follow): step} if self.follows_parameter else {})),
            )
            if self.follow and not self.follows_parameter:
                keys["network"] = keys["network"] | {self.follow: step}
            try:
                yield checked(self._kind, keys | {"parameters": resolved}, resolved)
            except InputError as error:
                where = ", ".join(f"{name} = {resolved[name]:g}" for name in self.swept)
                raise InputError(f"{error} (with {where})" if where else str(error)) from None

    def _steps(self, values: Values) -> list[float]:
        if self.follow is None:
            return [math.nan]
        if self.follows_parameter:
            return self._lists.get(self.follow) or [self._resolved(values)[self.follow]]
        return _numbers(f"network.{self.follow}", self._keys["network"][self.follow], self._resolved(values))

    def _resolved(self, values: Values) -> Values:
        values = dict(values)
        for name in self._order:
            if name not in values:
                values[name] = self._values(name, values)[0]
        return {name: values[name] for name in self.given}

    def _values(self, name: str, known: Values) -> list[float]:
        if swept := sorted(self._needs(name) - known.keys()):
            raise InputError(
                f"parameters.{name}: a list or range cannot depend on {swept[0]}, which is swept; "
                "sweep a factor, and put the formula in a parameter of its own"
            )
        values = _numbers(f"parameters.{name}", self.given[name], known)
        if name != self.follow and len(set(values)) < len(values):
            raise InputError(f"parameters.{name}: lists a value twice")
        return values

    def _needs(self, name: str) -> set[str]:
        return _names(self.given[name]) & self.given.keys()

    def _used_by(self, value: Any) -> set[str]:
        used = _names(value) & self.given.keys()
        for name in reversed(self._order):
            used |= self._needs(name) if name in used else set()
        return used

    def _ordered(self) -> list[str]:
        """Each after those that its formulas need."""
        order: list[str] = []
        while left := [name for name in self.given if name not in order]:
            if not (ready := [name for name in left if self._needs(name) <= set(order)]):
                raise InputError(f"parameters: the formulas of {', '.join(left)} go round in a circle")
            order += ready
        return order

    def _check_followed_key(self) -> None:
        known = [*self._kind.followed_keys, *self.given]
        if self.follow not in self._kind.followed_keys:
            raise InputError(
                f"network.follow = {self.follow!r:.40}: should name "
                f"{''.join(f'{key}, ' for key in self._kind.followed_keys)}or one of [parameters]"
                + near_miss(str(self.follow), known)
            )
        if self.follow not in self._keys["network"]:
            raise InputError(f"network.follow: give network.{self.follow} the values to follow, in their order")


def _check_names(given: Any) -> None:
    if not isinstance(given, dict):
        raise InputError("parameters: should be a table, under a heading in single square brackets")
    if len(given) > MAX_PARAMETERS:
        raise InputError(f"parameters: there are {len(given)}; the limit is {MAX_PARAMETERS}")
    for name in given:
        if not re.fullmatch(_NAME, name) or name in CONSTANTS:
            raise InputError(
                f"parameters.{name:.40}: a name is a letter, then up to 31 letters, digits or _, and not pi"
            )


def _numbers(key: str, given: Any, known: Values) -> list[float]:
    try:
        values = [evaluate(each, known) if isinstance(each, str) else each for each in listed(given, known)]
    except InputError as error:
        raise InputError(f"{key} = {given!r:.60}: {error}") from None
    if not values or not all(type(each) in (int, float) and abs(each) < 1e308 for each in values):
        raise InputError(f"{key} = {given!r:.60}: should be a finite number, a formula, a list or a range")
    return values


def _names(value: Any) -> set[str]:
    """In all the text of a value or table. Text that is no formula is left for its key to refuse."""
    if isinstance(value, dict | list):
        parts = [part for key, part in value.items() if key != "follow"] if isinstance(value, dict) else value
        return set().union(*map(_names, parts))
    try:
        return names_in(value) if isinstance(value, str) else set()
    except InputError:
        return set()
