"""Holding measured points against the simulation.

A tolerance says how far the truth may be from the simulation. The data disagree when they show that it is farther, and
agree when enough precise points over enough of the band lie within it. Anything else is undecided.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spectro_coop.core.ensemble import Band
from spectro_coop.measure import flags
from spectro_coop.measure.deviations import (
    FEWEST_PLACES,
    Deviation,
    amplitude_deviations,
    count_places,
    fit_origin,
    phase_deviations,
    stray_offsets_hz,
)
from spectro_coop.measure.points import Point, predicted_signal
from spectro_coop.measure.results import Comparison, Observation, OriginFit, Tolerances, Verdict, Verification
from spectro_coop.units import FREQUENCY, format_quantity

# Trusted points must span this share of each band, and a note is made below the second.
LEAST_COVERAGE = 0.1
_GOOD_COVERAGE = 0.7
_BAND_MARGIN = 0.03
# Standard errors by which a point must exceed a tolerance, if trusted and if merely imprecise.
_CERTAIN = 3.0
_CERTAIN_IF_FLAGGED = 4.0
# A trusted point's standard error is at most this share of the tolerance.
_PRECISE = 1 / 3
# Noise alone carries some points over a tolerance that the truth is close to.
_MOST_MARGINAL = 0.1


def _in_band(offset_hz: float, band: Band) -> bool:
    margin_hz = max(_BAND_MARGIN * (band.high_hz - band.low_hz), 1.0)
    return band.low_hz - margin_hz <= offset_hz <= band.high_hz + margin_hz


def _judged_flag(point: Point, bands: Sequence[Band], tolerances: Tolerances) -> str | None:
    if bands and not any(_in_band(point.offset_hz, band) for band in bands):
        return flags.OUTSIDE
    imprecise = (
        point.phase_uncertainty_deg > _PRECISE * tolerances.phase_deg
        or (point.amplitude_uncertainty or 0.0) > _PRECISE * tolerances.amplitude
    )
    return point.flag or (flags.NOISY if imprecise else None)


def _compare(observation: Observation, bands: Sequence[Band], tolerances: Tolerances) -> tuple[Comparison, ...]:
    points, expected = observation.measurement.points, observation.expectation
    if not points:
        return ()
    signals = predicted_signal(points, expected.pair, expected.chain, expected.spread)
    return tuple(
        Comparison(
            replace(point, flag=_judged_flag(point, bands, tolerances)), abs(signal), math.degrees(np.angle(signal))
        )
        for point, signal in zip(points, signals.tolist(), strict=True)
    )


def _without_strays(
    comparisons: tuple[Comparison, ...], pair_s: float, tolerances: Tolerances
) -> tuple[Comparison, ...]:
    strays_hz = {
        *stray_offsets_hz(phase_deviations(comparisons), pair_s, tolerances.phase_deg),
        *stray_offsets_hz(amplitude_deviations(comparisons), pair_s, tolerances.amplitude),
    }
    return tuple(
        replace(item, point=replace(item.point, flag=flags.STRAY)) if item.point.offset_hz in strays_hz else item
        for item in comparisons
    )


def _hz(offset_hz: float) -> str:
    return format_quantity(round(offset_hz), FREQUENCY, 4)


def _findings(deviations: list[Deviation], tolerance: float, name: str, form: str) -> tuple[list[str], list[str]]:
    """Faults and doubts about one quantity. ``form`` formats a value with its unit."""
    beyond = [item for item in deviations if abs(item.value) > tolerance]
    certain = [
        item
        for item in beyond
        if abs(item.value) > tolerance + (_CERTAIN if item.trusted else _CERTAIN_IF_FLAGGED) * item.uncertainty
    ]
    # Many points that each lie a little beyond are as certain as one that lies far beyond.
    excesses = [(abs(item.value) - tolerance) / max(item.uncertainty, 1e-9) for item in deviations if item.trusted]
    pooled = sum(max(excess, 0.0) ** 2 for excess in excesses) > len(excesses) / 2 + 5 * math.sqrt(len(excesses)) + 5
    marginal = [item for item in beyond if item.trusted]
    if not (certain or pooled or len(marginal) > _MOST_MARGINAL * len(excesses)):
        return [], []
    # One flagged peak is enough to withhold agreement, but not to condemn the pulses.
    proven = pooled or any(item.trusted for item in certain) or count_places([item.offset_hz for item in certain]) > 1
    worst = max(certain or marginal, key=lambda item: abs(item.value))
    finding = (
        f"The {name} is more than {form.format(tolerance)} from the simulation at {len({*certain, *marginal})} of "
        f"{len(deviations)} points, by up to {form.format(worst.value)} ± {form.format(worst.uncertainty)} "
        f"at {_hz(worst.offset_hz)}"
    )
    cause = "a single poor peak" if certain else "noise"
    return ([finding + "."], []) if proven else ([], [f"{finding}, which {cause} could still explain."])


def _microseconds(fit: OriginFit, base_s: float = 0.0) -> str:
    return f"{(base_s + fit.delay_s) * 1e6:.2f} ± {fit.uncertainty_s * 1e6:.2f} us"


def _delay_faults(fit: OriginFit | None, tolerance_s: float | None) -> list[str]:
    if fit is None or tolerance_s is None or abs(fit.delay_s) <= tolerance_s + _CERTAIN * fit.uncertainty_s:
        return []
    return [
        f"The phase slopes as with a delay of {_microseconds(fit)} between the pulses that the parameters do not show; "
        f"the tolerance is {tolerance_s * 1e6:g} us."
    ]


def _coverage(comparisons: Sequence[Comparison], bands: Sequence[Band]) -> tuple[list[str], list[str]]:
    """Doubts and notes about where the trusted points lie."""
    offsets_hz = [item.point.offset_hz for item in comparisons if item.point.flag is None]
    if (places := count_places(offsets_hz, bands)) < FEWEST_PLACES:
        counts = Counter(item.point.flag for item in comparisons if item.point.flag)
        flagged = "".join(f"; {count} flagged: {flag}" for flag, count in counts.most_common())
        found = f"{places} separate peaks, where {FEWEST_PLACES} are needed" if comparisons else "no diagonal peak"
        return [f"Too few trustworthy points: {found}{flagged}."], []
    doubts, notes = [], []
    for band in bands:
        name, width_hz = f"the band from {_hz(band.low_hz)} to {_hz(band.high_hz)}", band.high_hz - band.low_hz
        inside_hz = [offset_hz for offset_hz in offsets_hz if _in_band(offset_hz, band)]
        share = float(np.ptp(inside_hz)) / width_hz if inside_hz and width_hz else 1.0
        if not inside_hz:
            doubts.append(f"Too few trustworthy points: none lies in {name}.")
        elif share < LEAST_COVERAGE and len(bands) == 1:
            doubts.append(f"Too few trustworthy points: they span only {share:.0%} of {name}.")
        elif share < _GOOD_COVERAGE:
            ends = f"{_hz(min(inside_hz))} to {_hz(max(inside_hz))}"
            notes.append(f"Of {name}, only {ends} was tested; the profile experiment covers all of it.")
    return doubts, notes


def _agreement(phases: list[Deviation], amplitudes: list[Deviation], tolerances: Tolerances) -> str:
    trusted = [item for item in phases if item.trusted]
    text = (
        f"At {len(trusted)} trusted points from {_hz(trusted[0].offset_hz)} to {_hz(trusted[-1].offset_hz)} the phase "
        f"error is within {max(abs(item.value) for item in trusted):.2f} deg of the simulation "
        f"(tolerance {tolerances.phase_deg:g} deg)"
    )
    if worst := [abs(item.value) for item in amplitudes if item.trusted]:
        text += f", and the amplitude within {max(worst):.4f} (tolerance {tolerances.amplitude:g})"
    return text + "."


def judge(observation: Observation, tolerances: Tolerances) -> Verification:
    design = observation.expectation.design
    bands = design.bands if design else ()
    comparisons = _compare(observation, bands, tolerances)
    if observation.measurement.experiment == "noesy":
        comparisons = _without_strays(comparisons, observation.expectation.pair.duration_s, tolerances)
    phases, amplitudes = phase_deviations(comparisons), amplitude_deviations(comparisons)
    fit = fit_origin(phases, 360.0 if observation.measurement.experiment == "profile" else 180.0)
    phase_faults, phase_doubts = _findings(phases, tolerances.phase_deg, "phase error", "{:.2f} deg")
    amplitude_faults, amplitude_doubts = _findings(amplitudes, tolerances.amplitude, "amplitude", "{:.4f}")
    faults = [*amplitude_faults, *phase_faults, *_delay_faults(fit, tolerances.delay_s)]
    coverage_doubts, notes = _coverage(comparisons, bands)
    doubts = [*coverage_doubts, *amplitude_doubts, *phase_doubts]
    if observation.reference_doubts:
        # A fault that both runs share also turns the reference's phases; the pair's own phases then still show it.
        faults = [*faults, *observation.reference_doubts] if len(faults) > len(amplitude_faults) else []
        doubts = [*observation.reference_doubts, *coverage_doubts, *phase_doubts]
    if observation.doubts:
        faults, doubts = [], list(observation.doubts)
        if fit:
            doubts.append(f"The peaks' phases put the first t1 at {_microseconds(fit, observation.origin_s)}.")
    signal_verdict: Verdict = "disagrees" if faults else "undecided" if doubts else "agrees"
    reasons = (*observation.mismatches, *(faults or doubts or [_agreement(phases, amplitudes, tolerances)]))
    verdict = "disagrees" if observation.mismatches else signal_verdict
    all_notes = (*notes, *observation.notes)
    return Verification(observation, tolerances, comparisons, verdict, signal_verdict, reasons, all_notes, fit)
