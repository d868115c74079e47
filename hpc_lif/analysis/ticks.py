"""Ticks at numbers that a reader expects, and no more of them than there is room for."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullFormatter, NullLocator

_DIGIT_POINTS, _GAP_POINTS = 5.8, 6.0
_MOST_OWN_TICKS = 10


class RoomyTicks(Locator):
    """Round numbers along a linear x axis. Matplotlib's own choice takes no account of how long the labels are."""

    def __init__(self, whole: bool = False) -> None:
        self._whole = whole

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        for bins in range(7, 1, -1):
            ticks = np.array(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=self._whole).tick_values(low, high))
            step = ticks[1] - ticks[0]
            decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
            digits = max(len(f"{tick:.{decimals}f}") for tick in ticks)
            if step / (high - low) * _width_in_points(axis.axes) > digits * _DIGIT_POINTS + _GAP_POINTS:
                break
        return ticks


class _AtValues(Locator):
    """At the swept values themselves, less those whose labels would collide."""

    def __init__(self, values: Iterable[float]) -> None:
        self._values = sorted(values)

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = np.log(axis.get_view_interval())
        scale = _width_in_points(axis.axes) / (high - low)

        def collide(left: float, right: float) -> bool:
            room = (len(_plain(left)) + len(_plain(right))) / 2 * _DIGIT_POINTS + _GAP_POINTS
            return math.log(right / left) * scale < room

        kept, last = self._values[:1], self._values[-1]
        for value in self._values[1:-1]:
            if not collide(kept[-1], value) and not collide(value, last):
                kept.append(value)
        return [*kept, last]


def log_scale(axes: Axes, which: str, values: Iterable[float] = ()) -> None:
    """With plain numbers at the ticks, and enough of them within one decade. Few `values` along x are the ticks."""
    axes.set(**{f"{which}scale": "log"})
    axis, own = getattr(axes, f"{which}axis"), set(values)
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps = (1,) if decades > 2.5 else (1, 3) if decades > 1.5 else (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 5, 7)
    axis.set_minor_formatter(NullFormatter())
    if 1 < len(own) <= _MOST_OWN_TICKS and all(float(f"{value:.3g}") == value or value % 1 == 0 for value in own):
        axis.set(major_locator=_AtValues(own), minor_locator=NullLocator())
    elif decades > 0.55:
        axis.set_major_locator(LogLocator(subs=steps))
        if decades > 2.5:
            return
    else:
        axis.set(major_locator=MaxNLocator(5 if which == "x" else 6, steps=[1, 2, 5, 10]), minor_locator=NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda x, _: _plain(x)))


def _plain(value: float) -> str:
    return f"{value:.0f}" if 1e5 <= value < 1e7 else f"{value:.6g}"


def _width_in_points(axes: Axes) -> float:
    return axes.bbox.width * 72 / axes.figure.dpi
