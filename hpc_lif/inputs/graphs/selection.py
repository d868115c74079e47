"""graph_where: keeping only the links that have a wanted value in some column."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.numerals import as_float, is_number

_REMEMBERED = 1000


class Condition:
    def __init__(self, column: str, wanted: list[Any]) -> None:
        self.column = column
        self._wanted = {_plain(str(value)): value for value in wanted}
        self._verdicts: dict[str, bool] = {}
        self._met: set[str | float] = set()

    def holds(self, field: str) -> bool:
        if field in self._verdicts:
            return self._verdicts[field]
        if verdict := _plain(field) in self._wanted:
            self._met.add(_plain(field))
        if len(self._verdicts) < _REMEMBERED:
            self._verdicts[field] = verdict
        return verdict

    def mask(self, fields: Sequence[str]) -> np.ndarray:
        return np.fromiter(map(self.holds, fields), bool, len(fields))

    def finish(self) -> None:
        """A value that no link has is probably mistyped."""
        for plain, value in self._wanted.items():
            if plain not in self._met:
                seen = sorted({field.strip() for field in self._verdicts} - {""})
                others = (
                    f"its values are {', '.join(seen[:12]):.200}{'...' * (len(seen) > 12)}" if seen else "none has it"
                )
                raise InputError(f"graph_where: no link has {self.column} = {value!r}; {others}")


def _plain(field: str) -> str | float:
    """Case does not matter, and 1.0 is 1. Long identifiers keep their digits."""
    field = field.strip()
    if field.isdecimal():
        return int(field)
    return as_float(field) if is_number(field) else field.casefold()
