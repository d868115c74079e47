"""Reading a job file, with overrides from the command line."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hpc_lif.errors import InputError
from hpc_lif.inputs.text import read_text
from hpc_lif.study.input_files import InputFiles
from hpc_lif.study.parameters import Sweep

MAX_BYTES = 1 << 20
_HINTS = (
    (r"=\s*[-+]?\d+,\d+\s*(#.*)?$", "write decimals with a point, large numbers as 1e6, and lists in square brackets"),
    (r"=\s*[-+]?\d+\s*,", "a list needs square brackets"),
    (r"[=\[,]\s*[-+]?\.\d|\d\.(\D|$)", "a decimal point needs a digit on each side"),
    (r"[\u201c\u201d\u201e\u2018\u2019]", 'use plain quotes, like "this"'),
    (r"[\u2212\u2013]", "use a plain hyphen for a minus sign"),
    (r'".*\\.*"', "write paths with / rather than \\"),
    (r"\d\s*(\^|\*)", "write powers of ten as 1e6, and put a formula in quotes"),
    (r"=\s*(True|False)", "write true and false in lower case"),
    (r"=\s*\[?\s*[A-Za-z]", "text needs quotes"),
    (r"^\s*\w+\s*:", "write key = value"),
)


class JobFile:
    """`job` is what its keys come to for the first value of each parameter."""

    def __init__(
        self, path: Path, keys: dict[str, Any], files: InputFiles, text: str = "", overrides: Sequence[str] = ()
    ) -> None:
        self.path, self.keys, self.files, self.text, self.overrides = path, keys, files, text, tuple(overrides)
        self.sweep = Sweep(keys)
        self.job = next(next(self.sweep.chains())[1])


def load_job(path: Path, overrides: Sequence[str] = ()) -> JobFile:
    try:
        text = read_text(path, MAX_BYTES)
        keys = _parse(text)
        for override in overrides:
            _apply(keys, override)
        return JobFile(path, keys, InputFiles(path.parent), text, overrides)
    except InputError as error:
        raise in_file(path, error) from None
    except RecursionError:
        raise InputError(f"{path}: its tables and lists are nested too deeply") from None


def in_file(path: Path, error: InputError) -> InputError:
    return InputError("\n".join(f"{path}: {line}" for line in str(error).splitlines()))


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not found:
            raise InputError(f"not valid TOML: {error}") from None
        line = text.split("\n")[int(found[2]) - 1].strip()
        cause = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), f"not valid TOML: {found[1]}")
        if "overwrite" in found[1] or "twice" in found[1]:
            cause = "this is given twice"
        raise InputError(f"line {found[2]}: {line:.80}: {cause}") from None


def _apply(keys: dict[str, Any], override: str) -> None:
    name, equals, text = (part.strip() for part in override.partition("="))
    *tables, key = name.split(".")
    target: Any = keys
    for table in tables:
        if isinstance(target, list) and table.isdecimal() and 1 <= int(table) <= len(target):
            target = target[int(table) - 1]
        else:
            target = target.setdefault(table, {}) if isinstance(target, dict) else None
    if not equals or not isinstance(target, dict):
        raise InputError(f"--set {override}: write it as TABLE.KEY=VALUE, for example network.alpha=3")
    try:
        target[key] = tomllib.loads(f"value = {text}")["value"]
    except ValueError:  # the shell has taken the quotes
        target[key] = [word.strip() for word in text[1:-1].split(",")] if re.fullmatch(r"\[.*]", text) else text
    # A key replaces the one that says the same in other units.
    for pair in (("spikes", "duration"), ("transient_spikes", "transient_time"), ("connectivity", "in_degree")):
        if key in pair and tables != ["parameters"]:
            target.pop(pair[1 - pair.index(key)], None)
