"""The quality of a survey's points against whichever option varies most."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter

from spectro_coop.report.figures import AMBER, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, new_figure, plain

Row = Mapping[str, Any]

_COLOURS = BLUE, ORANGE, GREEN, PURPLE, SKY, AMBER, GREY
_MARKERS = "os^Dv<>"
_MOST_LEGEND_ENTRIES = 10
# For each swept option: the label of its axis, the factor to that unit, and its form in a legend.
_OPTIONS = {
    "duration_s": ("pulse length T (µs)", 1e6, "{:g} µs"),
    "slope": ("slope R", 1.0, "R = {:g}"),
    "bandwidth_hz": ("bandwidth (kHz)", 1e-3, "{:g} kHz"),
}


def quality_axis(panel: Axes) -> None:
    """Label Φ, but space it as −ln(1 − Φ), so that 0.99 and 0.999 lie apart."""
    panel.set_yscale("function", functions=(lambda q: -np.log(np.maximum(1 - q, 1e-12)), lambda y: 1 - np.exp(-y)))
    low, high = panel.dataLim.intervaly
    panel.set_ylim(1 - 1.3 * max(1 - low, 1e-9), 1 - max(1 - high, 1e-9) / 1.5)
    digits = (10, 5, 2) if 1 - low > 5 * (1 - high) else (10, 8, 6, 5, 4, 3, 2, 1.5)
    panel.yaxis.set_major_locator(FixedLocator([1 - digit / 10**power for power in range(10) for digit in digits]))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda quality, _: f"{quality:.10g}"))
    panel.set_ylabel("quality Φ")
    panel.grid(axis="y", alpha=0.3)


def _asked(row: Row, option: str) -> Any:
    return row["asked_slope" if option == "slope" else option]


def _grouped(rows: Sequence[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _variety(rows: Sequence[Row], option: str, options: Sequence[str]) -> int:
    """The most values that an option takes while the family and the other options stay the same."""
    lines = _grouped(rows, lambda row: (row["family"], *(_asked(row, other) for other in options if other != option)))
    return max(map(len, lines.values()))


def _label(row: Row, shown: Sequence[str]) -> str:
    values = (_OPTIONS[one][2].format(row[one] * _OPTIONS[one][1]) for one in shown if _asked(row, one) is not None)
    return ", ".join([row["family"], *values, *(["R free"] if row["asked_slope"] is None else [])])


def _draw(panel: Axes, lines: Mapping[str, list[Row]], across: str) -> None:
    axis_label, factor, _ = _OPTIONS[across]
    few = len(lines) <= len(_COLOURS)
    colours = _COLOURS if few else colormaps["viridis"](np.linspace(0, 0.9, len(lines)))
    every = math.ceil(len(lines) / _MOST_LEGEND_ENTRIES)
    for index, ((label, rows), colour, marker) in enumerate(zip(lines.items(), colours, itertools.cycle(_MARKERS))):
        x, y = zip(*sorted((row[across] * factor, row["quality"]) for row in rows), strict=True)
        named = label if index % every == 0 else None
        panel.plot(x, y, marker=marker, markersize=5, fillstyle="none", linewidth=1, color=colour, label=named)
    panel.set_xlabel(axis_label)
    quality_axis(panel)
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def survey_figure(rows: Sequence[Row], profile_name: str) -> Figure:
    """One panel, or one for each family where the lines would be too many."""
    options = list(_OPTIONS)
    if _variety(rows, "duration_s", options) == 1:
        # The length merely follows from the family and the band.
        options.remove("duration_s")
    across = max(options, key=lambda option: _variety(rows, option, options))
    shown = [option for option in options if option != across and len({_asked(row, option) for row in rows}) > 1]
    crowded = len({_label(row, shown) for row in rows}) > len(_COLOURS)
    groups = list(_grouped(rows, lambda row: row["family"] if crowded else "").values())
    figure, axes = new_figure(len(groups), 1, (8.0, 1.8 + 2.6 * len(groups)), sharex=True)
    for panel, group in zip(axes.flat, groups, strict=True):
        _draw(panel, _grouped(group, lambda row: _label(row, shown)), across)
    figure.suptitle(f"Simulated quality on the profile '{plain(profile_name[:60])}'")
    return figure
