"""CSV in which numbers keep every digit and text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

Cell = str | float | None

# A spreadsheet runs a cell that starts with one of these signs. Some start a new cell at each semicolon.
_FORMULA_START = re.compile(r"""(^|;)(?=[ "]*[=+\-@＝＋－＠])""")


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        one_line = "".join(sign if sign.isprintable() else " " for sign in value)
        return _FORMULA_START.sub(r"\1'", one_line)
    if value is None or not math.isfinite(value):
        return ""
    return str(value).lower()


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """None and NaN give an empty cell. An apostrophe goes before text that looks like a formula."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_cell, row) for row in (columns, *rows))
    return stream.getvalue()
