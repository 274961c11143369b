"""A table of fixed-carrier results that a user typed or exported."""

import difflib
import math
import re

from spectro_coop.errors import InputError
from spectro_coop.formats.text import PathText, read_text, split_table, to_number
from spectro_coop.measure.points import Measurement, Point
from spectro_coop.units import require_range

MOST_ROWS = 2000
MOST_COLUMNS = 200
_RANGES = {
    "offset_hz": (-5e6, 5e6),
    "phase_error_deg": (-360.0, 360.0),
    "amplitude": (0.0, 2.0),
    "phase_uncertainty_deg": (0.0, 180.0),
    "amplitude_uncertainty": (0.0, 2.0),
    "carrier_shift_hz": (-5e6, 5e6),
}
_REQUIRED = ("offset_hz", "phase_error_deg")
# Such as #DIV/0! or #N/A: a lost value, not a comment.
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/?[AV])")


def _column_name(cell: str) -> str:
    """``Offset (Hz)`` is ``offset_hz``."""
    return "_".join(re.findall(r"[a-z]+", cell.lower().replace("°", "deg")))


def _refuse_unclear_columns(names: list[str], where: str) -> None:
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{where}: more than the limit of {MOST_COLUMNS} columns")
    others = [name[:40] for name in names if name not in _RANGES]
    for known in _RANGES:
        if names.count(known) > 1:
            raise InputError(f"{where}: the column {known} is there twice")
        if known in names:
            continue
        # Other columns are the user's own, but a misspelt one must not be dropped unnoticed.
        near = difflib.get_close_matches(known, others, 1, 0.6 if known == "amplitude" else 0.85)
        if known in _REQUIRED:
            raise InputError(f"{where}: the column {known} is missing; found {', '.join(near or names)[:200]}")
        if near:
            raise InputError(f"{where}: unknown column '{near[0]}' (did you mean '{known}'?)")


def _header(rows: list[tuple[int, list[str]]], source: str) -> tuple[int, list[str]]:
    """The first row that names a required column; what stands above it is a title."""
    for index, (number, cells) in enumerate(rows):
        names = [_column_name(cell) for cell in cells]
        if set(names) & set(_REQUIRED):
            _refuse_unclear_columns(names, f"{source}, line {number}")
            return index, names
    raise InputError(f"{source}: no header row with offset_hz and phase_error_deg (and amplitude, if measured)")


def _value(cell: str, name: str, where: str, unclear_marks: str) -> float:
    # No other column is large enough for thousands.
    if name.endswith("_hz") and (match := re.fullmatch(rf"[+−-]?[1-9][0-9]{{0,2}}([{unclear_marks}])[0-9]{{3}}", cell)):
        raise InputError(f"{where}: the '{match[1]}' in {name} {cell} could mark decimals or thousands; leave it out")
    number = to_number(cell)
    if number is None:
        raise InputError(f"{where}: {name} is {cell[:40]!r}, which is not a finite number")
    return require_range(number, *_RANGES[name], f"{where}: {name}")


def _point(cells: dict[str, str], where: str, unclear_marks: str) -> Point:
    values = {
        name: _value(cell, name, where, unclear_marks) for name, cell in cells.items() if name in _RANGES and cell
    }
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
    # numpy.savetxt puts "# " before the header, which would count as a column where blanks separate them.
    rows = split_table(re.sub(r"(?m)^# +(?=[A-Za-z])", "#", text), source)
    header, names = _header(rows, source)
    if len(rows) - header - 1 > MOST_ROWS:
        raise InputError(f"{source}: more than the limit of {MOST_ROWS} rows")
    # 12,000 could always be either, and so could 12.000 among decimal commas.
    numbers = (cell for _, cells in rows[header + 1 :] for cell in cells if to_number(cell) is not None)
    unclear_marks = ",." if any("," in cell for cell in numbers) else ","
    points = []
    for number, cells in rows[header + 1 :]:
        if cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0]):
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{source}, line {number}: more cells than columns; with decimal commas, separate by semicolons"
            )
        named = dict(zip(names, cells, strict=False))
        if not named.get("flag"):
            points.append(_point(named, f"{source}, line {number}", unclear_marks))
    return Measurement("table", tuple(points))


def read_table(path: PathText) -> Measurement:
    return parse_table(read_text(path, 2**21), str(path))
