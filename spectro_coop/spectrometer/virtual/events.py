"""What happens during a scan: all that passes from the interpreter to the spins. Phases are TopSpin's."""

from typing import NamedTuple


class Frame(NamedTuple):
    """How far the carrier has been moved from SFO1, and whether channel 2 decouples."""

    carrier_shift_hz: float = 0.0
    decoupled: bool = False


class Wait(NamedTuple):
    duration_s: float
    frame: Frame
    # The mean over the duration.
    gradient_percent: float = 0.0


class Waveform(NamedTuple):
    """A shape from the wave folder, or a hard pulse if it has no name. ``power`` is relative to PLW1 or PL1."""

    duration_s: float
    power: float
    name: str = ""
    offset_hz: float = 0.0
    alignment: float = 0.0


class Irradiation(NamedTuple):
    waveform: Waveform
    phase_deg: float
    frame: Frame
    gradient_percent: float = 0.0


class Scan(NamedTuple):
    """The events up to ``go``, and its acquisition."""

    events: tuple[Wait | Irradiation, ...]
    frame: Frame
    receiver_deg: float
    # The FID's time zero, counted from the start of ``go``.
    origin_s: float
    dummy: bool
