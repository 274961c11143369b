import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spectro_coop.errors import InputError
from spectro_coop.hardware import power
from spectro_coop.hardware.profile_files import (
    changed_profile,
    commented_profile_text,
    load_profile,
    parse_profile,
    profile_text,
    shipped_profiles,
    updated_profile_text,
)
from tests.support.designs import PROFILE

FULL = (
    PROFILE + '\n[timing]\nstep = "0.5 µs"\n\n[probe]\nloaded_q = 1000  # from the data sheet\ndetuning = "-40 kHz"\n'
)


@pytest.mark.parametrize("name", shipped_profiles())
def test_shipped_profiles_are_valid_placeholders(name):
    profile = load_profile(name)
    assert (profile.name, profile.rf.placeholder_power) == (name, True)
    assert profile.decoupling is None or profile.decoupling.placeholder_power
    assert power.power_ratio(profile.rf.max_amplitude_hz, profile.rf.hard_90_s) <= 1 + 1e-12
    assert parse_profile(profile_text(profile), "") == profile


def test_loaded_q_becomes_a_time_constant():
    probe = parse_profile(FULL.replace("321.2", "151"), "").chain.probe
    assert (probe.time_constant_s, probe.detuning_hz) == (pytest.approx(2109e-9, rel=1e-3), -40e3)


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-16"),
        ("\n", "\r", "cp1252"),
        ("µ", "μ", "utf-8-sig"),
        ("0.5 µs", "0,5 US", "utf-8"),
        ("[rf]\nmax_amplitude", "[RF]\n\nMax_Amplitude", "utf-8"),
        ('"13C"', '"c13"', "utf-8"),
        ("format = 1", 'format = "1"', "utf-8"),
        ("[0.95, 1.05]", "[0,95; 1,05]", "utf-8"),
        ("= 1000 ", "= 1000,0 ", "utf-8"),
        ('"25 us"', "“25 us”", "cp1252"),
        ("format = 1", "My probe, December\nformat = 1", "utf-8"),
    ],
)
def test_saved_forms_give_the_same_profile(tmp_path, old, new, encoding):
    (tmp_path / "p.toml").write_bytes(FULL.replace(old, new).encode(encoding))
    assert load_profile(tmp_path / "p.toml") == parse_profile(FULL, "")
    assert "from the data sheet" in updated_profile_text(profile_text(tmp_path / "p.toml"), {"rf.gain": 0.9}, "a test")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("max_amplitude", "max_amplitde", "did you mean 'max_amplitude'"),
        ("[probe]", "[prob]", "did you mean 'probe'"),
        ("detuning", "gain = 0.9\ndetuning", "it belongs in [rf]"),
        ("loaded_q", "loded_q", "did you mean 'loaded_q'"),
        ('"10 kHz"', "10000", "needs a unit"),
        ('"10 kHz"', '"10 GHz"', "nearest valid value"),
        ('"10 kHz"', '"-10 kHz"', "nearest valid value"),
        ('"100 W"', '"100 kW"', "nearest valid value"),
        ("0.95", "nan", "not a finite number"),
        ("1000 ", "inf ", "not a finite number"),
        ("0.95, 1.05", "1.05, 0.95", "lower end first"),
        ("0.5 µs", "0.51 µs", "nearest valid value is 512.5 ns"),
        ("detuning", 'time_constant = "1 us"\ndetuning', "exactly one"),
        ("format = 1", "format = 2\nnovelty = 1", "newer spectro-coop"),
        ("[rf]", "[rf", "line 6"),
        ("format = 1", 'format = 1\nmax_power "5 W"', "line 2"),
    ],
)
def test_bad_profiles_name_the_cause(old, new, cause):
    with pytest.raises(InputError, match=cause.replace("[", r"\[")):
        parse_profile(FULL.replace(old, new), "p.toml")


@given(st.integers(0, len(FULL)), st.integers(0, 12), st.text('0123456789.,;e-"[]{}=#\n aµ', max_size=6))
def test_damage_gives_a_usable_profile_or_a_message(position, length, insert):
    with contextlib.suppress(InputError):
        chain = parse_profile(FULL[:position] + insert + FULL[position + length :], "").chain
        assert math.isfinite(abs(chain.taps(0.5e-6).sum()))


def test_updates_keep_comments_and_name_their_origin():
    changes = {"probe.loaded_q": None, "probe.time_constant": "2 us", "name": "new", "limits.max_points": 500}
    changed = changed_profile(parse_profile(FULL, ""), changes, "")
    text = commented_profile_text(changed, FULL, "a sweep\n[rf]")
    assert parse_profile(text, "") == changed
    assert "the one in room 2" in text and "from the data sheet" in text
    assert 'time_constant = "2 us" # [from a sweep [rf]]' in text
