"""Arguments that several commands share."""

import re
from pathlib import Path
from typing import Any

import click

from hpc_lif.parallel.launcher import parse_duration

PATH = click.Path(path_type=Path)


def duration(_: Any, __: Any, text: str | None) -> float | None:
    seconds = None if text is None else parse_duration(text)
    if text is not None and seconds is None:
        raise click.BadParameter(f"{text!r} is no length of time: write 90s, 30m, 12h or 1-12:00:00")
    return seconds


def _part(_: Any, __: Any, text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)/(\d+)", text)
    if not found or int(found[1]) >= int(found[2]):
        raise click.BadParameter(f"{text!r}: write I/N, with I from 0 to N - 1")
    return int(found[1]), int(found[2])


job = click.argument("job", type=PATH, metavar="JOB.toml")
results = click.argument("results", type=PATH, metavar="OUT.h5")
overrides = click.option(
    "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Override a job key, as in network.alpha=3."
)
part = click.option("--part", default="0/1", callback=_part, metavar="I/N", help="Only part I (from 0) of N.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Print only failures and errors.")
