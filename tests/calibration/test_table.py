"""Calibration tables as people save them."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectro_coop.errors import InputError
from spectro_coop.measure.calibration.table import parse_table, read_table

CLEAN = "offset_hz,phase_error_deg,amplitude\n-12000.5,1.25,0.98\n300,-0.5,\n"


def values(measurement):
    return [(point.offset_hz, point.phase_error_deg, point.amplitude) for point in measurement.points]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("# " + CLEAN.replace(",", " ") + "# the end\n").encode(),
        CLEAN.upper().replace("\n", "\r").encode(),
        ("Sonde à 25 °C\r\n\r\n" + CLEAN.replace(",", ";").replace(".", ",") + ";;\r\n").encode("cp1252"),
        "Amplitude,Offset (Hz),Phase error (°),note\n0.98,-12000.5,1.25,C1\n,300,−0.5,\n".encode(),
        b"offset_hz,phase_error_deg,amplitude,flag\n-12000.5,1.25,0.98,\n7,80,0.1,overlap\n300,-0.5,,\n",
    ],
)
def test_saved_forms_give_the_same_points(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(content)
    assert values(read_table(tmp_path / "table.csv")) == [(-12000.5, 1.25, 0.98), (300, -0.5, None)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("offset_khz,phase_error_deg\n1,2\n", "offset_hz is missing"),
        (CLEAN.replace("amplitude", "amplitud"), "did you mean 'amplitude'"),
        (CLEAN.replace("1.25", "nan"), "line 2: phase_error_deg"),
        (CLEAN.replace("0.98", "98"), "line 2: amplitude"),
        (CLEAN.replace(".", ","), "semicolons"),
        ("offset_hz;phase_error_deg\n12,000;1\n", "decimals or thousands"),
        ("offset_hz;phase_error_deg\n12.000;1,5\n", "decimals or thousands"),
        (CLEAN.replace("300", "#DIV/0!"), "line 3: offset_hz"),
        (CLEAN.replace("amplitude", "carrier_shift_khz"), "did you mean 'carrier_shift_hz'"),
        ("offset_hz,phase_error_deg" + ",note" * 200, "limit of 200 columns"),
        (CLEAN + "1,2,1\n" * 2000, "limit of 2000 rows"),
        ("1,2\n3,4\n", "no header"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text, "table.csv")


@given(st.lists(st.tuples(st.floats(-1e5, 1e5), st.floats(-180, 180), st.floats(0, 1)), min_size=1), st.booleans())
def test_written_numbers_come_back(rows, continental):
    text = "offset_hz,phase_error_deg,amplitude\n" + "".join(f"{a:.17e},{b!r},{c!r}\n" for a, b, c in rows)
    assert values(parse_table(text.replace(",", ";").replace(".", ",") if continental else text, "table")) == rows


@given(st.integers(0, len(CLEAN)), st.text(',;"\n\t.-e9x #\0', max_size=6))
def test_damage_gives_a_message_or_sane_points(position, inserted):
    with suppress(InputError):
        points = parse_table(CLEAN[:position] + inserted + CLEAN[position:], "table").points
        assert all(abs(point.phase_error_deg) <= 360 and abs(point.offset_hz) <= 5e6 for point in points)
