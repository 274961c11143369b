"""The one place where simulation phases become Bruker phases, and back."""

import numpy as np

from spectro_coop.core.arrays import Floats

# A file phase that rises at 360·f degrees a second irradiates the offset −f.
BRUKER_PHASE_SIGN = -1


def convert_phase_deg(phase_deg: Floats | float, phase_sign: int = BRUKER_PHASE_SIGN) -> Floats:
    """In 0 to 360°. The conversion is its own inverse, and holds for shapes and phase programs alike."""
    return np.asarray((phase_sign * np.asarray(phase_deg) + 0.0) % 360, dtype=float)
