"""A table of fixed-carrier results that a user typed or exported."""

import math
import re

from spectro_coop.errors import InputError, hint
from spectro_coop.formats.text import PathText, read_text, split_table, to_number
from spectro_coop.measure.points import Measurement, Point
from spectro_coop.units import require_range

MOST_ROWS = 2000
_RANGES = {
    "offset_hz": (-5e6, 5e6),
    "phase_error_deg": (-360.0, 360.0),
    "amplitude": (0.0, 2.0),
    "phase_uncertainty_deg": (0.0, 180.0),
    "amplitude_uncertainty": (0.0, 2.0),
    "carrier_shift_hz": (-5e6, 5e6),
}
_REQUIRED = ("offset_hz", "phase_error_deg")


def _column_name(cell: str) -> str:
    """``Offset (Hz)`` is ``offset_hz``."""
    return "_".join(re.findall(r"[a-z]+", cell.lower().replace("°", "deg")))


def _header(rows: list[tuple[int, list[str]]], source: str) -> tuple[int, list[str]]:
    """The first row that names a required column; what stands above it is a title."""
    for index, (number, cells) in enumerate(rows):
        names = [_column_name(cell) for cell in cells]
        if not set(names) & set(_REQUIRED):
            continue
        for name in _REQUIRED:
            if name not in names:
                raise InputError(
                    f"{source}, line {number}: the column {name} is missing; found {', '.join(cells)[:200]}"
                )
        for name in names:
            if name in _RANGES and names.count(name) > 1:
                raise InputError(f"{source}, line {number}: the column {name} is there twice")
            # Other columns are the user's own, but a misspelt amplitude must not be dropped unnoticed.
            if name not in _RANGES and "amplitude" not in names and hint(name, ["amplitude"]).startswith("did"):
                raise InputError(f"{source}, line {number}: unknown column '{name}' ({hint(name, _RANGES)})")
        return index, names
    raise InputError(f"{source}: no header row with offset_hz and phase_error_deg (and amplitude, if measured)")


def _value(cell: str, name: str, where: str) -> float:
    # 12,000 could be either; no other column is large enough for thousands.
    if name.endswith("_hz") and re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", cell):
        raise InputError(f"{where}: the comma in {name} {cell} could mark decimals or thousands; leave it out")
    number = to_number(cell)
    if number is None:
        raise InputError(f"{where}: {name} is {cell[:40]!r}, which is not a finite number")
    return require_range(number, *_RANGES[name], f"{where}: {name}")


def _point(cells: dict[str, str], where: str) -> Point:
    values = {name: _value(cell, name, where) for name, cell in cells.items() if name in _RANGES and cell}
    for name in _REQUIRED:
        if name not in values:
            raise InputError(f"{where}: {name} is empty")
    return Point(
        offset_hz=values["offset_hz"],
        phase_error_deg=values["phase_error_deg"],
        # The fit estimates an uncertainty that is not stated.
        phase_uncertainty_deg=values.get("phase_uncertainty_deg", math.nan),
        amplitude=values.get("amplitude"),
        amplitude_uncertainty=values.get("amplitude_uncertainty"),
        carrier_shift_hz=values.get("carrier_shift_hz", 0.0),
    )


def parse_table(text: str, source: str) -> Measurement:
    """Rows with text in a ``flag`` column, and lines that start with #, are passed over."""
    rows = split_table(text, source)
    header, names = _header(rows, source)
    if len(rows) - header - 1 > MOST_ROWS:
        raise InputError(f"{source}: more than the limit of {MOST_ROWS} rows")
    points = []
    for number, cells in rows[header + 1 :]:
        if cells[0].startswith("#"):
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{source}, line {number}: more cells than columns; with decimal commas, separate by semicolons"
            )
        named = dict(zip(names, cells, strict=False))
        if not named.get("flag"):
            points.append(_point(named, f"{source}, line {number}"))
    return Measurement("table", tuple(points))


def read_table(path: PathText) -> Measurement:
    return parse_table(read_text(path, 2**21), str(path))
