"""Figures 5 to 10 and 13 of Braun & Glaser, drawn from our own pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectro_coop.core.arrays import Floats
from spectro_coop.core.euler import AngleParts
from spectro_coop.core.pulse import Pair
from spectro_coop.core.response import Response
from spectro_coop.report.figures import (
    AMBER,
    AMPLITUDE_LABEL,
    BLUE,
    GREEN,
    GREY,
    OFFSET_LABEL,
    ORANGE,
    PHASE_LABEL,
    PURPLE,
    SKY,
    new_figure,
)
from spectro_coop.report.survey_figure import quality_axis

# Colour, marker and whether it is filled, for the rows of Table 4 and then the rectangular pulse.
_LENGTH_STYLES = (
    (BLUE, "o", True),
    (SKY, "+", False),
    (ORANGE, "^", False),
    (GREEN, "D", True),
    (AMBER, "x", False),
    (PURPLE, "D", False),
    (GREY, "o", False),
    ("black", "s", False),
)
_SLOPE_STYLES = (BLUE, "o-", "full"), (ORANGE, "o-", "none"), ("black", "x", "full"), ("black", "s", "none")


@dataclass(frozen=True)
class Series:
    """Qualities against R or against T in seconds; ``published`` is the paper's line or its points."""

    label: str
    positions: Sequence[float]
    qualities: Sequence[float]
    published: tuple[Sequence[float], Sequence[float]] = ((), ())


@dataclass(frozen=True, eq=False)
class Fringes:
    """Bloch vectors (3 × offsets) after each pulse of a Ramsey sequence, and the ideal final Mz."""

    offsets_hz: Floats
    after_first: Floats
    after_second: Floats
    ideal: Floats


def _title(panel: Axes, index: int, label: str) -> None:
    panel.set_title(f"{ascii_uppercase[index]}   {label}", loc="left", fontsize="medium")


def slope_figure(series: Sequence[Series]) -> Figure:
    figure, axes = new_figure(1, 2, (10, 4.4), sharex=True)
    for panel in axes.flat:
        for one, (colour, form, fill) in zip(series, _SLOPE_STYLES, strict=True):
            panel.plot(one.positions, one.qualities, form, color=colour, fillstyle=fill, linewidth=1, label=one.label)
            panel.plot(*one.published, "_", color=colour, markersize=20)
        panel.plot([], [], "_", color=GREY, markersize=20, label="values in the paper's text")
        panel.set(xlabel="slope R", ylabel="quality Φ")
    axes[0, 0].set_ylim(0, 1.03)
    axes[0, 0].legend(loc="lower center", frameon=False)
    quality_axis(axes[0, 1])
    figure.suptitle("Figure 5: quality against R at T = 75 µs, on a linear and a logarithmic scale")
    return figure


def shapes_figure(pairs: Mapping[str, Pair], evolution_s: float) -> Figure:
    figure, axes = new_figure(len(pairs), 1, (8, 8.5), sharex=True, sharey=True)
    for index, (panel, (label, pair)) in enumerate(zip(axes.flat, pairs.items(), strict=True)):
        tau_s = evolution_s - pair.delta_s
        for pulse, start_s in ((pair.first, 0.0), (pair.second, pair.first.duration_s + tau_s)):
            edges_us = (start_s + pulse.step_s * np.arange(pulse.steps + 1)) * 1e6
            panel.axvspan(edges_us[0], edges_us[-1], color=GREY, alpha=0.1, linewidth=0)
            panel.stairs(pulse.field_hz.real / 1e3, edges_us, color=BLUE, linewidth=1.3, label="$u_x$")
            panel.stairs(pulse.field_hz.imag / 1e3, edges_us, color=ORANGE, linewidth=1.3, label="$u_y$")
        _title(panel, index, f"{label}: δ = {pair.delta_s * 1e6:.1f} µs, τ = {tau_s * 1e6:.1f} µs")
        panel.set_ylabel("field (kHz)")
    axes[-1, 0].set_xlabel("time (µs)")
    figure.legend(handles=axes[0, 0].get_legend_handles_labels()[0][:2], loc="outside right center", frameon=False)
    figure.suptitle(f"Figure 6: the pairs at τ + δ = {evolution_s * 1e6:g} µs")
    return figure


def euler_figure(offsets_hz: Floats, parts: AngleParts) -> Figure:
    figure, axes = new_figure(1, 3, (11, 3.6), sharex=True)
    curves = {
        "α, and its linear part": parts.linear_deg + parts.nonlinear_deg,
        "its nonlinear part": parts.nonlinear_deg,
        "the antisymmetric part of that": parts.antisymmetric_deg,
    }
    for index, (panel, (label, angle_deg)) in enumerate(zip(axes.flat, curves.items(), strict=True)):
        panel.plot(offsets_hz / 1e3, angle_deg, color=BLUE)
        panel.set(xlabel=OFFSET_LABEL, ylabel="angle (°)")
        _title(panel, index, label)
    axes[0, 0].plot(offsets_hz / 1e3, parts.linear_deg, "--", color=GREY)
    figure.suptitle(f"Figure 7: the Euler angle α of the ST pulse with R = {parts.slope:g}")
    return figure


