"""Kernel, chain and response against matrix exponentials and direct integration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from spectro_coop.core.bloch import field_gradient, propagate, rotation_matrices
from spectro_coop.core.chain import Amplifier, MeasuredProbe, Relaxation, RfChain, TunedProbe
from spectro_coop.core.ensemble import Ensemble, RfSpread
from spectro_coop.core.pulse import Pair, Pulse
from spectro_coop.core.quadrature import gauss_spread
from spectro_coop.core.response import excitation, pair_response
from tests.support import spin_model

OFFSETS_HZ = np.linspace(-20e3, 45e3, 7)


def random_pulse(seed, steps=60, step_s=0.5e-6):
    generator = np.random.default_rng(seed)
    return Pulse(generator.uniform(5e3, 1e4, steps), np.cumsum(generator.normal(0, 12, steps)), step_s)


def random_pair():
    return Pair(random_pulse(1), random_pulse(2, 80), 37e-6)


def independent(pair, **hardware):
    fields = pair.first.field_hz, pair.second.field_hz
    return spin_model.pair_signal(*fields, pair.first.step_s, pair.delta_s, OFFSETS_HZ, (0.9, 1.05), **hardware)


def ours(pair, chain, shifts_hz=None):
    return pair_response(pair, Ensemble.at(OFFSETS_HZ, RfSpread.even(0.9, 1.05, 2)), chain, shifts_hz).signal


@given(st.integers(0, 1000), st.floats(-3e5, 3e5), st.floats(0.5, 1.5), st.sampled_from([0.1e-6, 0.5e-6, 2e-6, 40e-6]))
def test_kernel_matches_matrix_exponentials(seed, offset_hz, scale, step_s):
    pulse = random_pulse(seed, 25, step_s)
    unitary = spin_model.propagator(pulse.field_hz, step_s, offset_hz, scale)
    axes = (spin_model.IX, spin_model.IY, spin_model.IZ)
    expected = np.array([spin_model.bloch_vector(unitary, axis) for axis in axes]).T
    found = rotation_matrices(pulse.field_hz, step_s, np.array([offset_hz]), np.array([scale]))[0]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("members", [1, 15, 17, 256, 257, 600])
def test_every_member_is_served_whatever_their_number(members):
    pulse, offsets_hz = random_pulse(3), np.linspace(-5e4, 3e4, members)
    expected = spin_model.bloch_vector(spin_model.fast_propagators(pulse.field_hz, pulse.step_s, offsets_hz, [1.0]))
    np.testing.assert_allclose(excitation(pulse, Ensemble.at(offsets_hz)), expected, rtol=0, atol=1e-9)


def test_rotations_are_right_handed():
    after = excitation(Pulse.hard_90(1e-6), Ensemble.at([0.0]))[:, 0, 0]
    np.testing.assert_allclose(after, [1, 0, 0], atol=1e-9)
    turned = propagate(np.zeros(1, complex), 25e-6, np.array([1e4]), np.ones(1), np.array([[1.0], [0], [0]]))
    np.testing.assert_allclose(turned[:, 0], [0, 1, 0], atol=1e-9)


def test_field_gradient_matches_finite_differences():
    field_hz, offsets_hz = random_pulse(4, 12, 6e-6).field_hz, np.linspace(-4e4, 4e4, 300)
    scales, costates = np.linspace(0.8, 1.2, 300), np.random.default_rng(0).normal(size=(3, 300))
    final = propagate(field_hz, 6e-6, offsets_hz, scales)
    gradient = field_gradient(field_hz, 6e-6, offsets_hz, scales, final, costates)
    for direction in (1, 1j):
        for step, change in enumerate(0.01 * direction * np.eye(12)):
            up, down = (np.sum(costates * propagate(field_hz + d, 6e-6, offsets_hz, scales)) for d in (change, -change))
            assert (up - down) / 0.02 == pytest.approx((gradient[step] / direction).real, abs=1e-9)


@pytest.mark.parametrize("shift_deg", [0.0, 90.0])
def test_response_is_the_ramsey_fringe(shift_deg):
    base, gap_s = random_pair(), 13e-6
    pair = Pair(base.first, base.second.phase_shifted(shift_deg), base.delta_s, -1, shift_deg)
    for offset_hz, signal in zip(OFFSETS_HZ, pair_response(pair, Ensemble.at(OFFSETS_HZ)).signal, strict=True):
        first, second = (spin_model.propagator(p.field_hz, p.step_s, offset_hz) for p in (pair.first, pair.second))
        state = first @ spin_model.IZ @ first.conj().T
        rest = second @ spin_model.propagator([0.0], gap_s, offset_hz)
        mz = spin_model.bloch_vector(rest, state - np.diag(np.diag(state)))[2]
        fringe = -signal * np.exp(1j * (2 * np.pi * offset_hz * (gap_s + pair.delta_s) - np.radians(shift_deg)))
        assert mz == pytest.approx(fringe.real, abs=1e-9)


@pytest.mark.parametrize("moved", [False, True])
@pytest.mark.parametrize(("time_constant_s", "detuning_hz"), [(2e-6, 40e3), (4e-6, -20e3)])
def test_ringing_probe_matches_fine_integration(time_constant_s, detuning_hz, moved):
    chain = RfChain(0.94, 0.4e-6, TunedProbe(time_constant_s, detuning_hz))
    hardware = {"gain": 0.94, "extra_delay_s": 0.4e-6, "time_constant_s": time_constant_s, "detuning_hz": detuning_hz}
    expected = independent(random_pair(), moved_carrier=moved, **hardware)
    assert np.abs(ours(random_pair(), chain, -OFFSETS_HZ * moved) - expected).max() < 3e-4


@pytest.mark.parametrize("moved", [False, True])
def test_sampled_impulse_response_acts_like_its_probe(moved):
    times_s = np.arange(1200) * 20e-9
    weights = np.exp(-(1 / 2e-6 - 2j * np.pi * 3e4) * times_s) * np.where(times_s, 1, 0.5)
    found = ours(random_pair(), RfChain(probe=MeasuredProbe(20e-9, tuple(weights))), -OFFSETS_HZ * moved)
    expected = independent(random_pair(), time_constant_s=2e-6, detuning_hz=3e4, moved_carrier=moved)
    assert np.abs(found - expected).max() < 3e-4


def test_amplifier_acts_before_gain_and_probe():
    pair = random_pair()

    def amplified(pulse):
        return Pulse.from_field(spin_model.amplified(pulse.field_hz, 12e3, 8, sharpness=3), pulse.step_s)

    chain = RfChain(0.9, probe=TunedProbe(2e-6), amplifier=Amplifier(12e3, 3, np.radians(8) / 1e8))
    expected = independent(Pair(amplified(pair.first), amplified(pair.second), 37e-6), gain=0.9, time_constant_s=2e-6)
    assert np.abs(ours(pair, chain) - expected).max() < 3e-4


def test_relaxation_matches_the_bloch_equations():
    pair, t1_s, t2_s = random_pair(), 400e-6, 150e-6

    def evolve(pulse, offset_hz, state, sign=1):
        for ux, uy in zip(
            *(2 * np.pi * sign * part for part in (pulse.field_hz.real, pulse.field_hz.imag)), strict=True
        ):
            w = 2 * np.pi * offset_hz
            rates = [[-1 / t2_s, -w, uy, 0], [w, -1 / t2_s, -ux, 0], [-uy, ux, -1 / t1_s, 1 / t1_s], [0, 0, 0, 0]]
            state = expm(np.array(rates) * pulse.step_s) @ state
        return state

    signals = pair_response(pair, Ensemble.at(OFFSETS_HZ), RfChain(relaxation=Relaxation(t1_s, t2_s))).signal
    for offset_hz, signal in zip(OFFSETS_HZ, signals, strict=True):
        # The phase cycle of S1 is the filter, and removes what recovers during S2.
        plus, minus = (
            evolve(pair.second, offset_hz, evolve(pair.first, offset_hz, np.array([0, 0, 1.0, 1]), sign))[2]
            for sign in (1, -1)
        )
        assert (plus - minus) / 2 == pytest.approx((signal * np.exp(2j * np.pi * offset_hz * 37e-6)).real, abs=2e-5)


def test_quantisation_rounds_to_the_levels_once():
    chain = RfChain(amplitude_bits=3, phase_bits=4)
    pulse = chain.quantise(Pulse(np.array([7000.0, 3400, 600]), np.array([10.0, 12, 359]), 1e-6))
    assert (pulse.amplitude_hz.round(6).tolist(), pulse.phase_deg.tolist()) == ([7000, 3000, 1000], [0, 22.5, 0])
    np.testing.assert_allclose(chain.quantise(pulse).field_hz, pulse.field_hz)


def test_few_scales_keep_the_moments_of_a_skewed_distribution():
    spread = RfSpread((0.7, 0.8, 0.9, 0.95, 1.0, 1.05), (1, 2, 5, 9, 20, 4))
    few = gauss_spread(spread, 3)
    for power in range(6):
        assert few.shares @ np.array(few.scales) ** power == pytest.approx(
            spread.shares @ np.array(spread.scales) ** power
        )
