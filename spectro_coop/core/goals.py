"""What the families ask of the final Bloch vectors.

Each goal returns its loss and the loss's derivative by R, and writes the derivative by the vectors to ``costates``.
A member's reference phase is phases − R·phases_per_slope.
"""

import math

import numpy as np

from spectro_coop.core.arrays import Complexes, Floats
from spectro_coop.core.jit import internal
from spectro_coop.core.stages import dot


@internal
def _phase_excess(signals: Complexes, scale_shares: Floats, limit: float, weight: float, by_signal: Complexes) -> float:
    """A penalty on phase errors beyond the limit. It acts on the mean over RF scales, as an experiment sees it."""
    offsets = len(signals) // len(scale_shares)
    loss = 0.0
    for offset in range(offsets):
        mean = 1e-150 + 0j
        for scale in range(len(scale_shares)):
            mean += scale_shares[scale] * signals[scale * offsets + offset]
        angle = math.atan2(mean.imag, mean.real)
        excess = angle - min(max(angle, -limit), limit)
        loss += weight / offsets * excess**2
        for scale in range(len(scale_shares)):
            size = 2 * weight / offsets * excess * scale_shares[scale] / dot(mean, mean)
            by_signal[scale * offsets + offset] += size * 1j * mean
    return loss


@internal
def pair_goal(
    finals: Floats,
    turns: Complexes,
    phases_per_slope: Floats,
    shares: Floats,
    scale_shares: Floats,
    error_weights: tuple[float, float],
    phase_limit: tuple[float, float],
    costates: Floats,
) -> tuple[float, float]:
    """1 − Φ for the quality factor (d), or for (e) if it has weights; plus the phase penalty (limit, weight)."""
    signals, by_signal = np.empty(len(shares), np.complex128), np.empty(len(shares), np.complex128)
    amplitude_weight, phase_weight = error_weights
    loss = by_slope = 0.0
    for j in range(len(shares)):
        signal = complex(finals[0, 0, j], finals[0, 1, j]) * complex(finals[1, 0, j], -finals[1, 1, j]) * turns[j]
        signals[j] = signal
        if amplitude_weight + phase_weight == 0:
            loss += shares[j] * (1 - signal.real)
            by_signal[j] = -shares[j]
        else:
            size, angle = math.sqrt(dot(signal, signal)) + 1e-150, math.atan2(signal.imag, signal.real)
            loss += shares[j] * (amplitude_weight * (1 - size) ** 2 + phase_weight * angle**2)
            polar = complex(amplitude_weight * (size - 1), phase_weight * angle / size)
            by_signal[j] = 2 * shares[j] / size * polar * signal
    if phase_limit[1] > 0:
        loss += _phase_excess(signals, scale_shares, phase_limit[0], phase_limit[1], by_signal)
    for j in range(len(shares)):
        by_slope -= phases_per_slope[j] * dot(by_signal[j], 1j * signals[j])
        by_product = by_signal[j] * turns[j].conjugate()
        by_first = by_product * complex(finals[1, 0, j], finals[1, 1, j])
        by_second = by_product.conjugate() * complex(finals[0, 0, j], finals[0, 1, j])
        costates[0, 0, j], costates[0, 1, j] = by_first.real, by_first.imag
        costates[1, 0, j], costates[1, 1, j] = by_second.real, by_second.imag
    return loss, by_slope


@internal
def target_goal(
    finals: Floats, turns: Complexes, phases_per_slope: Floats, shares: Floats, targets: Floats, costates: Floats
) -> tuple[float, float]:
    """1 − the overlap of each member's vector, turned by its reference phase, with its target."""
    loss = by_slope = 0.0
    for j in range(len(shares)):
        transverse = complex(finals[0, 0, j], finals[0, 1, j])
        target = complex(targets[0, j], targets[1, j]) * turns[j].conjugate()
        loss += shares[j] * (1 - dot(transverse, target) - finals[0, 2, j] * targets[2, j])
        by_slope += shares[j] * phases_per_slope[j] * dot(target, 1j * transverse)
        costates[0, 0, j], costates[0, 1, j] = -shares[j] * target.real, -shares[j] * target.imag
        costates[0, 2, j] = -shares[j] * targets[2, j]
    return loss, by_slope


@internal
def saturation_goal(finals: Floats, shares: Floats, costates: Floats) -> tuple[float, float]:
    """The mean of Mz²."""
    loss = 0.0
    for j in range(len(shares)):
        loss += shares[j] * finals[0, 2, j] ** 2
        costates[0, 2, j] = 2 * shares[j] * finals[0, 2, j]
    return loss, 0.0
