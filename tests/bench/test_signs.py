"""From one circuit, through each command's profile, to the spins; against the same circuit in the laboratory frame."""

import numpy as np
import pytest

from tests.support.bench_signals import (
    bruker_shape,
    digitised,
    pick_up,
    probe_reflection,
    touchstone,
    trace_csv,
    wandering_field,
)
from tests.support.spin_model import bloch_vector, fast_propagators

# A carrier low enough to follow every period of the spins' precession.
CARRIER_HZ, RATE_HZ = 16e6, 512e6
TIME_CONSTANT_S, DETUNING_HZ = 2e-6, 60e3
STEP_S, PEAK_HZ = 0.5e-6, 15e3
FIELD = wandering_field(40, seed=2)
OFFSETS_HZ = np.linspace(-40e3, 40e3, 5)


def in_the_coil(detuning_hz):
    return pick_up(FIELD, STEP_S, CARRIER_HZ, [(TIME_CONSTANT_S, detuning_hz)], 1e-6, 32e-6, RATE_HZ)


def laboratory_mz(detuning_hz):
    """A linearly polarised field and the whole Larmor frequency: no rotating frame, so no convention for it."""
    calibration = np.hypot(1, 2 * np.pi * detuning_hz * TIME_CONSTANT_S)
    field_hz = 2 * PEAK_HZ * calibration * in_the_coil(detuning_hz)[1]
    return bloch_vector(fast_propagators(field_hz, 1 / RATE_HZ, CARRIER_HZ + OFFSETS_HZ, [1.0]))[2, 0]


@pytest.fixture(scope="module")
def true_mz():
    mz = laboratory_mz(DETUNING_HZ)
    assert np.abs(mz - laboratory_mz(-DETUNING_HZ)).max() > 0.1
    return mz


@pytest.mark.parametrize("route", ["probe", "scope", "impulse response"])
def test_the_measured_profile_predicts_what_the_circuit_does_to_spins(cli, tmp_path, true_mz, route):
    shape, data, profile = tmp_path / "shape", tmp_path / "data", tmp_path / "new.toml"
    shape.write_text(bruker_shape(FIELD), encoding="ascii")
    if route == "probe":
        resonance_hz, frequencies_hz = CARRIER_HZ + DETUNING_HZ, np.linspace(15.5e6, 16.5e6, 101)
        reflection = probe_reflection(frequencies_hz, resonance_hz, np.pi * resonance_hz * TIME_CONSTANT_S)
        data.write_text(touchstone(frequencies_hz, reflection), encoding="ascii")
        command = ["probe", data]
    else:
        times_s, volts = in_the_coil(DETUNING_HZ)
        data.write_text(trace_csv(times_s[::4], digitised(volts[::4], noise=0.01)), encoding="ascii")
        command = ["scope", data, "--shape", shape, "--duration", "20us", *["--impulse-response"] * (route != "scope")]
    run = cli(*command, "--frequency", "16MHz", "--out", profile, "--json")
    assert run.json["detuning_hz"] == pytest.approx(DETUNING_HZ, abs=500)
    assert not run.json["warnings"]

    options = ("--duration", "20us", "--max-amplitude", "15kHz", "--bandwidth", "80kHz", "--json")
    points = cli("simulate", shape, "--profile", profile, *options).json["points"]
    predicted = np.interp(OFFSETS_HZ, [point["offset_hz"] for point in points], [point["mz"] for point in points])
    np.testing.assert_allclose(predicted, true_mz, atol=0.01)
