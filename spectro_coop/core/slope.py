"""Fitting R, and with it δ, to pulses that are already made."""

import numpy as np

from spectro_coop.core.arrays import Complexes, Floats
from spectro_coop.core.chain import RfChain
from spectro_coop.core.ensemble import Ensemble
from spectro_coop.core.pulse import Pair, Pulse
from spectro_coop.core.response import pair_response

_MOST_TRIALS = 20_001


def best_slope(weighted: Complexes, phases_per_slope: Floats, lowest: float = 0.0, either_sign: bool = False) -> float:
    """The R up to 1 that maximises Re Σ weighted·exp(−i·R·phases_per_slope), by ever finer scans."""
    best, reach = (1 + lowest) / 2, (1 - lowest) / 2
    for _ in range(4):
        count = min(41 + 2 * int(3 * reach * np.abs(phases_per_slope).max()), _MOST_TRIALS)
        slopes = np.clip(best + reach * np.linspace(-1, 1, count), lowest, 1)
        qualities = np.array([(np.exp(-1j * slope * phases_per_slope) @ weighted).real for slope in slopes])
        best, reach = float(slopes[np.argmax(np.abs(qualities) if either_sign else qualities)]), 2 * reach / (count - 1)
    return best


def as_pair(first: Pulse, second: Pulse, ensemble: Ensemble, chain: RfChain, slope: float | None = None) -> Pair:
    """Any two pulses as a Ramsey pair, with the sign, and unless it is given the R, that suit them best."""
    duration_s = first.duration_s + second.duration_s
    weighted = pair_response(Pair(first, second, 0.0), ensemble, chain).signal * ensemble.offset_shares
    phases_per_slope = 2 * np.pi * ensemble.offsets_hz * duration_s
    if slope is None:
        slope = best_slope(weighted, phases_per_slope, lowest=-1.0, either_sign=True)
    quality = (np.exp(-1j * slope * phases_per_slope) @ weighted).real
    return Pair(first, second, slope * duration_s, 1 if quality >= 0 else -1)
