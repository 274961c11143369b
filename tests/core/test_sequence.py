import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spectro_coop.core.ensemble import Band, Ensemble, RfSpread
from spectro_coop.core.pulse import Pulse
from spectro_coop.core.sequence import MINUS_ONE, PLUS_ONE, SQF, ZQF, Delay, Filter, Fixed, Trajectory
from spectro_coop.core.sequence_quality import deviation, overlap, symmetry_adapted
from spectro_coop.core.sequence_search import optimise_sequence
from spectro_coop.errors import InputError
from tests.support import spin_model

# Off centre and unevenly weighted, so that no wrong sign or weight can hide.
SPINS = Ensemble(np.array([-21e3, 3e3, 17e3, 33e3]), np.array([0.1, 0.2, 0.3, 0.4]), RfSpread((0.9, 1.1), (1, 3)))
ALONG_Z = overlap(lambda offsets_hz: (0, 0, 1))
HARD = Pulse.hard_90(25e-6)
few = settings(max_examples=25)


def random_pulse(seed):
    generator = np.random.default_rng(seed)
    steps = generator.integers(2, 9)
    return Pulse(generator.uniform(2e3, 10e3, steps), generator.uniform(0, 360, steps), generator.uniform(2e-6, 9e-6))


pulses = st.integers(0, 10**6).map(random_pulse)
delays = st.floats(-1e-4, 1e-4).map(Delay)
filters = st.sampled_from([ZQF, SQF, PLUS_ONE, MINUS_ONE])
blocks = st.tuples(pulses | pulses.map(Fixed), delays, filters)
sequences = st.tuples(st.lists(blocks, max_size=3), pulses).map(lambda drawn: [*sum(drawn[0], ()), drawn[1]])


def spiral(offsets_hz):
    return 0.6 * np.cos(offsets_hz / 1e4), 0.6 * np.sin(offsets_hz / 1e4), 0.8


def model_state(elements, offset_hz, scale, mirror=1):
    """The density matrix; element [0, 1] has coherence order +1."""
    state = spin_model.IZ.astype(complex)
    for element in elements:
        if isinstance(element, Filter):
            state = state * np.isin(mirror * np.array([[0, 1], [-1, 0]]), element.orders)
            continue
        if isinstance(element, Delay):
            unitary = spin_model.propagator([0], element.duration_s, offset_hz)
        else:
            pulse = getattr(element, "pulse", element)
            unitary = spin_model.propagator(pulse.field_hz, pulse.step_s, offset_hz, scale)
        state = unitary @ state @ unitary.conj().T
    return state


def model_final(elements):
    mirrors = (1, -1) if {PLUS_ONE, MINUS_ONE} & set(elements) else (1,)
    states = [
        [sum(model_state(elements, offset_hz, scale, mirror) for mirror in mirrors) for offset_hz in SPINS.offsets_hz]
        for scale in SPINS.spread.scales
    ]
    return spin_model.bloch_vector(np.eye(2), np.array(states))


@few
@given(elements=sequences)
def test_any_sequence_and_its_qualities_agree_with_density_matrices(elements):
    expected = model_final(elements)
    wanted = np.array(np.broadcast_arrays(*spiral(SPINS.offsets_hz)))[:, None]
    np.testing.assert_allclose(Trajectory(elements, SPINS).final, expected, atol=1e-9)
    assert overlap(spiral)(elements, SPINS).quality == pytest.approx(np.sum(SPINS.shares * expected * wanted), abs=1e-9)
    miss = np.sum(SPINS.shares * (expected - wanted) ** 2)
    assert deviation(spiral)(elements, SPINS).quality == pytest.approx(1 - miss, abs=1e-9)


def test_signed_filters_select_what_a_pair_of_field_gradients_does():
    first, second, third = map(random_pulse, range(3))
    selected = Trajectory([first, PLUS_ONE, second, ZQF, third, MINUS_ONE], SPINS).final
    for column, offset_hz in enumerate(SPINS.offsets_hz):
        # Five slices of the sample, each turned by its own angle, once before storage and once after it.
        turns = [Delay(position / 5 / offset_hz) for position in range(5)]
        slices = [model_state([first, turn, second, ZQF, third, turn, SQF], offset_hz, 0.9) for turn in turns]
        mean = spin_model.bloch_vector(np.eye(2), np.mean(slices, axis=0))
        np.testing.assert_allclose(selected[:, 0, column], mean, atol=1e-9)


