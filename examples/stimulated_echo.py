"""A stimulated echo from three pulses optimised together, against pulses optimised one at a time.

Run it with ``python examples/stimulated_echo.py``. Every optimised pulse has the same length, steps and peak
amplitude, and every search the same optimiser and number of starts. Each echo is read at its own best time and
receiver phase, on a dense grid that no search has seen.
"""

import itertools

import numpy as np

from spectro_coop.core.ensemble import Band, Ensemble, RfSpread
from spectro_coop.core.pulse import Pulse
from spectro_coop.core.sequence import MINUS_ONE, PLUS_ONE, ZQF, Delay, Trajectory
from spectro_coop.core.sequence_quality import deviation, overlap
from spectro_coop.core.sequence_search import optimise_sequence
from spectro_coop.core.symmetry import SYMMETRIES

PEAK_HZ, DURATION_S, STEPS = 10e3, 75e-6, 30
BANDS = [Band(-35e3, 35e3)]
SEARCH_GRID = Ensemble.even(BANDS, RfSpread.even(0.95, 1.05, 3), 61)
DENSE_GRID = Ensemble.even(BANDS, RfSpread.even(0.95, 1.05))
TAU_S = 1e-3
BLANK = Pulse(np.full(STEPS, PEAK_HZ), np.linspace(-9, 9, STEPS) ** 2, DURATION_S / STEPS)


def echo(first, second, third, lag_s=0.0):
    """Coherence order +1, storage along z, then −1. The echo comes ``lag_s`` after the second τ."""
    return [first, PLUS_ONE, Delay(TAU_S), second, ZQF, third, MINUS_ONE, Delay(TAU_S + lag_s)]


def echo_height(pulses):
    """The top of the echo of the whole band. Ideal pulses refocus half the magnetisation, which counts as 1."""
    x, y, _ = Trajectory(echo(*pulses), DENSE_GRID).final
    spectrum = 2 * (DENSE_GRID.shares * (x + 1j * y)).sum(axis=0)
    # Zero filling samples the echo every 0.04 us.
    return float(np.abs(np.fft.fft(spectrum, 2**18)).max())


def compare(starts=24, slopes=(0.4, 0.5, 0.6, 0.7, 0.8)):
    """The echo's height for each way of making its three pulses."""

    def search(elements, factor):
        return optimise_sequence(elements, factor, SEARCH_GRID, PEAK_HZ, starts=starts).pulses

    # From z to x with a linear phase, one pulse for each slope R; and from z to anywhere in the plane.
    to_x = overlap(lambda offsets_hz: (1, 0, 0))
    linear = [search([BLANK, Delay(-slope * DURATION_S)], to_x)[0] for slope in slopes]
    (saturation,) = search([BLANK, ZQF], deviation(lambda offsets_hz: (0, 0, 0)))

    def best_of(excitations):
        """Equal outer pulses cancel each other's phase. The middle one runs from the plane to z, so it is reversed."""
        partners = [SYMMETRIES[name].partner(pulse) for pulse in excitations for name in ("tr_ip", "tr_ps")]
        return max(echo_height((outer, middle, outer)) for outer, middle in itertools.product(excitations, partners))

    together = search(echo(BLANK, BLANK, BLANK, 0.55 * DURATION_S), overlap(lambda offsets_hz: (2, 0, 0)))
    return {
        "rectangular, 25 us": echo_height([Pulse.hard_90(0.25 / PEAK_HZ)] * 3),
        "separate: linear-phase pulses": best_of(linear),
        "separate: linear-phase or saturation pulses": best_of([*linear, saturation]),
        "optimised together": echo_height(together),
    }


if __name__ == "__main__":
    for name, height in compare().items():
        print(f"{name:45}{height:.4f}")
