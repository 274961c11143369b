"""A pulse as Rz(α)·Ry(β)·Rz(γ) against offset, and the parts of α and γ that matter to a Ramsey pair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectro_coop.core.arrays import Floats
from spectro_coop.core.bloch import rotation_matrices
from spectro_coop.core.pulse import Pulse
from spectro_coop.errors import InputError
from spectro_coop.units import FREQUENCY, format_quantity

# Free precession through the whole pulse may differ by this many turns between neighbouring offsets.
_WIDEST_SPACING_TURNS = 0.25


@dataclass(frozen=True, eq=False)
class AngleParts:
    """Three parts that add up to the angle. The linear one is 360°·ν·``slope``·T."""

    slope: float
    linear_deg: Floats
    symmetric_deg: Floats
    antisymmetric_deg: Floats

    @property
    def nonlinear_deg(self) -> Floats:
        return self.symmetric_deg + self.antisymmetric_deg


@dataclass(frozen=True, eq=False)
class EulerAngles:
    """γ acts first. β lies in 0°..180°; α and γ are unwrapped outwards from the offset nearest to zero."""

    offsets_hz: Floats
    duration_s: float
    alpha_deg: Floats
    beta_deg: Floats
    gamma_deg: Floats

    def alpha_parts(self, slope: float | None = None) -> AngleParts:
        """α split at the given slope R, or at the one that fits best."""
        return self._split(self.alpha_deg, slope)

    def gamma_parts(self, slope: float | None = None) -> AngleParts:
        return self._split(self.gamma_deg, slope)

    def _split(self, angle_deg: Floats, slope: float | None) -> AngleParts:
        offsets_hz = self.offsets_hz
        if len(offsets_hz) < 2 or np.abs(offsets_hz + offsets_hz[::-1]).max() > 1e-9 * abs(offsets_hz[-1]):
            raise InputError("splitting an Euler angle needs offsets that lie symmetrically about zero")
        widest_hz = _WIDEST_SPACING_TURNS / self.duration_s
        if np.diff(offsets_hz).max() > widest_hz:
            raise InputError(
                "these offsets are too far apart to follow the phase of this pulse; "
                f"space them by {format_quantity(widest_hz, FREQUENCY, 3)} at most"
            )
        free_deg = 360 * offsets_hz * self.duration_s
        if slope is None:
            slope = float(angle_deg @ free_deg / (free_deg @ free_deg))
        symmetric_deg = (angle_deg + angle_deg[::-1]) / 2
        return AngleParts(slope, slope * free_deg, symmetric_deg, angle_deg - symmetric_deg - slope * free_deg)


def _unwrapped_deg(angle_rad: Floats, anchor: int) -> Floats:
    unwrapped = np.unwrap(angle_rad)
    return np.asarray(np.degrees(unwrapped + angle_rad[anchor] - unwrapped[anchor]), dtype=float)


def euler_angles(pulse: Pulse, offsets_hz: Floats | Sequence[float], scale: float = 1.0) -> EulerAngles:
    """The angles at rising offsets, for one RF scale, on ideal hardware."""
    offsets = np.array(offsets_hz, dtype=float)
    if offsets.ndim != 1 or not offsets.size or not np.isfinite(offsets).all() or (np.diff(offsets) <= 0).any():
        raise InputError("Euler angles need a list of finite offsets in rising order")
    rotations = rotation_matrices(pulse.field_hz, pulse.step_s, offsets, np.full(len(offsets), scale))
    x, y, z = rotations[:, :, 2].T
    alpha = np.arctan2(y, x)
    # The middle row of Rz(−α)·R is (sin γ, cos γ, 0). That holds at β = 0 and 180° too, where α is arbitrary.
    sine, cosine, _ = np.cos(alpha) * rotations[:, 1].T - np.sin(alpha) * rotations[:, 0].T
    anchor = int(np.abs(offsets).argmin())
    return EulerAngles(
        offsets_hz=offsets,
        duration_s=pulse.duration_s,
        alpha_deg=_unwrapped_deg(alpha, anchor),
        beta_deg=np.degrees(np.arctan2(np.hypot(x, y), z)),
        gamma_deg=_unwrapped_deg(np.arctan2(sine, cosine), anchor),
    )
