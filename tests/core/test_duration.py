"""The choice of length, on made-up curves of quality against steps."""

import pytest

from spectro_coop.core.duration import Attempt, Target, comfortable_pair, shortest_pair
from spectro_coop.core.pulse import Pair


def curve(plateau, tried):
    def attempt_at(steps):
        tried.append(steps)
        return Attempt(Pair.hard(1e-5, steps), 1 - max(0.5 * 0.975**steps, plateau * (200 / steps) ** 0.3), 0.0)

    return attempt_at


def test_shortest_pair_is_the_first_that_meets_the_target():
    assert shortest_pair(curve(0.001, []), Target(0.99, None), 400, 2, 900).pair.first.steps == 155


@pytest.mark.parametrize(("plateau", "met"), [(0.002, True), (0.0032, True), (0.005, False)])
def test_a_plateau_is_not_chased_to_the_longest_pulse(plateau, met):
    tried = []
    best = comfortable_pair(curve(plateau, tried), Target(0.997, None), 150, 900)
    assert (best.quality >= 0.997) == met
    assert best.pair.first.steps < 280
    assert max(tried) < 450
