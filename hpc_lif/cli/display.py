"""Progress and tables: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

import click


def span(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Never wrapped or cut, so that it can be searched and copied."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


class RunDisplay:
    """On standard error."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar: Any = None
        self._began = time.monotonic()
        self._next_line = 5.0

    def say(self, message: str) -> None:
        if not self._quiet:
            self.warn(message)

    def warn(self, message: str) -> None:
        if self._bar:
            self._bar.console.print(message, markup=False, highlight=False, soft_wrap=True)
        else:
            click.echo(message, err=True)

    def advance(self, finished: int, total: int, share: float, seconds_left: float | None) -> None:
        text = f"{share:4.0%}  {finished} of {total} finished"
        text += "" if seconds_left is None else f", about {span(seconds_left)} left"
        elapsed = time.monotonic() - self._began
        if sys.stderr.isatty() and not self._quiet:
            self._show_bar(share, text)
        elif elapsed >= self._next_line:
            self.say(f"[{span(elapsed)}] {text}")
            self._next_line = elapsed + min(max(elapsed / 5, 10), 900)  # a week's log stays short

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _show_bar(self, share: float, text: str) -> None:
        if not self._bar:
            from rich.console import Console
            from rich.progress import BarColumn, Progress

            self._bar = Progress(
                BarColumn(), "{task.description}", console=Console(stderr=True), auto_refresh=False, transient=True
            )
            self._bar.add_task("", total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share, description=text, refresh=True)
