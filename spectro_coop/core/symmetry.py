"""The six ways to make a second Ramsey pulse S′ from the first (Braun & Glaser, Tables 1 and 2)."""

from collections.abc import Sequence
from dataclasses import dataclass

from spectro_coop.core.arrays import Floats
from spectro_coop.core.euler import AngleParts, EulerAngles, euler_angles
from spectro_coop.core.pulse import Pair, Pulse


@dataclass(frozen=True)
class Symmetry:
    """Time reversal (tr), phase inversion (ip) and a phase shift by 180° (ps), in any combination."""

    time_reversal: bool = False
    phase_inversion: bool = False
    phase_shift: bool = False

    def partner(self, pulse: Pulse) -> Pulse:
        """S′."""
        pulse = pulse.time_reversed() if self.time_reversal else pulse
        pulse = pulse.phase_inverted() if self.phase_inversion else pulse
        return pulse.phase_shifted(180) if self.phase_shift else pulse

    @property
    def sign(self) -> int:
        """s_R, the sign of the fringes of S, τ, S′. It is +1 where S′ turns β round."""
        return 1 if self.phase_inversion != self.phase_shift else -1

    def delta_s(self, angles: EulerAngles) -> float:
        """The evolution time δ hidden in S and S′, from the angles of S."""
        return (angles.alpha_parts().slope + self._entry_parts(angles).slope) * angles.duration_s

    def phase_error_deg(self, angles: EulerAngles) -> Floats:
        """Δφ of S, τ, S′ at that δ. The Ramsey condition is that it vanishes."""
        entry_deg = self._entry_parts(angles).nonlinear_deg
        if self.time_reversal != self.phase_inversion:
            entry_deg = -entry_deg[::-1]
        return (angles.alpha_parts().nonlinear_deg + entry_deg + 180) % 360 - 180

    def pair(self, pulse: Pulse, offsets_hz: Floats | Sequence[float]) -> Pair:
        """S and S′, with δ fitted over these offsets."""
        return Pair(pulse, self.partner(pulse), self.delta_s(euler_angles(pulse, offsets_hz)), self.sign)

    def _entry_parts(self, angles: EulerAngles) -> AngleParts:
        """The angle of S that becomes γ of S′."""
        return angles.alpha_parts() if self.time_reversal else angles.gamma_parts()


SYMMETRIES = {
    "same": Symmetry(),
    "ps": Symmetry(phase_shift=True),
    "ip": Symmetry(phase_inversion=True),
    "tr": Symmetry(time_reversal=True),
    "tr_ps": Symmetry(time_reversal=True, phase_shift=True),
    "tr_ip": Symmetry(time_reversal=True, phase_inversion=True),
}
