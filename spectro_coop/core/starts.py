"""Random starting shapes."""

import numpy as np

from spectro_coop.core.level import Candidate
from spectro_coop.core.problem import Problem


def random_start(problem: Problem, steps: int, generator: np.random.Generator) -> Candidate:
    """Full amplitude and a smooth phase: a sweep over part of the band, plus slow random waves."""
    times = (np.arange(steps) + 0.5) / steps
    turns = problem.reach_hz * problem.durations_s[0]
    orders = np.arange(1, 4 + int(2 * turns))
    waves = (generator.normal(size=len(orders)) / orders) @ np.cos(np.pi * np.outer(orders, times))
    sweep = 2 * np.pi * turns * generator.uniform(-1.6, 1.6) * (times - 0.5) ** 2
    shape = np.exp(1j * (sweep + generator.uniform(0.1, 2.5) * waves + generator.uniform(0, 2 * np.pi)))
    slope = 0.53 if problem.slope is None else problem.slope
    # The partner of nearly every good pair is S1 reversed and negated; other guesses stall.
    return Candidate((shape, -shape[::-1]) if problem.family == "coop" else (shape,), slope)
