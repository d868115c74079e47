"""The kinds of value that job files and the Python calls accept, and the wording of their refusal."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    WrapValidator,
)

from hpc_lif.errors import InputError
from hpc_lif.model.parameters import ALPHA_RANGE, MAX_DRIVE, MAX_NEURONS

Value = TypeVar("Value")
_SYMBOLS = {"N": "neurons", "n": "neurons", "K": "in_degree", "k": "in_degree", "p": "connectivity", "dt": "step"}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Checked = TypeVar("Checked", bound=Table)


def _plain_number(value: Any, info: ValidationInfo) -> Any:
    """In a job, the context is its [parameters], and text is a formula of them."""
    if isinstance(value, str) and info.context is not None:
        from hpc_lif.inputs.formulas import evaluate

        return evaluate(value, info.context)
    if isinstance(value, list | Mapping) and info.context is not None:
        raise ValueError(
            "should be one number; to sweep it, list the values under [parameters] and put their name here"
        )
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def listed(value: Any, parameters: Mapping[str, float] | None = None) -> list[Any]:
    """One value, a range, or a list of both, as a list. A range's numbers may be formulas."""
    from hpc_lif.inputs.formulas import evaluate
    from hpc_lif.inputs.ranges import MAX_VALUES, expand_range, is_range

    values: list[Any] = []
    each: Any
    for each in value if isinstance(value, list | tuple | range | np.ndarray) else [value]:
        if not is_range(each):
            values.append(each)
            continue
        formulas = {key: x for key, x in each.items() if key != "spacing" and isinstance(x, str)}
        values += expand_range({**each, **{key: evaluate(x, parameters or {}) for key, x in formulas.items()}})
        if len(values) > MAX_VALUES:
            raise InputError(f"the ranges have over {MAX_VALUES:,} values, which is the limit")
    return values


def _as_list(value: Any, info: ValidationInfo) -> Any:
    return listed(value, info.context)


def _without_repeats(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("lists a value twice")
    return values


def _not_too_many(neurons: int) -> int:
    if neurons > MAX_NEURONS:
        raise ValueError(
            f"would need over {neurons * 400 // 10**9:,} GB of memory before any links; the limit is {MAX_NEURONS:,}"
        )
    return neurons


Whole = Annotated[int, BeforeValidator(_plain_number)]
Real = Annotated[float, BeforeValidator(_plain_number), AfterValidator(lambda x: x + 0.0)]  # no -0.0
Positive = Annotated[Real, Field(gt=0)]
Several = Annotated[list[Value], BeforeValidator(_as_list), AfterValidator(_without_repeats)]
Sweep = Annotated[Several[Value], Field(min_length=1)]

Neurons = Annotated[Whole, Field(ge=1), AfterValidator(_not_too_many)]
Drive = Annotated[Real, Field(ge=-MAX_DRIVE, le=MAX_DRIVE)]
Alpha = Annotated[Real, Field(ge=ALPHA_RANGE[0], le=ALPHA_RANGE[1])]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]


def one_of(*choices: str, **aliases: str) -> BeforeValidator:
    """Accepts a choice or an alias whatever its case, accents, hyphens and spaces."""
    known = {_bare(choice): choice for choice in choices} | {_bare(alias): to for alias, to in aliases.items()}

    def choose(value: Any) -> str:
        if isinstance(value, str) and _bare(value) in known:
            return known[_bare(value)]
        listing = ", ".join(f'"{choice}"' for choice in choices)
        raise ValueError(f"should be one of {listing}{near_miss(str(value), choices)}")

    return BeforeValidator(choose)


def or_word(word: str) -> WrapValidator:
    """Lets this one word through in place of a number."""

    def choose(value: Any, as_number: Any) -> Any:
        if isinstance(value, str) and _bare(value) == word:
            return word
        try:
            return as_number(value)
        except ValidationError as error:
            raise ValueError(f'{_cause(error.errors()[0])}, or be "{word}"') from None

    return WrapValidator(choose)


def near_miss(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def checked(table: type[Checked], values: Mapping[str, Any], parameters: Mapping[str, float] | None = None) -> Checked:
    """Validate, naming each bad key and its cause. With `parameters`, numbers may be formulas of them."""
    try:
        return table.model_validate(values, context=parameters)
    except ValidationError as error:
        raise InputError("\n".join(dict.fromkeys(_describe(table, each) for each in error.errors()[:10]))) from None


def _bare(word: str) -> str:
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", word).lower())


def _describe(table: type[Table], problem: Any) -> str:
    path = [part for part in problem["loc"] if isinstance(part, str)]
    key = ".".join(path)
    if problem["type"] == "extra_forbidden":
        return f"{key}: unknown key{_where_it_belongs(table, path)}"
    if problem["type"] == "missing":
        return f"{key}: is required"
    if isinstance(problem["input"], Mapping) and problem["type"] == "value_error":  # about a table or a range
        return f"{key}: {_cause(problem)}" if key else _cause(problem)
    return f"{key} = {problem['input']!r:.60}: {_cause(problem)}"


def _cause(problem: Any) -> str:
    if problem["type"] == "model_type":
        return "should be a table, under a heading in single square brackets"
    message = re.sub(r"^(Value error, |Input )|, unable to parse.*| after validation", "", problem["msg"])
    return message[0].lower() + message[1:]


def _where_it_belongs(root: type[Table], path: list[str]) -> str:
    tables = {"": root}
    for name, field in root.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Table):
                tables[name] = kind
    for name, table in tables.items():
        if path[-1] in table.model_fields:
            return f"; it belongs under [{name}]" if name else "; it belongs above the first table"
    return near_miss(_SYMBOLS.get(path[-1], path[-1]), tables["".join(path[:-1])].model_fields)
