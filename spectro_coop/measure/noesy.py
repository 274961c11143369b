"""Δφ(ν) from the diagonal of a NOESY, and A(ν) from its ratio to a hard-pulse reference."""

import math
from dataclasses import dataclass, replace

import numpy as np

from spectro_coop.core.arrays import Complexes
from spectro_coop.core.chain import RfChain
from spectro_coop.errors import InputError
from spectro_coop.measure import flags
from spectro_coop.measure.diagonal import Peak, Reading, read_peak
from spectro_coop.measure.interferogram import Interferogram, Line, f2_columns
from spectro_coop.measure.oscillations import Column
from spectro_coop.measure.peaks import find_lines
from spectro_coop.measure.points import Point, predicted_signal, reference_signal
from spectro_coop.measure.results import Expectation

# Below this the hard pair's amplitude depends steeply on the RF field, which is not known that well.
WEAKEST_REFERENCE = 0.3
_DETECTED = 5.0
_WORST_MISFIT = 0.35
_WORST_IMBALANCE = math.radians(3)
_LEAST_START_SHARE = 0.45
# Half the width of a broad multiplet.
_MULTIPLET_HZ = 75.0
_SOLVENT_FACTOR = 30.0


@dataclass(frozen=True, eq=False)
class Reference:
    """``scale`` is the data set's NS·RG over the reference's."""

    interferogram: Interferogram
    pulse_s: float
    scale: float


@dataclass(frozen=True)
class Diagonal:
    points: tuple[Point, ...]
    # The power of the mirrored diagonal over that of the true one.
    mirrored: float


def _read_lines(sets: list[Interferogram], lines: list[Line], end_s: float) -> dict[Line, Reading]:
    columns = [f2_columns(data.rows, data.times_s, lines, end_s) for data in sets]
    readings = {}
    for index, line in enumerate(lines):
        values = [np.column_stack([column[:, index].real, column[:, index].imag]) for column in columns]
        if all(part.any() for part in values):
            reading = read_peak(
                [Column(data.axis, part) for data, part in zip(sets, values, strict=True)], line.offset_hz
            )
            if reading and any(_is_detected(peak) or peak.start_share < 0.2 for peak in reading.peaks):
                readings[line] = reading
    return readings


def _is_detected(peak: Peak) -> bool:
    return abs(peak.height) > _DETECTED * peak.height_uncertainty


def _is_antiphase(peak: Peak) -> bool:
    return peak.start_share < _LEAST_START_SHARE and peak.misfit < _WORST_MISFIT


def _refuse_antiphase(readings: dict[Line, Reading], source: str) -> None:
    peaks = [reading.peaks[0] for reading in readings.values()]
    if sum(map(_is_antiphase, peaks)) > max(len(peaks) / 2, 1):
        raise InputError(
            f"{source}: the diagonal is antiphase, as in a DQF-COSY: it grows from zero during t1, "
            "so its phase cannot be measured. Record a NOESY or EXSY"
        )


def _shape_flag(peak: Peak, line: Line, resolution_hz: float) -> str | None:
    if _is_antiphase(peak):
        return flags.ANTIPHASE
    if math.degrees(peak.phase_uncertainty_rad) > flags.NOISIEST_PHASE_DEG:
        return flags.NOISY
    if peak.misfit > _WORST_MISFIT:
        return flags.IRREGULAR
    displaced = abs(peak.displacement_hz) > _MULTIPLET_HZ + 0.15 * resolution_hz + line.filter_rate / np.pi
    if displaced or abs(peak.imbalance) > _WORST_IMBALANCE + 3 * peak.phase_uncertainty_rad:
        return flags.OVERLAP
    return None


def _excess(imbalance: float, uncertainty: float) -> float:
    """What noise cannot explain of an imbalance. Whatever caused it errs in phase and height about as much."""
    return math.sqrt(max(imbalance**2 - (3 * uncertainty) ** 2, 0.0) / 2)


def _solvent(readings: dict[Line, Reading]) -> set[Line]:
    """A line that towers over all others suffers radiation damping, or what was done to suppress it."""
    heights = {line: max(abs(peak.height) for peak in reading.peaks) for line, reading in readings.items()}
    tallest = max(heights, key=lambda line: heights[line])
    near = {line for line in heights if abs(line.offset_hz - tallest.offset_hz) < _MULTIPLET_HZ}
    others = [height for line, height in heights.items() if line not in near]
    return near if others and heights[tallest] > _SOLVENT_FACTOR * max(others) else set()


def _nearest_branch(peak: Peak, expected: complex) -> Peak:
    half_turns = round((float(np.angle(expected)) - peak.phase_rad) / np.pi)
    return replace(peak, phase_rad=peak.phase_rad + np.pi * half_turns, height=peak.height * (-1) ** (half_turns % 2))


def _phase_point(line: Line, peak: Peak, resolution_hz: float) -> Point:
    uncertainty_rad = math.hypot(peak.phase_uncertainty_rad, _excess(peak.imbalance, peak.phase_uncertainty_rad))
    phase_deg = (math.degrees(peak.phase_rad) + 180) % 360 - 180
    flag = _shape_flag(peak, line, resolution_hz)
    return Point(line.offset_hz, phase_deg, min(math.degrees(uncertainty_rad), 180.0), flag=flag)