@pytest.mark.parametrize("factor", [deviation(spiral), overlap(spiral)], ids=["a", "b"])
@few
@given(elements=sequences, seed=st.integers(0, 99))
def test_gradients_equal_finite_differences(factor, elements, seed):
    generator = np.random.default_rng(seed)
    places = [index for index, element in enumerate(elements) if isinstance(element, Pulse)]
    for place, gradient in zip(places, factor(elements, SPINS).gradients, strict=True):
        pulse = elements[place]
        nudge_hz = generator.normal(size=(pulse.steps, 2)) @ [0.1, 0.1j]
        moved = (Pulse.from_field(pulse.field_hz + way * nudge_hz, pulse.step_s) for way in (1, -1))
        up, down = (factor([*elements[:place], one, *elements[place + 1 :]], SPINS).quality for one in moved)
        assert np.vdot(gradient, nudge_hz).real == pytest.approx((up - down) / 2, rel=1e-6, abs=1e-14)


@few
@given(first=pulses, second=pulses, delta_s=st.just(0.0) | st.floats(-1e-4, 1e-4))
def test_filter_based_and_symmetry_adapted_gradients_are_equal(first, second, delta_s):
    filtered = ALONG_Z([first, SQF, Delay(-delta_s), second, ZQF], SPINS)
    adapted = symmetry_adapted(delta_s)([first, second], SPINS)
    assert adapted.quality == pytest.approx(filtered.quality, abs=1e-11)
    for one, other in zip(filtered.gradients, adapted.gradients, strict=True):
        assert np.abs(one).max() > 1e-9
        np.testing.assert_allclose(one, other, rtol=0, atol=1e-9 * np.abs(one).max())


def test_the_search_finds_the_papers_ramsey_pair():
    grid = Ensemble.even([Band(-35e3, 35e3)], RfSpread.even(0.95, 1.05, 3), 71)
    blank = Pulse(np.full(30, 10e3), np.zeros(30), 2.5e-6)
    found = optimise_sequence([blank, SQF, Delay(-79.5e-6), blank, ZQF], ALONG_Z, grid, 10e3, starts=24)
    fields = (pulse.field_hz for pulse in found.pulses)
    signal = spin_model.pair_signal(*fields, 2.5e-6, 79.5e-6, grid.offsets_hz, grid.spread.scales)
    assert signal.real.mean() == pytest.approx(found.quality, abs=1e-9)
    assert found.quality > 0.995
    assert max(pulse.peak_hz for pulse in found.pulses) <= 10e3


def test_the_search_keeps_fixed_pulses_and_frees_amplitudes():
    fixed, start = Fixed(Pulse(np.array([1e3]), np.array([90.0]), 125e-6)), Pulse.hard_90(50e-6, 70.0)
    found = optimise_sequence([fixed, start], deviation(lambda offsets_hz: (1, 0, 0)), Ensemble.at([0]), 10e3)
    assert found.elements[0] is fixed
    assert found.pulses[0].field_hz == pytest.approx([2500j], abs=0.1)


@pytest.mark.slow
def test_the_example_echo_beats_separate_pulses():
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "stimulated_echo.py")
    flip_angles_alone = np.mean(np.sin(np.pi / 2 * np.linspace(0.95, 1.05, 11)) ** 3)
    assert example["echo_height"]([Pulse.hard_90(1e-8)] * 3) == pytest.approx(flip_angles_alone, abs=1e-5)
    *others, together = example["compare"](starts=6, slopes=[0.6]).values()
    assert others == sorted(others)
    assert 0.75 < others[-1] < together - 0.03


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Filter((2,)), "keeps the orders"),
        (lambda: Filter(1), "keeps the orders"),
        (lambda: Delay(np.nan), "finite duration"),
        (lambda: Trajectory([HARD, 1e-3], SPINS), "element 2 is a float"),
        (lambda: overlap(np.cos)([HARD], SPINS), "must return"),
        (lambda: overlap(np.cos)([HARD], Ensemble.at([0, 1, 2])), "must return"),
        (lambda: overlap(lambda offsets_hz: 1)([HARD], SPINS), "must return"),
        (lambda: overlap(lambda offsets_hz: (1j, 0, 0))([HARD], SPINS), "must return"),
        (lambda: overlap(lambda offsets_hz: (np.nan, 0, 0))([HARD], SPINS), "must return"),
        (lambda: symmetry_adapted()([HARD, Delay(1e-6), HARD], SPINS), "two pulses and nothing else"),
        (lambda: optimise_sequence([Fixed(HARD)], ALONG_Z, SPINS, 10e3), "no free pulse"),
        (lambda: optimise_sequence([HARD], ALONG_Z, SPINS, 5e3), "above max_amplitude_hz"),
        (lambda: optimise_sequence([HARD], ALONG_Z, SPINS, 10e3, starts=0), "above zero"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
