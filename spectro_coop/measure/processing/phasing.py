"""The phases of the peaks in one dimension, whatever the phase in the other, and the line through them."""

from dataclasses import dataclass

import numpy as np

from spectro_coop.core.arrays import Complexes, Floats
from spectro_coop.measure.processing.spectrum import Phase

# In power: a trace counts if its peak stands this far above the plane, and above a ridge that it may sit on.
_ABOVE_NOISE, _ABOVE_RIDGE = 25.0, 9.0
_MOST_TRACES = 400
# Multiplets must lie inside this share of the width on either side, for their lines' dispersion to cancel.
_REACH, _LEAST_REACH_POINTS = 0.012, 12
# With few peaks several slopes fit modulo 180°. These favour peaks of one sign, and then the gentlest slope.
_SAME_SIGN_BONUS, _PENALTY_PER_TURN = 0.15, 0.02
_SLOPE_STEP_DEG = 2.0


@dataclass(frozen=True, eq=False)
class PeakPhases:
    """One entry per trace. Positions are shares of the full width, from the high-ppm edge; weights sum to one."""

    positions: Floats
    weights: Floats
    # exp(2iφ), which is blind to a peak's sign, and exp(iφ), which needs the other dimension in phase.
    doubled: Complexes
    signed: Complexes

    def absorption(self, phase: Phase) -> float:
        """The mean of cos 2φ that is left: 1 for pure absorption of either sign, −1 for dispersion."""
        return float(self.weights @ (self.doubled * phase.factors(self.positions) ** 2).real)

    def best_phase(self, largest_slope_deg: float) -> Phase:
        slopes = np.radians(np.arange(-largest_slope_deg, largest_slope_deg + 1, _SLOPE_STEP_DEG))
        turns = np.exp(-1j * np.outer(slopes, self.positions))
        scores = (
            np.abs(turns**2 @ (self.weights * self.doubled))
            + _SAME_SIGN_BONUS * np.abs(turns @ (self.weights * self.signed))
            - _PENALTY_PER_TURN * np.abs(slopes) / (2 * np.pi)
        )
        return self._refined(float(slopes[scores.argmax()]))

    def _refined(self, slope_rad: float) -> Phase:
        """Least squares that stray peaks cannot pull. The slope stays where the peaks are too close to show it."""
        start_rad = np.angle(self.weights @ (self.doubled * np.exp(-2j * slope_rad * self.positions))) / 2
        line = np.array([start_rad, slope_rad])
        terms = np.column_stack([np.ones_like(self.positions), self.positions])
        for _ in range(8):
            errors_rad = np.angle(self.doubled * np.exp(-2j * (terms @ line))) / 2
            weighted = terms.T * (self.weights / (1 + (errors_rad / np.radians(8)) ** 2))
            line += np.linalg.solve(weighted @ terms + np.diag([1e-12, 1e-4]), weighted @ errors_rad)
        zero_order_deg, first_order_deg = np.degrees(line).tolist()
        return Phase(zero_order_deg, first_order_deg, "automatic")


def _unit(values: Complexes) -> Complexes:
    return np.asarray(np.exp(1j * np.angle(values)), dtype=complex)


def peak_phases(absorptive: Complexes, dispersive: Complexes, positions: Floats) -> PeakPhases:
    """From traces (rows) along one dimension, complex in it: the other dimension's real and imaginary part.

    Each trace gives the phase of its tallest peak, summed over the line, where the dispersion on its two sides cancels.
    """
    power = np.abs(absorptive) ** 2 + np.abs(dispersive) ** 2
    ridges = np.median(power, axis=0)
    prominence = power - np.maximum(_ABOVE_RIDGE * ridges, _ABOVE_NOISE * np.median(ridges))
    if prominence.max() <= 0:
        prominence = power
    tallest = prominence.max(axis=1)
    traces = np.argsort(-tallest)[: min(_MOST_TRACES, max(1, np.count_nonzero(tallest > 0))), None]
    reach = max(_LEAST_REACH_POINTS, round(_REACH / abs(positions[1] - positions[0])))
    points = (prominence[traces[:, 0]].argmax(axis=1)[:, None] + np.arange(-reach, reach + 1)).clip(0, len(ridges) - 1)
    near = power[traces, points].astype(float) + np.finfo(float).tiny
    shares = (near / near.max(axis=1, keepdims=True)) ** 2
    real, imaginary = absorptive[traces, points].astype(complex), dispersive[traces, points].astype(complex)
    doubled = (shares * (real**2 + imaginary**2)).sum(axis=1)
    weights = np.abs(doubled) ** 0.5 + np.finfo(float).tiny
    centres = (shares * near * positions[points]).sum(axis=1) / (shares * near).sum(axis=1)
    return PeakPhases(centres, weights / weights.sum(), _unit(doubled), _unit((shares * real).sum(axis=1)))
