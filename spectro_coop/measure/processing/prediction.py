"""Linear prediction of time series, one per column, and their move to another time grid."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from spectro_coop.core.arrays import Complexes, Floats

DEFAULT_ORDER = 32
MOST_ORDER = 128
# The start of a series is predicted from no more than its first points; later ones add time and mostly noise.
_BACKWARD_POINTS = 256
# Keeps the equations solvable for columns with fewer lines than coefficients and no noise.
_RIDGE = 1e-11
# How far a series is continued at each end before a filter acts on it. The filter's reach must be shorter.
_MARGIN = 24
_WORKING_VALUES = 2**20


def _coefficients(series: Complexes, order: int) -> Complexes:
    """Least squares: for each column, the weights that give a point from the ``order`` points before it."""
    windows = sliding_window_view(series.T, order + 1, axis=1)
    coefficients = np.empty((len(windows), order), dtype=complex)
    chunk = max(1, _WORKING_VALUES // windows[0].size)
    for first in range(0, len(windows), chunk):
        block = np.ascontiguousarray(windows[first : first + chunk], dtype=complex)
        products = block.conj().swapaxes(1, 2) @ block
        ridge = _RIDGE * np.trace(products, axis1=1, axis2=2).real + np.finfo(float).tiny ** 0.5
        normal = products[:, :order, :order] + ridge[:, None, None] * np.eye(order)
        coefficients[first : first + chunk] = np.linalg.solve(normal, products[:, :order, order:])[..., 0]
    return coefficients


def _continuation(series: Complexes, count: int, order: int, growth: float) -> Complexes:
    """The next ``count`` points. None exceeds ``growth`` times the largest known one, so noise cannot run away."""
    order = min(order, len(series) // 3)
    if not (order and count):
        return np.zeros((count, series.shape[1]), dtype=complex)
    weights = _coefficients(series, order).T
    limit = growth * np.abs(series).max(axis=0) + np.finfo(float).tiny
    extended = np.concatenate([series[-order:], np.zeros((count, series.shape[1]), dtype=complex)])
    for index in range(count):
        point = np.einsum("ij,ij->j", weights, extended[index : index + order])
        extended[index + order] = point * (limit / np.maximum(np.abs(point), limit))
    return extended[order:]


def predict_forward(series: Complexes, length: int, order: int = DEFAULT_ORDER) -> Complexes:
    """The series, continued or cut to ``length`` points."""
    return np.concatenate([series[:length], _continuation(series, max(length - len(series), 0), order, growth=1.0)])


def predict_backward(series: Complexes, count: int) -> Complexes:
    """The series with ``count`` earlier points in front."""
    earlier = _continuation(series[:_BACKWARD_POINTS][::-1], count, DEFAULT_ORDER, growth=8.0)
    return np.concatenate([earlier[::-1], series])


def start_earlier(series: Complexes, steps: float, phase_rad: Callable[[Floats], Floats] | None = None) -> Complexes:
    """As many points again, on a grid that starts ``steps`` earlier; any fraction will do.

    ``phase_rad``, a function of the frequency in cycles per step, is taken off each line. Like the fraction it is
    a filter on a series that goes on at both ends: on a spectrum cut off at t = 0 it would bend the baseline.
    """
    whole = round(steps)
    fraction = steps - whole
    if abs(fraction) < 1e-3 and phase_rad is None and whole >= 0:
        return predict_backward(series, whole)[: len(series)]
    lead = max(whole, 0) + _MARGIN
    extended = predict_backward(series, lead)
    # The last points need neighbours too.
    tail = predict_forward(series[-4 * _MARGIN :], min(len(series), 4 * _MARGIN) + _MARGIN, order=16)[-_MARGIN:]
    ramp = np.sin(np.pi / 2 * (np.arange(_MARGIN) + 0.5) / _MARGIN)[:, None] ** 2
    extended = np.concatenate([extended[:_MARGIN] * ramp, extended[_MARGIN:], tail * ramp[::-1]])
    size = fft.next_fast_len(len(extended) + 2 * _MARGIN + abs(whole))
    frequencies = fft.fftfreq(size)
    angles = 2 * np.pi * frequencies * fraction + (phase_rad(frequencies) if phase_rad else 0.0)
    filtered = fft.ifft(fft.fft(extended, size, axis=0) * np.exp(-1j * angles)[:, None], axis=0)
    return np.asarray(filtered[lead - whole : lead - whole + len(series)], dtype=complex)
