"""Few members that stand for the dense grid while optimising."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from spectro_coop.core.arrays import Floats
from spectro_coop.core.ensemble import Band, Ensemble, RfSpread


def gauss_spread(spread: RfSpread, count: int) -> RfSpread:
    """``count`` scales with the same first 2·count moments as the whole distribution (Golub–Welsch)."""
    scales, shares = np.array(spread.scales), spread.shares
    if len(set(scales[shares > 0])) <= count:
        return spread
    mean = shares @ scales
    basis, _ = np.linalg.qr(np.sqrt(shares)[:, None] * np.vander(scales - mean, count, increasing=True))
    nodes, vectors = np.linalg.eigh(basis.T @ (scales[:, None] * basis))
    return RfSpread(tuple(nodes.tolist()), tuple((vectors[0] ** 2).tolist()))


@lru_cache(maxsize=64)
def _legendre(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


def gauss_ensemble(bands: Sequence[Band], spread: RfSpread, memory_s: float, with_ends: bool = False) -> Ensemble:
    """Gauss–Legendre offsets that integrate exp(2πi·ν·t) for |t| up to ``memory_s``.

    ``with_ends`` adds the ends of each band without weight, for limits that must hold there too.
    """
    offsets_hz, weights = [], []
    for band in bands:
        width_hz = band.high_hz - band.low_hz
        nodes, shares = _legendre(math.ceil(np.pi / 2 * width_hz * memory_s) + 5)
        if with_ends:
            nodes, shares = np.append(nodes, [-1.0, 1.0]), np.append(shares, [0.0, 0.0])
        offsets_hz.append(band.low_hz + (nodes + 1) / 2 * width_hz)
        weights.append(shares * band.weight)
    all_weights = np.concatenate(weights)
    return Ensemble(np.concatenate(offsets_hz), all_weights / all_weights.sum(), spread)
