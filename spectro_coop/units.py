"""Numbers and quantities as people type them, resolved once into plain floats."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from spectro_coop.errors import InputError


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. ``exponents`` maps lower-case unit spellings to powers of ten of ``unit``."""

    unit: str
    exponents: dict[str, int]
    example: str


# TopSpin writes 75u and 50m. Letter case is ignored: nobody means millihertz or megawatts here.
TIME = Dimension(
    "s", {"s": 0, "sec": 0, "ms": -3, "m": -3, "msec": -3, "us": -6, "u": -6, "usec": -6, "ns": -9}, "75us"
)
FREQUENCY = Dimension("Hz", {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9}, "10kHz")
RATE = Dimension("/s", {"/s": 0, "1/s": 0, "s-1": 0, "hz": 0}, "2 /s")
SHIFT = Dimension("ppm", {"ppm": 0}, "40ppm")
ANGLE = Dimension("deg", {"deg": 0, "°": 0, "degree": 0, "degrees": 0}, "1.5deg")
POWER = Dimension("W", {"w": 0, "mw": -3, "uw": -6, "kw": 3}, "100W")
ATTENUATION = Dimension("dB", {"db": 0}, "-3dB")
ENERGY = Dimension("J", {"j": 0, "mj": -3, "uj": -6}, "5mJ")
LENGTH = Dimension("m", {"m": 0, "cm": -2, "mm": -3}, "18mm")
GRADIENT = Dimension("T/m", {"t/m": 0, "mt/m": -3, "g/cm": -2}, "50 G/cm")
PERCENT = Dimension("%", {"%": 0}, "10%")
TEMPERATURE = Dimension("K", {"k": 0}, "298K")

_NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)")
# Such as 12,000, whose comma could mark decimals or thousands.
THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_LONGEST_TEXT = 80


def _split(value: object, what: str, example: str) -> tuple[Decimal, str]:
    text = unicodedata.normalize("NFKC", str(value)).strip().lower().replace("μ", "u").replace("−", "-")
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST_TEXT else None
    if match is None:
        raise InputError(f"{what}: {str(value)[:_LONGEST_TEXT]!r} is not a finite number; write e.g. {example}")
    digits, unit = match.groups()
    if THOUSANDS.fullmatch(digits):
        raise InputError(
            f"{what}: the comma in {value!r} could mark decimals or thousands; "
            f"write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        )
    return Decimal(digits.replace(",", ".")), unit.replace(" ", "")


def _finite(number: Decimal, value: object, what: str) -> float:
    if not math.isfinite(float(number)):
        raise InputError(f"{what}: {value!r} is too large")
    return float(number)


def parse_number(value: object, what: str) -> float:
    """A finite number without a unit."""
    number, unit = _split(value, what, "0.5")
    if unit:
        raise InputError(f"{what}: {value!r} should be a plain number")
    return _finite(number, value, what)


def parse_quantity(value: object, dimension: Dimension, what: str) -> float:
    """The value in ``dimension.unit``. ``what`` names the option or key in messages."""
    number, unit = _split(value, what, dimension.example)
    if unit not in dimension.exponents:
        fault = f"has the unit '{unit}', which does not fit here" if unit else "needs a unit"
        raise InputError(f"{what}: {value!r} {fault}; write e.g. {dimension.example}")
    # Scaling in decimal makes 75us the same float as 75e-6.
    return _finite(number.scaleb(dimension.exponents[unit]), value, what)


def has_unit(value: object, dimension: Dimension, what: str) -> bool:
    """For values that may come in either of two dimensions, such as Hz or ppm."""
    return _split(value, what, dimension.example)[1] in dimension.exponents


def require_range(value: float, low: float, high: float, what: str, dimension: Dimension | None = None) -> float:
    """Refuse a value outside low..high, naming the nearest valid one."""
    # A computed end is off by a rounding error, and so is the value that we name; neither may get it refused.
    if not low - 1e-11 * abs(low) <= value <= high + 1e-11 * abs(high):
        nearest = high if value > high else low
        shown = [
            format_quantity(v, dimension, digits) if dimension else f"{v:.{digits}g}"
            for v, digits in ((value, 9), (low, 6), (high, 6), (nearest, 12))
        ]
        raise InputError("{}: {} is outside {} to {}; the nearest valid value is {}".format(what, *shown))
    return value


_PREFIXES = {"s": ("", "m", "u", "n"), "Hz": ("G", "M", "k", ""), "W": ("", "m"), "J": ("", "m", "u")}
_FACTORS = {"G": 1e9, "M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}


def format_quantity(value: float, dimension: Dimension, digits: int = 6) -> str:
    """ASCII text with a fitting prefix, which ``parse_quantity`` reads back."""
    prefixes = _PREFIXES.get(dimension.unit, ("",))
    fitting = (prefix for prefix in prefixes if abs(value) >= _FACTORS[prefix] * (1 - 1e-12))
    prefix = next(fitting, prefixes[-1] if value else "")
    rounded = float(f"{value / _FACTORS[prefix]:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g} {prefix}{dimension.unit}"
