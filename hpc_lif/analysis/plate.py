"""One figure of the report, with its caption."""

import functools
import string
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.captions import CAPTIONS, effort, setting
from hpc_lif.analysis.sheet import Sheet


class Panel(NamedTuple):
    draw: Callable[[Any], Any]
    caption: str
    title: str = ""


def panel(
    function: Callable[..., Any], campaign: Campaign, caption: str | None = None, title: str = "", **options: Any
) -> Panel:
    """Without a caption, it has that of its function and first option."""
    if caption is None:
        name = function.__name__
        caption = CAPTIONS.get(f"{name} {next(iter(options.values()), '')}") or CAPTIONS[name]
    return Panel(functools.partial(function, campaign=campaign, **options), caption, title)


class Plate(NamedTuple):
    section: str
    name: str
    headline: str
    campaign: Campaign
    panels: Sequence[Panel]
    note: str = ""

    @property
    def columns(self) -> int:
        return 2 if len(self.panels) == 4 else min(len(self.panels), 3)

    @property
    def setting(self) -> str:
        return setting(self.campaign)

    @property
    def caption(self) -> str:
        letters = [f"({letter}) " if len(self.panels) > 1 else "" for letter in string.ascii_lowercase]
        said = [letter + each.caption for letter, each in zip(letters, self.panels, strict=False) if each.caption]
        return " ".join(filter(None, [*said, self.note]))

    @property
    def effort(self) -> str:
        return effort(self.campaign)

    def sheet(self) -> Sheet:
        scale = 1.0 if self.columns == 3 else 1.25
        sheet = Sheet(-(-len(self.panels) // self.columns), self.columns, scale, self.setting)
        for each in self.panels:
            sheet.draw(each.draw, title=each.title)
        return sheet