def _with_amplitude(
    point: Point, reading: Reading, simulated: float, scale: float, reference_flag: str | None
) -> Point:
    """``scale`` turns the ratio of the two heights into A."""
    own, other = reading.peaks
    ratio = abs(own.height) / abs(other.height)
    imbalance_uncertainty = math.hypot(own.phase_uncertainty_rad, other.phase_uncertainty_rad)
    excess = ratio * _excess(own.imbalance - other.imbalance, imbalance_uncertainty)
    flag = point.flag
    if simulated < WEAKEST_REFERENCE or not _is_detected(other):
        flag = flag or flags.WEAK_REFERENCE
    elif flag and not reference_flag and ratio * scale < 0.5:
        # A peak that is sound in the reference and has all but vanished: the amplitude still testifies.
        flag = flags.NOISY
    else:
        flag = flag or reference_flag
    amplitude, uncertainty = ratio * scale, math.hypot(reading.ratio_uncertainty or 0.0, excess) * scale
    if not _is_detected(other):
        return replace(point, flag=flag)
    return replace(
        point, amplitude=amplitude, amplitude_uncertainty=uncertainty, reference_amplitude=simulated, flag=flag
    )


def _with_relative_signs(points: list[Point], ratios: Complexes) -> list[Point]:
    """Against the reference, a peak that is upside down among the others shows as an error near 180°."""
    sound = np.array([point.flag is None for point in points])
    directions = ratios / np.abs(ratios)
    common = np.sum(directions[sound] ** 2)
    # The two runs may differ in more than a constant F2 phase; then signs cannot be compared.
    if abs(common) <= 0.9 * np.count_nonzero(sound):
        return points
    along = (directions / np.sqrt(common / abs(common))).real
    inverted = sound & (along * (1 if along[sound].sum() >= 0 else -1) < -0.7)
    return [
        replace(point, phase_error_deg=point.phase_error_deg % 360 - 180) if upside_down else point
        for point, upside_down in zip(points, inverted, strict=True)
    ]


def modelled_decay(chain: RfChain, delta_s: float) -> float:
    """Going back to t1 = 0 undoes the decay during δ. A profile with relaxation simulates it, so it is put back."""
    return math.exp(-delta_s / chain.relaxation.t2_s) if chain.relaxation else 1.0


def _places(readings: dict[Line, Reading], which: int | None) -> tuple[Point, ...]:
    """The lines' offsets in F2, or those that they have in t1 in one of the data sets."""
    shifts_hz = [0.0 if which is None else reading.peaks[which].displacement_hz for reading in readings.values()]
    clipped_hz = np.clip(shifts_hz, -2 * _MULTIPLET_HZ, 2 * _MULTIPLET_HZ)
    return tuple(Point(line.offset_hz + shift, 0.0, 0.0) for line, shift in zip(readings, clipped_hz, strict=True))


def _simulations(readings: dict[Line, Reading], expected: Expectation) -> tuple[Complexes, Complexes]:
    """The pair's signal at each line, and the factor to it from where the peak lies in t1: a multiplet's centre."""
    at_lines, in_t1 = (
        predicted_signal(_places(readings, which), expected.pair, expected.chain, expected.spread)
        for which in (None, 0)
    )
    return at_lines, np.divide(at_lines, in_t1, out=np.ones_like(in_t1), where=np.abs(in_t1) > 0.5)


def _points(
    readings: dict[Line, Reading], reference: Reference | None, expected: Expectation, resolution_hz: float
) -> list[Point]:
    signals, carried = _simulations(readings, expected)
    peaks = [
        _nearest_branch(replace(peak, phase_rad=peak.phase_rad + float(np.angle(factor))), signal)
        for peak, signal, factor in zip((item.peaks[0] for item in readings.values()), signals, carried, strict=True)
    ]
    points = [_phase_point(line, peak, resolution_hz) for line, peak in zip(readings, peaks, strict=True)]
    if reference is None:
        return points
    hard = reference_signal(_places(readings, 1), reference.pulse_s, expected.chain, expected.spread)
    decay = modelled_decay(expected.chain, expected.pair.delta_s - 4 * reference.pulse_s / np.pi)
    scales = np.abs(hard * carried) * decay / reference.scale
    ratios = np.empty(len(points), dtype=complex)
    for index, (line, reading) in enumerate(readings.items()):
        flag = _shape_flag(reading.peaks[1], line, resolution_hz)
        points[index] = _with_amplitude(points[index], reading, float(abs(hard[index])), float(scales[index]), flag)
        ratios[index] = peaks[index].height / _nearest_branch(reading.peaks[1], hard[index]).height
    return _with_relative_signs(points, ratios)


def measure_diagonal(data: Interferogram, reference: Reference | None, expected: Expectation, source: str) -> Diagonal:
    sets = [data, reference.interferogram] if reference else [data]
    end_s = min(float(part.times_s[-1]) for part in sets)
    lines, mirrored = find_lines(sets, end_s)
    readings = _read_lines(sets, lines, end_s)
    if not readings:
        return Diagonal((), mirrored)
    _refuse_antiphase(readings, source)
    points, solvent = _points(readings, reference, expected, 1 / data.axis.length_s), _solvent(readings)
    marked = zip(readings, points, strict=True)
    return Diagonal(tuple(replace(p, flag=flags.SOLVENT) if line in solvent else p for line, p in marked), mirrored)
