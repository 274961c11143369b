import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectro_coop.core.pulse import Pulse
from spectro_coop.errors import InputError
from spectro_coop.formats.shape import parse_shape, read_shape, shape_text

PULSE = Pulse(np.array([2500.0, 10000, 5000]), np.array([10.0, 200, 0]), 25e-6)
TEXT = shape_text(PULSE, "test", 20e3)


def test_written_file_has_percent_and_negated_phases():
    assert TEXT.split("(XY..XY)\n")[1].split("\n")[:2] == ["2.500000E01, 3.500000E02", "1.000000E02, 1.600000E02"]
    assert float(parse_shape(TEXT, "").header["SHAPE_INTEGFAC"]) == pytest.approx(0.25 / (1e4 * 75e-6), rel=1e-6)


def test_header_has_the_keys_of_a_stock_file_in_order(shared_data):
    assert list(parse_shape(TEXT, "").header) == list(read_shape(shared_data / "shapes/Crp60_20_20.10").header)


@given(st.lists(st.tuples(st.floats(1, 1e5), st.floats(-720, 720)), min_size=1, max_size=20), st.text(max_size=30))
def test_any_pulse_and_title_read_back(steps, title):
    pulse = Pulse(*np.array(steps).T, 1e-6)
    shape = parse_shape(shape_text(pulse, title + "\n##NPOINTS= 1\n##END=", 1e3), "")
    back = shape.to_pulse(pulse.duration_s, pulse.peak_hz)
    np.testing.assert_allclose(back.field_hz, pulse.field_hz, atol=2e-6 * pulse.peak_hz)


@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.text("0123456789.,;eE-#$= \n\tnaif", max_size=8))
def test_damage_gives_a_valid_shape_or_a_message(position, length, insert):
    with contextlib.suppress(InputError):
        shape = parse_shape(TEXT[:position] + insert + TEXT[position + length :], "")
        assert np.isfinite(shape.phase_deg).all()
        assert 0 <= shape.amplitude_percent.min() <= shape.amplitude_percent.max() <= 100


def test_every_real_rf_shape_loads(shared_data):
    files = [path for path in (shared_data / "shapes").iterdir() if path.suffix != ".tsv"]
    for path in files:
        if path.name in ("SINE.100", "SMSQ10.100"):
            with pytest.raises(InputError, match="gradient"):
                read_shape(path)
        else:
            assert len(read_shape(path).phase_deg) >= 500
    assert len(files) >= 15


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.lower().replace("\n", "\r\r\n\n").encode("utf-8-sig"),
        lambda text: ("Shape f\u00fcr 13C\n" + text.replace(", ", ";").replace(".", ",")).encode("cp1252"),
        lambda text: text.replace(", ", "\t").replace("\n", "\r").encode(),
    ],
)
def test_saved_forms_read_alike(tmp_path, change):
    (tmp_path / "shape").write_bytes(change(TEXT))
    np.testing.assert_allclose(read_shape(tmp_path / "shape").to_pulse(75e-6, 1e4).field_hz, PULSE.field_hz, atol=1e-6)


def test_old_format_and_amplitudes_in_hertz(caplog):
    shape = parse_shape("RFVERSION_F\n500\n-1000\n", "old")
    assert (shape.amplitude_percent.tolist(), shape.phase_deg.tolist()) == ([50, 100], [0, 180])
    assert "not percent" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.rsplit("\n", 3)[0], "cut off"),
        (TEXT.replace("1.600000E02", "NaN"), "line 25"),
        ("", "no points"),
        pytest.param("\n" * 10**6, "limit", id="blank"),
    ],
)
def test_broken_files_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_shape(text, "shape")
