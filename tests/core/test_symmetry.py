"""Every row of Braun & Glaser's Tables 1 and 2, on random pulses, against the density-matrix model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spectro_coop.core.ensemble import Ensemble
from spectro_coop.core.euler import euler_angles
from spectro_coop.core.pulse import Pulse
from spectro_coop.core.response import pair_response
from spectro_coop.core.symmetry import SYMMETRIES
from spectro_coop.errors import InputError
from tests.support import spin_model

OFFSETS_HZ = np.linspace(-35e3, 35e3, 71)
STEP_S = 4e-6
few = settings(max_examples=15)
pulses = st.lists(st.tuples(st.floats(0, 10e3), st.floats(0, 360)), min_size=1, max_size=20).map(
    lambda steps: Pulse(*np.array(steps).T, STEP_S)
)


def mirrored(values):
    """At −ω."""
    return values[::-1]


# Amplitude and phase of S′, then its (γ, β, α) from those of S.
TABLE_1 = {
    "same": (lambda u, xi: (u, xi), lambda g, b, a: (g, b, a)),
    "ps": (lambda u, xi: (u, xi + 180), lambda g, b, a: (g, -b, a)),
    "ip": (lambda u, xi: (u, -xi), lambda g, b, a: (-mirrored(g), -mirrored(b), -mirrored(a))),
    "tr": (lambda u, xi: (u[::-1], xi[::-1]), lambda g, b, a: (-mirrored(a), mirrored(b), -mirrored(g))),
    "tr_ps": (lambda u, xi: (u[::-1], xi[::-1] + 180), lambda g, b, a: (-mirrored(a), -mirrored(b), -mirrored(g))),
    "tr_ip": (lambda u, xi: (u[::-1], -xi[::-1]), lambda g, b, a: (a, -b, g)),
}
# δ/T from (Rα, Rγ); what the Ramsey condition sets to zero, from the nonlinear parts of (α, γ); and s_R.
TABLE_2 = {
    "same": (lambda a, g: a + g, lambda a, g: a + g, -1),
    "ps": (lambda a, g: a + g, lambda a, g: a + g, 1),
    "ip": (lambda a, g: a + g, lambda a, g: a - mirrored(g), 1),
    "tr": (lambda a, g: 2 * a, lambda a, g: a - mirrored(a), -1),
    "tr_ps": (lambda a, g: 2 * a, lambda a, g: a - mirrored(a), 1),
    "tr_ip": (lambda a, g: 2 * a, lambda a, g: 2 * a, 1),
}


def unitaries(pulse, scale=1.0):
    return spin_model.fast_propagators(pulse.field_hz, pulse.step_s, OFFSETS_HZ, [scale])[0]


def turn(axis, angle_deg):
    half = np.radians(angle_deg)[:, None, None] / 2
    return np.cos(half) * np.eye(2) - 2j * np.sin(half) * axis


def from_angles(gamma_deg, beta_deg, alpha_deg):
    return turn(spin_model.IZ, alpha_deg) @ turn(spin_model.IY, beta_deg) @ turn(spin_model.IZ, gamma_deg)


def assert_same_rotation(one, other):
    for axis in (spin_model.IX, spin_model.IZ):
        np.testing.assert_allclose(spin_model.bloch_vector(one, axis), spin_model.bloch_vector(other, axis), atol=1e-9)


def ramsey_mz(first, second, tau_s):
    x, y, _ = spin_model.bloch_vector(first)
    filtered = x[:, None, None] * spin_model.IX + y[:, None, None] * spin_model.IY
    return spin_model.bloch_vector(second @ turn(spin_model.IZ, 360 * OFFSETS_HZ * tau_s), filtered)[2]


def test_the_tables_cover_every_symmetry():
    assert list(SYMMETRIES) == list(TABLE_1) == list(TABLE_2)


@pytest.mark.parametrize("name", TABLE_1)
@few
@given(pulse=pulses, scale=st.floats(0.5, 1.5))
def test_table_1(name, pulse, scale):
    shape, relation = TABLE_1[name]
    partner = SYMMETRIES[name].partner(pulse)
    amplitude_hz, phase_deg = shape(pulse.amplitude_hz, pulse.phase_deg)
    np.testing.assert_allclose(partner.field_hz, amplitude_hz * np.exp(1j * np.radians(phase_deg)), atol=1e-8)
    angles = euler_angles(pulse, OFFSETS_HZ, scale)
    expected = from_angles(*relation(angles.gamma_deg, angles.beta_deg, angles.alpha_deg))
    assert_same_rotation(unitaries(partner, scale), expected)


@pytest.mark.parametrize("name", TABLE_2)
@few
@given(pulse=pulses, tau_s=st.floats(0, 200e-6))
def test_table_2(name, pulse, tau_s):
    slopes, condition, sign = TABLE_2[name]
    symmetry, angles = SYMMETRIES[name], euler_angles(pulse, OFFSETS_HZ)
    alpha, gamma = angles.alpha_parts(), angles.gamma_parts()
    delta_s = slopes(alpha.slope, gamma.slope) * pulse.duration_s
    error_rad = np.radians(condition(alpha.nonlinear_deg, gamma.nonlinear_deg))
    partner_beta_deg = TABLE_1[name][1](angles.gamma_deg, angles.beta_deg, angles.alpha_deg)[1]
    amplitude = np.sin(np.radians(angles.beta_deg)) * np.abs(np.sin(np.radians(partner_beta_deg)))

    pair = symmetry.pair(pulse, OFFSETS_HZ)
    fringes = sign * amplitude * np.cos(2 * np.pi * OFFSETS_HZ * (tau_s + delta_s) + error_rad)
    np.testing.assert_allclose(ramsey_mz(unitaries(pulse), unitaries(pair.second), tau_s), fringes, atol=1e-9)
    assert (pair.sign, pair.delta_s) == (sign, pytest.approx(delta_s, abs=1e-15))
    predicted = amplitude * np.exp(1j * np.radians(symmetry.phase_error_deg(angles)))
    np.testing.assert_allclose(pair_response(pair, Ensemble.at(OFFSETS_HZ)).signal, predicted, atol=1e-9)


@few
@given(pulse=pulses, tau_s=st.floats(0, 200e-6))
def test_the_inverse_in_both_tables(pulse, tau_s):
    angles = euler_angles(pulse, OFFSETS_HZ)
    inverse = from_angles(-angles.alpha_deg, -angles.beta_deg, -angles.gamma_deg)
    assert_same_rotation(inverse @ unitaries(pulse), np.broadcast_to(np.eye(2), inverse.shape))
    fringes = np.sin(np.radians(angles.beta_deg)) ** 2 * np.cos(2 * np.pi * OFFSETS_HZ * tau_s)
    np.testing.assert_allclose(ramsey_mz(unitaries(pulse), inverse, tau_s), fringes, atol=1e-9)


@few
@given(pulse=pulses, slope=st.none() | st.floats(-1, 1))
def test_the_parts_add_up_and_have_their_parity(pulse, slope):
    angles = euler_angles(pulse, OFFSETS_HZ)
    parts = angles.alpha_parts(slope)
    np.testing.assert_allclose(parts.linear_deg + parts.nonlinear_deg, angles.alpha_deg, atol=1e-9)
    np.testing.assert_allclose(parts.symmetric_deg, mirrored(parts.symmetric_deg), atol=1e-9)
    np.testing.assert_allclose(parts.antisymmetric_deg, -mirrored(parts.antisymmetric_deg), atol=1e-9)
    if slope is None:
        assert parts.antisymmetric_deg @ OFFSETS_HZ == pytest.approx(0, abs=1e-4)
    else:
        assert parts.linear_deg[-1] == pytest.approx(360 * 35e3 * slope * pulse.duration_s)


def test_a_hard_pulse_has_the_slope_two_over_pi():
    angles = euler_angles(Pulse.hard_90(25e-6), np.linspace(-100, 100, 5))
    assert angles.beta_deg == pytest.approx(90 - np.degrees((1 - np.pi / 4) * (angles.offsets_hz / 10e3) ** 2))
    assert (angles.alpha_parts().slope, angles.gamma_parts().slope) == pytest.approx((2 / np.pi,) * 2, abs=1e-4)


def test_angles_are_unwrapped_from_the_carrier():
    hard = Pulse.hard_90(1e-6)
    then_wait = Pulse(np.append(hard.amplitude_hz, np.zeros(99)), np.full(100, 90.0), 1e-6)
    parts = euler_angles(then_wait, OFFSETS_HZ).alpha_parts()
    assert parts.slope == pytest.approx((99 + 2 / np.pi) / 100, abs=1e-4)
    assert np.abs(parts.nonlinear_deg).max() < 0.01


@pytest.mark.parametrize(
    ("offsets_hz", "cause"),
    [
        ([], "rising"),
        ([1, -1], "rising"),
        ([-np.inf, np.inf], "finite"),
        ([0], "symmetrically"),
        ([0, 1e3, 2e3], "symmetrically"),
        ([-35e3, 0, 35e3], "10 kHz at most"),
    ],
)
def test_unfit_offsets_are_refused(offsets_hz, cause):
    with pytest.raises(InputError, match=cause):
        euler_angles(Pulse.hard_90(25e-6), offsets_hz).alpha_parts()
