"""The spins that a pulse must serve: weighted offsets times weighted RF scales."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from spectro_coop.core.arrays import Floats

DENSE_OFFSETS = 701
DENSE_SCALES = 11


@dataclass(frozen=True)
class Band:
    """Offsets from the carrier. A band counts by its weight, whatever its width."""

    low_hz: float
    high_hz: float
    weight: float = 1.0


def span_hz(bands: Sequence[Band]) -> tuple[float, float]:
    """The lowest and the highest offset."""
    return min(band.low_hz for band in bands), max(band.high_hz for band in bands)


@dataclass(frozen=True)
class RfSpread:
    """The factors on the RF field across the sample, and their shares of the signal."""

    scales: tuple[float, ...] = (1.0,)
    weights: tuple[float, ...] = (1.0,)

    @classmethod
    def even(cls, low: float, high: float, count: int = DENSE_SCALES) -> Self:
        count = count if high > low else 1
        return cls(tuple(np.linspace(low, high, count).tolist()), (1.0,) * count)

    @property
    def shares(self) -> Floats:
        return np.asarray(np.array(self.weights) / sum(self.weights), dtype=float)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Results on an ensemble have the shape (scales, offsets)."""

    offsets_hz: Floats
    offset_shares: Floats
    spread: RfSpread

    @classmethod
    def at(cls, offsets_hz: Floats | Sequence[float], spread: RfSpread | None = None) -> Self:
        """These offsets, weighted equally; at nominal RF unless a spread is given."""
        offsets = np.array(offsets_hz, dtype=float)
        return cls(offsets, np.ones(len(offsets)) / max(len(offsets), 1), spread or RfSpread())

    @classmethod
    def even(cls, bands: Sequence[Band], spread: RfSpread, count: int = DENSE_OFFSETS) -> Self:
        """``count`` offsets per band, ends included. The default is the dense grid that scores designs."""
        offsets = np.concatenate([np.linspace(band.low_hz, band.high_hz, count) for band in bands])
        weights = np.repeat([band.weight for band in bands], count)
        return cls(offsets, weights / weights.sum(), spread)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.spread.scales), len(self.offsets_hz)

    @property
    def farthest_hz(self) -> float:
        return float(np.abs(self.offsets_hz).max(initial=0))

    @property
    def shares(self) -> Floats:
        return np.outer(self.spread.shares, self.offset_shares)

    def members(self) -> tuple[Floats, Floats]:
        """Offset and RF scale of every member, flat."""
        scales, offsets = self.shape
        return np.tile(self.offsets_hz, scales), np.repeat(np.array(self.spread.scales, dtype=float), offsets)
