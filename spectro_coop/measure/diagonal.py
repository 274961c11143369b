"""A diagonal peak at t1 = 0, where the lines of its multiplet are in phase and nothing has decayed.

There the two sidebands of the t1 modulation are C·exp(+iΔφ) and C·exp(−iΔφ). The complex C holds the F2 phase and line
shape, so no phasing is needed, at the price that Δφ is known only modulo 180°.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spectro_coop.core.arrays import Floats
from spectro_coop.measure.oscillations import Column, Fit, Solution, fit_oscillations, regularised_inverse

# Lines this close to the F2 position count as the peak itself, even where t1 resolves them.
_NEAR_HZ = 25.0


@dataclass(frozen=True)
class Peak:
    """One column's peak. Turning ``phase_rad`` by π changes the sign of ``height``."""

    height: complex
    height_uncertainty: float
    phase_rad: float
    phase_uncertainty_rad: float
    # Half the log of the ratio of the sidebands. It should be zero, and errs as much as the phase does.
    imbalance: float
    # The height at t1 = 0 over the largest during t1: small for an antiphase peak.
    start_share: float
    # The residual near the start of t1 over the peak.
    misfit: float
    # How far the peak's frequency in t1 is from its position in F2.
    displacement_hz: float


@dataclass(frozen=True)
class Reading:
    """A peak in the data set and, if there is one, in the reference; and the uncertainty of their ratio."""

    peaks: tuple[Peak, ...]
    ratio_uncertainty: float | None


def _members(fit: Fit, centre_hz: float) -> NDArray[np.bool_]:
    """The oscillations near the line, and those that t1 cannot tell from them."""
    resolution_hz = 1 / max(part.column.axis.length_s for part in fit.solutions)
    half_widths_hz = np.maximum(fit.rates, 0) / (2 * np.pi)
    members = np.abs(fit.offsets_hz - centre_hz) < _NEAR_HZ + resolution_hz + half_widths_hz
    reach_hz = resolution_hz + half_widths_hz + half_widths_hz[:, None]
    linked = np.abs(fit.offsets_hz - fit.offsets_hz[:, None]) < reach_hz
    for _ in fit.rates:
        members = linked[members].any(axis=0)
    return np.asarray(members)


class _Errors:
    """Linear propagation of the residuals' noise to any function of the coefficients."""

    def __init__(self, fit: Fit) -> None:
        self._parts = fit.solutions
        self._slopes = [part.projected_slopes() for part in fit.solutions]
        normal = sum(left.T @ left / part.variance for part, (left, _) in zip(self._parts, self._slopes, strict=True))
        self._covariance = regularised_inverse(np.asarray(normal))

    def of(self, gradients: dict[int, Floats]) -> float:
        """``gradients`` has, by column, the derivatives with respect to its coefficients."""
        shared = -self._covariance @ sum(self._slopes[i][1].T @ gradient.ravel() for i, gradient in gradients.items())
        even = uneven = 0.0
        for index, part in enumerate(self._parts):
            influence = (self._slopes[index][0] @ shared / part.variance).reshape(-1, 2)
            if index in gradients:
                influence = influence + part.basis @ (part.inverse_gram @ gradients[index])
            even += part.variance * np.sum(influence**2)
            uneven += np.sum(influence**2 * part.residual**2)
        # t1 noise grows with the signal, so the rows that count most can be the noisiest.
        return float(np.sqrt(max(even, uneven)))


def _gradient(members: NDArray[np.bool_], plus: complex, minus: complex) -> Floats:
    """Of Re(plus·z₊ + minus·z₋), where z± = a ∓ ib summed over the members."""
    by_coefficient = np.concatenate([members * (plus + minus), members * 1j * (minus - plus), [0]])
    return np.column_stack([by_coefficient.real, -by_coefficient.imag])


def _shape(fit: Fit, part: Solution, members: NDArray[np.bool_], centre_hz: float) -> tuple[float, float, float]:
    """The peak's start share, misfit and displacement."""
    count, axis = len(members), part.column.axis
    coefficients = part.coefficients @ np.array([1, 1j])
    a, b = coefficients[:count] * members, coefficients[count:-1] * members
    poles = 2j * np.pi * (fit.offsets_hz - centre_hz) - fit.rates
    evolution = np.exp(np.outer(np.append(0.0, axis.times_s), poles))
    plus, minus = evolution @ (a - 1j * b), evolution.conj() @ (a + 1j * b)
    envelope = (np.abs(plus) + np.abs(minus)) / 2 + 1e-150
    early = np.exp(-2 * (axis.times_s - axis.times_s[0]) / axis.length_s) * envelope[1:]
    misfit = np.sqrt(2 * early @ np.sum(part.residual**2, axis=1) / (early @ envelope[1:] ** 2 + 1e-300))
    turning = (poles @ (a - 1j * b) * plus[0].conj() - poles.conj() @ (a + 1j * b) * minus[0].conj()).imag
    displacement_hz = turning / (2 * np.pi * (abs(plus[0]) ** 2 + abs(minus[0]) ** 2) + 1e-300)
    return float(envelope[0] / envelope.max()), float(misfit), float(displacement_hz)


def read_peak(columns: Sequence[Column], centre_hz: float) -> Reading | None:
    """None where nothing in the columns oscillates at the line's own frequency."""
    fit = fit_oscillations(columns, centre_hz)
    members = _members(fit, centre_hz)
    if not members.any():
        return None
    errors, peaks, height_gradients = _Errors(fit), [], []
    for index, part in enumerate(fit.solutions):
        a, b = (part.coefficients[:-1] @ np.array([1, 1j])).reshape(2, -1) @ members
        plus, minus = complex(a - 1j * b) or 1e-100, complex(a + 1j * b) or 1e-100
        phase_rad = float(np.angle(plus / minus)) / 2
        height_gradients.append(_gradient(members, abs(plus) / plus / 2, abs(minus) / minus / 2))
        peaks.append(
            Peak(
                complex((plus * np.exp(-1j * phase_rad) + minus * np.exp(1j * phase_rad)) / 2),
                errors.of({index: height_gradients[-1]}),
                phase_rad,
                errors.of({index: _gradient(members, -0.5j / plus, 0.5j / minus)}),
                float(np.log(abs(plus / minus))) / 2,
                *_shape(fit, part, members, centre_hz),
            )
        )
    if len(peaks) == 1:
        return Reading(tuple(peaks), None)
    height, reference_height = (abs(peak.height) for peak in peaks)
    gradients = {0: height_gradients[0], 1: -height / reference_height * height_gradients[1]}
    return Reading(tuple(peaks), errors.of(gradients) / reference_height)
