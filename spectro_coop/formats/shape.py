"""TopSpin shape files: the stock layout for writing, every known dialect for reading."""

import logging
import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

import numpy as np

from spectro_coop.core.arrays import Floats
from spectro_coop.core.pulse import Pulse
from spectro_coop.errors import InputError
from spectro_coop.formats.phase import BRUKER_PHASE_SIGN, convert_phase_deg
from spectro_coop.formats.text import PathText, read_text, to_number

MOST_POINTS = 262_144
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Shape:
    """The points as in the file: percent of the peak field, and Bruker phases."""

    amplitude_percent: Floats
    phase_deg: Floats
    # Keys in upper case, without ##, $ and blanks.
    header: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_pulse(cls, pulse: Pulse, phase_sign: int = BRUKER_PHASE_SIGN) -> Self:
        if pulse.peak_hz == 0:
            raise InputError("a pulse without any amplitude cannot be written as a shape")
        return cls(pulse.amplitude_hz / pulse.peak_hz * 100, convert_phase_deg(pulse.phase_deg, phase_sign))

    def to_pulse(self, duration_s: float, peak_hz: float, phase_sign: int = BRUKER_PHASE_SIGN) -> Pulse:
        """``peak_hz`` is the field at 100 %, which SPW sets."""
        step_s = duration_s / len(self.phase_deg)
        return Pulse(self.amplitude_percent / 100 * peak_hz, convert_phase_deg(self.phase_deg, phase_sign), step_s)


def header_text(text: str) -> str:
    """One line of plain ASCII that can start no new key, comment or string."""
    return re.sub(r"[^ -~]|[#$<>]", "_", text)[:200]


def _stock_number(value: float) -> str:
    return f"{value:.6E}".replace("E+", "E")


def shape_text(
    pulse: Pulse,
    title: str,
    bandwidth_hz: float,
    *,
    flip_deg: float = 90.0,
    mode: str = "Excitation",
    kind: str = "Excitation",
    phase_sign: int = BRUKER_PHASE_SIGN,
) -> str:
    """The file for a pulse. INTEGFAC is chosen so that tools which derive power from it get ``pulse.peak_hz``."""
    shape = Shape.from_pulse(pulse, phase_sign)
    now = datetime.now()
    header = {
        "TITLE": header_text(title),
        "JCAMP-DX": "5.00 Bruker JCAMP library",
        "DATA TYPE": "Shape Data",
        "ORIGIN": "spectro-coop",
        "OWNER": "<spectro-coop>",
        "DATE": f"{now:%Y/%m/%d}",
        "TIME": f"{now:%H:%M:%S}",
        "$SHAPE_PARAMETERS": "",
        "MINX": _stock_number(shape.amplitude_percent.min()),
        "MAXX": _stock_number(shape.amplitude_percent.max()),
        "MINY": _stock_number(shape.phase_deg.min()),
        "MAXY": _stock_number(shape.phase_deg.max()),
        "$SHAPE_EXMODE": mode,
        "$SHAPE_TOTROT": _stock_number(flip_deg),
        "$SHAPE_TYPE": kind,
        "$SHAPE_USER_DEF": "",
        "$SHAPE_REPHFAC": "",
        "$SHAPE_BWFAC": _stock_number(bandwidth_hz * pulse.duration_s),
        "$SHAPE_BWFAC50": "",
        "$SHAPE_INTEGFAC": _stock_number(flip_deg / 360 / (pulse.peak_hz * pulse.duration_s)),
        "$SHAPE_MODE": "0" if mode == "Adiabatic" else "1",
        "NPOINTS": str(pulse.steps),
        "XYPOINTS": "(XY..XY)",
    }
    lines = [f"##{key}= {value}" for key, value in header.items()]
    points = zip(shape.amplitude_percent, shape.phase_deg, strict=True)
    lines += [f"{_stock_number(amplitude)}, {_stock_number(phase)}" for amplitude, phase in points]
    return "\n".join([*lines, "##END= ", ""])


def _point(line: str, number: int, source: str, columns: tuple[int, ...]) -> tuple[float, float]:
    line = " ".join(line.replace('"', "").split()).strip(" ,;")
    # Blanks or semicolons between the columns leave the comma free to be a decimal mark.
    cells = re.split(r"\s*;\s*|\s*,\s+|\s+,\s*|\s+", line)
    if len(cells) == 1:
        cells = line.split(",")
    values = [value for value in map(to_number, cells) if value is not None]
    if len(values) != len(cells) or len(values) not in columns:
        raise InputError(f"{source}, line {number}: expected a finite amplitude and phase, found {line[:60]!r}")
    return values[0], values[1] if len(values) > 1 else 0.0


def _sections(text: str, source: str) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """The header, and the numbered data lines."""
    header: dict[str, str] = {}
    data: list[tuple[int, str]] = []
    if text.count("\n") > 3 * MOST_POINTS:
        raise InputError(f"{source}: far more lines than the limit of {MOST_POINTS} points")
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.partition("$$")[0].strip(' \t"')
        if line.upper().startswith("RFVERSION_F"):
            header["RFVERSION_F"] = ""
        elif line.startswith("##"):
            name, _, value = line[2:].partition("=")
            key = re.sub(r"[\s$,;]", "", name).upper()
            header[key] = value.strip().rstrip(",;").strip("<>")
            if key == "END" and "XYPOINTS" in header:
                break
            first_point = value.partition(")")[2]
            if key == "XYPOINTS" and first_point.strip(" \t,;"):
                data.append((number, first_point))
        elif line.strip(",;") and not line.startswith("#") and ("XYPOINTS" in header or "RFVERSION_F" in header):
            data.append((number, line))
        if len(data) > MOST_POINTS:
            raise InputError(f"{source}: more than the limit of {MOST_POINTS} points")
    return header, data


def parse_shape(text: str, source: str) -> Shape:
    header, data = _sections(text, source)
    if not data:
        cause = "a gradient shape, with one column" if "XYDATA" in header else "no points after ##XYPOINTS"
        raise InputError(f"{source}: not an RF shape file: {cause}")
    stated = to_number(header.get("NPOINTS", ""))
    if stated is not None and stated != len(data):
        raise InputError(f"{source}: NPOINTS says {stated:g}, but there are {len(data)} points; is it cut off?")
    if stated is None and "END" not in header and "RFVERSION_F" not in header:
        raise InputError(f"{source}: has neither NPOINTS nor ##END, so it may be cut off")
    columns = (1, 2) if "RFVERSION_F" in header else (2,)
    amplitude, phase_deg = np.array([_point(line, number, source, columns) for number, line in data]).T
    if max(np.abs(amplitude).max(), np.abs(phase_deg).max()) > 1e7:
        raise InputError(f"{source}: holds values beyond 1e7, which are neither percent nor degrees")
    phase_deg, amplitude = phase_deg + 180 * (amplitude < 0), np.abs(amplitude)
    if amplitude.max() > 100.001:
        _log.warning("%s: amplitudes reach %g, so they are not percent; scaled to 100", source, amplitude.max())
        amplitude = amplitude / amplitude.max() * 100
    return Shape(np.minimum(amplitude, 100), phase_deg, header)


def read_shape(path: PathText) -> Shape:
    return parse_shape(read_text(path), str(path))
