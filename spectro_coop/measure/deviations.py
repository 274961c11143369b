"""Measured minus simulated values, and the straight lines through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectro_coop.core.arrays import Floats
from spectro_coop.core.ensemble import Band
from spectro_coop.measure import flags
from spectro_coop.measure.results import Comparison, OriginFit

FEWEST_PLACES = 3
# Lines nearer than this belong to one multiplet, unless the band is narrow.
_ONE_PLACE_HZ = 60.0
# Pulses that last T cannot bend A or Δφ within this many times 1/T.
_STRAIGHT_REACH = 0.1
_FEWEST_NEIGHBOURS = 4
_MOST_STRAYS = 0.25


@dataclass(frozen=True)
class Deviation:
    offset_hz: float
    value: float
    uncertainty: float
    trusted: bool


def phase_deviations(comparisons: Sequence[Comparison]) -> list[Deviation]:
    """Noise, or a weak reference, leaves a phase and its uncertainty valid, so such points can still show a fault."""
    return [
        Deviation(point.offset_hz, item.phase_deviation_deg, point.phase_uncertainty_deg, point.flag is None)
        for item in comparisons
        if (point := item.point).flag in (None, flags.NOISY, flags.WEAK_REFERENCE)
        and point.phase_uncertainty_deg <= flags.NOISIEST_PHASE_DEG
    ]


def amplitude_deviations(comparisons: Sequence[Comparison]) -> list[Deviation]:
    return [
        Deviation(point.offset_hz, item.amplitude_deviation, point.amplitude_uncertainty or 0.0, point.flag is None)
        for item in comparisons
        if (point := item.point).flag in (None, flags.NOISY) and item.amplitude_deviation is not None
    ]


def count_places(offsets_hz: Sequence[float], bands: Sequence[Band] = ()) -> int:
    """The lines of one multiplet count once."""
    apart_hz = min([_ONE_PLACE_HZ, *((band.high_hz - band.low_hz) / 10 for band in bands)])
    count, last_hz = 0, -math.inf
    for offset_hz in sorted(offsets_hz):
        if offset_hz - last_hz > apart_hz:
            count, last_hz = count + 1, offset_hz
    return count


def straight_line(
    offsets_hz: Floats, values: Floats, uncertainties: Floats, evenly: bool = True
) -> tuple[Floats, Floats]:
    """Slope and value at zero, and their errors. Where points scatter by more than they claim, so do these."""
    # Weighted evenly, no single tall peak decides the line.
    weights = 1 / np.hypot(uncertainties, float(np.median(uncertainties)) * evenly + 1e-9)
    line, covariance = np.polyfit(offsets_hz, values, 1, w=weights, cov="unscaled")
    scatter = np.sum(((values - np.polyval(line, offsets_hz)) * weights) ** 2) / (len(values) - 2)
    return line, np.sqrt(np.abs(np.diag(covariance)) * max(scatter, 0.5 if evenly else 1.0))


def _columns(deviations: Sequence[Deviation]) -> Floats:
    return np.array(sorted((item.offset_hz, item.value, item.uncertainty) for item in deviations)).T


def fit_origin(phases: Sequence[Deviation], period_deg: float) -> OriginFit | None:
    if count_places([item.offset_hz for item in phases]) < FEWEST_PLACES:
        return None
    offsets_hz, values, uncertainties = _columns(phases)
    (slope, constant), errors = straight_line(offsets_hz, np.unwrap(values, period=period_deg), uncertainties)
    constant = (constant + period_deg / 2) % period_deg - period_deg / 2
    return OriginFit(float(slope) / 360, float(errors[0]) / 360, float(constant))


def _is_stray(point: Deviation, neighbours: Sequence[Deviation], tolerance: float) -> bool:
    if count_places([item.offset_hz for item in neighbours]) < _FEWEST_NEIGHBOURS:
        return False
    offsets_hz, values, uncertainties = _columns(neighbours)
    line, errors = straight_line(offsets_hz - point.offset_hz, values, uncertainties)
    straight = np.median(np.abs(values - np.polyval(line, offsets_hz - point.offset_hz))) < tolerance / 4
    limit = max(tolerance / 2, 3 * math.hypot(point.uncertainty, errors[1]))
    return bool(straight and abs(point.value - line[1]) > limit)


def stray_offsets_hz(deviations: Sequence[Deviation], pair_s: float, tolerance: float) -> list[float]:
    """Poor peaks that leave the line on which their better neighbours lie: no pulse can do that, but overlap can.

    A clean peak is never dismissed, and neither are many.
    """
    strays_hz = []
    for point in deviations:
        neighbours = [
            item
            for item in deviations
            if item.trusted
            and item.uncertainty < point.uncertainty / 1.3
            and abs(item.offset_hz - point.offset_hz) < _STRAIGHT_REACH / pair_s
        ]
        if point.uncertainty > tolerance / 20 and _is_stray(point, neighbours, tolerance):
            strays_hz.append(point.offset_hz)
    lost = sum(item.trusted and item.offset_hz in strays_hz for item in deviations)
    return strays_hz if lost <= _MOST_STRAYS * sum(item.trusted for item in deviations) else []