def length_figure(series: Sequence[Series]) -> Figure:
    figure, axes = new_figure(1, 1, (9, 5.5))
    panel = axes[0, 0]
    for one, (colour, marker, filled) in zip(series, _LENGTH_STYLES, strict=True):
        fill = "full" if filled else "none"
        panel.plot(np.array(one.positions) * 1e6, one.qualities, marker, color=colour, fillstyle=fill, label=one.label)
        panel.plot(np.array(one.published[0]) * 1e6, one.published[1], "--", color=colour, linewidth=1)
    panel.plot([], [], "--", color=GREY, linewidth=1, label="the paper's fits")
    panel.set(xlabel="pulse length T (µs)", xlim=(0, None))
    quality_axis(panel)
    figure.legend(loc="outside right center", frameon=False)
    figure.suptitle("Figure 8: quality against pulse length")
    return figure


def _draw_fringes(panel: Axes, fringes: Fringes) -> None:
    panel.plot(fringes.offsets_hz / 1e3, fringes.ideal, color=GREY, alpha=0.4, linewidth=3.5, label="ideal")
    panel.plot(fringes.offsets_hz / 1e3, fringes.after_second[2], color="black", linewidth=1, label="$M_z$")


def fringes_figure(curves: Mapping[str, Fringes], evolution_s: float) -> Figure:
    figure, axes = new_figure(3, 2, (10, 7), sharex=True, sharey=True)
    for index, (panel, (label, fringes)) in enumerate(zip(axes.T.flat, curves.items(), strict=True)):
        _draw_fringes(panel, fringes)
        _title(panel, index, label)
        panel.set(xlabel=OFFSET_LABEL, ylabel="final $M_z$")
        panel.label_outer()
    figure.suptitle(f"Figure 9: Ramsey fringes at τ + δ = {evolution_s * 1e6:g} µs (black) and the ideal (grey)")
    return figure


def vectors_figure(curves: Mapping[str, Fringes], evolution_s: float) -> Figure:
    figure, axes = new_figure(len(curves), 3, (12, 9), sharex=True, sharey=True)
    styles = ("$M_x$", SKY), ("$M_y$", AMBER), ("$M_z$", "black")
    for index, (row, (label, fringes)) in enumerate(zip(axes, curves.items(), strict=True)):
        for panel, vectors in zip(row, (fringes.after_first, fringes.after_second), strict=False):
            for component, (name, colour) in zip(vectors, styles, strict=True):
                panel.plot(fringes.offsets_hz / 1e3, component, color=colour, linewidth=1, label=name)
        _draw_fringes(row[2], fringes)
        for panel, stage in zip(row, (f"{label}: after S1", "after SQF, τ and S2", "after the ZQF"), strict=True):
            _title(panel, index, stage)
    for panel in axes[-1]:
        panel.set_xlabel(OFFSET_LABEL)
    figure.legend(handles=[*axes[0, 0].lines, axes[0, 2].lines[0]], loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"Figure 10: Bloch vectors at τ + δ = {evolution_s * 1e6:g} µs")
    return figure


def response_figure(responses: Mapping[str, Response]) -> Figure:
    figure, axes = new_figure(len(responses), 3, (11, 11), sharex=True)
    for index, (row, (label, response)) in enumerate(zip(axes, responses.items(), strict=True)):
        offsets_khz, phase_deg = response.offsets_hz / 1e3, response.phase_error_deg
        # No line where the phase wraps round.
        broken_deg = np.where(np.abs(np.diff(phase_deg, prepend=phase_deg[0])) > 180, np.nan, phase_deg)
        for panel, curve in zip(row, (response.amplitude, broken_deg, response.signal.real), strict=True):
            panel.plot(offsets_khz, curve, color=BLUE)
            panel.grid(axis="y", alpha=0.3)
        reach_deg = 1.1 * response.worst_phase_error_deg
        row[0].set(ylabel=AMPLITUDE_LABEL, ylim=(0, 1.05))
        row[1].set(ylabel=PHASE_LABEL, ylim=(-reach_deg, reach_deg))
        row[2].set(ylabel="quality Φ", ylim=(-1.05, 1.1))
        _title(row[0], index, label)
    for panel in axes[-1]:
        panel.set_xlabel(OFFSET_LABEL)
    figure.suptitle("Figure 13: amplitude, phase error (each on its own scale) and quality")
    return figure
