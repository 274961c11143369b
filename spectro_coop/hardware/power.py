"""From field to power, through the calibrated hard pulse."""

import math


def power_ratio(peak_hz: float, hard_90_s: float) -> float:
    """A shape's power at 100 % over the hard pulse's: the square of the ratio of their fields."""
    return (4 * hard_90_s * peak_hz) ** 2


def shape_power_w(peak_hz: float, hard_90_s: float, hard_power_w: float) -> float:
    return hard_power_w * power_ratio(peak_hz, hard_90_s)


def shape_attenuation_db(peak_hz: float, hard_90_s: float, hard_attenuation_db: float) -> float:
    """Larger is weaker."""
    return hard_attenuation_db - 10 * math.log10(power_ratio(peak_hz, hard_90_s))


def field_hz(power_w: float, hard_90_s: float, hard_power_w: float) -> float:
    return math.sqrt(power_w / hard_power_w) / (4 * hard_90_s)
