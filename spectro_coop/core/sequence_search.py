"""Optimising all the free pulses of a sequence together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from spectro_coop.core.arrays import Floats
from spectro_coop.core.ensemble import Ensemble
from spectro_coop.core.pulse import Pulse
from spectro_coop.core.sequence import Element, free_pulses
from spectro_coop.core.sequence_quality import QualityFactor
from spectro_coop.errors import InputError

_FINALISTS = 3
# The share of the iterations after which the starts are ranked.
_HEAT_SHARE = 0.2
_RANDOM_HARMONICS = 6


@dataclass(frozen=True, eq=False)
class OptimisedSequence:
    """``quality`` is that on the optimiser's own ensemble; score on a denser one before trusting it."""

    elements: tuple[Element, ...]
    quality: float

    @property
    def pulses(self) -> list[Pulse]:
        """The pulses that were free."""
        return free_pulses(self.elements)


def _with_pulses(elements: Sequence[Element], pulses: Sequence[Pulse]) -> tuple[Element, ...]:
    remaining = iter(pulses)
    return tuple(next(remaining) if isinstance(element, Pulse) else element for element in elements)


def _random_like(pulse: Pulse, amplitude_hz: float, generator: np.random.Generator) -> Pulse:
    """Full amplitude and a smooth random phase."""
    harmonics = np.arange(_RANDOM_HARMONICS + 1)
    waves = np.cos(np.pi * np.outer((np.arange(pulse.steps) + 0.5) / pulse.steps, harmonics))
    phase_deg = waves @ generator.normal(0, 180 / np.maximum(harmonics, 1))
    return Pulse(np.full(pulse.steps, amplitude_hz), phase_deg % 360, pulse.step_s)


@dataclass(frozen=True)
class _Climber:
    """L-BFGS-B over every step's share of the peak amplitude and its phase in radians."""

    factor: QualityFactor
    ensemble: Ensemble
    max_amplitude_hz: float

    def climb(self, elements: Sequence[Element], iterations: int, hold_amplitude: bool) -> OptimisedSequence:
        pulses = free_pulses(elements)
        cuts = np.cumsum([pulse.steps for pulse in pulses])[:-1]

        def sequence_at(variables: Floats) -> tuple[Element, ...]:
            pieces = zip(pulses, np.split(variables.reshape(2, -1), cuts, axis=1), strict=True)
            moved = [
                Pulse(self.max_amplitude_hz * shares.clip(0, 1), np.degrees(phases) % 360, pulse.step_s)
                for pulse, (shares, phases) in pieces
            ]
            return _with_pulses(elements, moved)

        def cost(variables: Floats) -> tuple[float, Floats]:
            quality, gradients = self.factor(sequence_at(variables), self.ensemble)
            shares, phases = variables.reshape(2, -1)
            along = self.max_amplitude_hz * np.concatenate(gradients) * np.exp(-1j * phases)
            return -quality, -np.concatenate([along.real, shares * along.imag])

        shares = np.concatenate([pulse.amplitude_hz for pulse in pulses]) / self.max_amplitude_hz
        phases = np.radians(np.concatenate([pulse.phase_deg for pulse in pulses]))
        lowest, highest = (shares, shares) if hold_amplitude else (np.zeros_like(shares), np.ones_like(shares))
        unbounded = np.full_like(phases, np.inf)
        bounds = Bounds(np.concatenate([lowest, -unbounded]), np.concatenate([highest, unbounded]))
        options = {"maxiter": iterations, "ftol": 1e-11, "gtol": 1e-9}
        found = minimize(
            cost, np.concatenate([shares, phases]), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return OptimisedSequence(sequence_at(found.x), -float(found.fun))


def optimise_sequence(
    elements: Sequence[Element],
    factor: QualityFactor,
    ensemble: Ensemble,
    max_amplitude_hz: float,
    *,
    starts: int = 1,
    seed: int = 0,
    iterations: int = 300,
) -> OptimisedSequence:
    """Maximise a quality factor over the amplitude and phase of every pulse that is not ``Fixed``.

    The first start is the pulses as given; the others are random, with the same steps.
    """
    pulses = free_pulses(elements)
    if not pulses:
        raise InputError("this sequence has no free pulse to optimise")
    if not 0 < max_amplitude_hz < math.inf or starts < 1 or iterations < 1 or seed < 0:
        raise InputError("max_amplitude_hz, starts and iterations must be above zero, and seed not below it")
    if (peak_hz := max(pulse.peak_hz for pulse in pulses)) > max_amplitude_hz * (1 + 1e-9):
        raise InputError(f"a starting pulse peaks at {peak_hz:g} Hz, above max_amplitude_hz = {max_amplitude_hz:g}")
    generator = np.random.default_rng(seed)
    random = ([_random_like(pulse, max_amplitude_hz, generator) for pulse in pulses] for _ in range(starts - 1))
    climber = _Climber(factor, ensemble, max_amplitude_hz)
    # A step whose amplitude reaches zero has no phase gradient and sticks, so amplitudes are released last.
    heats = [
        climber.climb(_with_pulses(elements, start), math.ceil(_HEAT_SHARE * iterations), hold_amplitude=True)
        for start in (pulses, *random)
    ]
    finalists = sorted(heats, key=lambda heat: -heat.quality)[:_FINALISTS]
    finals = [climber.climb(finalist.elements, iterations, hold_amplitude=False) for finalist in finalists]
    return max(finals, key=lambda final: final.quality)
