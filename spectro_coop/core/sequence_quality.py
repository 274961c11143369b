"""Braun & Glaser's quality factors (a) to (d) for sequences, each with its exact gradient."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spectro_coop.core.arrays import Complexes, Floats
from spectro_coop.core.bloch import field_gradient, propagate
from spectro_coop.core.ensemble import Ensemble
from spectro_coop.core.sequence import Element, Trajectory, free_pulses
from spectro_coop.core.symmetry import SYMMETRIES
from spectro_coop.errors import InputError


class Evaluation(NamedTuple):
    """The weighted mean Φ, and ∂Φ/∂ux + i·∂Φ/∂uy per Hz for each free pulse."""

    quality: float
    gradients: list[Complexes]


# From offsets in Hz to (Mx, My, Mz), each a number or one value per offset.
Target = Callable[[Floats], Sequence[ArrayLike]]
QualityFactor = Callable[[Sequence[Element], Ensemble], Evaluation]


def _wanted(target: Target, offsets_hz: Floats) -> Floats:
    """The target, in a shape that broadcasts over RF scales."""
    components = target(offsets_hz)
    try:
        wanted = np.array([np.broadcast_to(component, offsets_hz.shape) for component in components])
    except (TypeError, ValueError):
        wanted = np.empty(0)
    # With three offsets, one value for each must not pass for a vector.
    one_each = isinstance(components, np.ndarray) and components.shape == offsets_hz.shape
    if one_each or len(wanted) != 3 or wanted.dtype.kind not in "iuf" or not np.isfinite(wanted).all():
        raise InputError("a target must return (Mx, My, Mz), each a finite real number or one for every offset")
    return wanted.astype(float)[:, None, :]


def deviation(target: Target) -> QualityFactor:
    """(a): Φ = 1 − |M − target|². End the sequence with a filter to compare only what it keeps."""

    def evaluate(elements: Sequence[Element], ensemble: Ensemble) -> Evaluation:
        trajectory = Trajectory(elements, ensemble)
        miss = _wanted(target, ensemble.offsets_hz) - trajectory.final
        return Evaluation(
            1 - float(np.sum(ensemble.shares * miss**2)), trajectory.gradients(2 * ensemble.shares * miss)
        )

    return evaluate


def overlap(target: Target) -> QualityFactor:
    """(b): Φ = M·target. For a Ramsey pair the target is +z and the delay is −δ."""

    def evaluate(elements: Sequence[Element], ensemble: Ensemble) -> Evaluation:
        trajectory = Trajectory(elements, ensemble)
        costates = ensemble.shares * _wanted(target, ensemble.offsets_hz)
        return Evaluation(float(np.sum(costates * trajectory.final)), trajectory.gradients(costates))

    return evaluate


def symmetry_adapted(delta_s: float = 0.0) -> QualityFactor:
    """(d), or (c) at δ = 0: a Ramsey pair [S1, S2] scored as two excitation pulses, S1 and S2 under tr_ip."""

    def evaluate(elements: Sequence[Element], ensemble: Ensemble) -> Evaluation:
        pulses = free_pulses(elements)
        if len(pulses) != 2 or len(elements) != 2:
            raise InputError("the symmetry-adapted quality takes two pulses and nothing else; it implies the filters")
        pulses[1] = SYMMETRIES["tr_ip"].partner(pulses[1])
        offsets_hz, scales = ensemble.members()
        finals = [propagate(pulse.field_hz, pulse.step_s, offsets_hz, scales) for pulse in pulses]
        transverse = [x + 1j * y for x, y, _ in finals]
        weights = ensemble.shares.ravel() * np.exp(-2j * np.pi * offsets_hz * delta_s)
        gradients = []
        for pulse, final, other in zip(pulses, finals, transverse[::-1], strict=True):
            pull = weights * other
            costates = np.stack([pull.real, -pull.imag, np.zeros(len(pull))])
            gradients.append(field_gradient(pulse.field_hz, pulse.step_s, offsets_hz, scales, final, costates))
        quality = float(np.sum(weights * transverse[0] * transverse[1]).real)
        return Evaluation(quality, [gradients[0], gradients[1][::-1].conj()])

    return evaluate
