"""L-BFGS, compiled together with the objective.

An evaluation takes microseconds, so SciPy's optimiser would spend most of the time in Python, and would hold
the interpreter lock that lets starts run side by side.
"""

import numpy as np

from spectro_coop.core.arrays import Floats
from spectro_coop.core.jit import compiled
from spectro_coop.core.objective import Objective, evaluate

_MEMORY = 16
_PATIENCE = 12
_LINE_TRIALS = 20


@compiled
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@compiled
def _combine(result: Floats, first: Floats, factor: float, second: Floats) -> None:
    for index in range(len(result)):
        result[index] = first[index] + factor * second[index]


@compiled
def _add(result: Floats, factor: float, other: Floats) -> None:
    for index in range(len(result)):
        result[index] += factor * other[index]


@compiled
def _newton_step(
    gradient: Floats, moves: Floats, changes: Floats, curvatures: Floats, stored: int, out: Floats
) -> None:
    """The inverse Hessian times the gradient, by the two-loop recursion."""
    for index in range(len(out)):
        out[index] = gradient[index]
    oldest, weights = max(0, stored - _MEMORY), np.empty(_MEMORY)
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % _MEMORY
        weights[slot] = _dot(moves[slot], out) / curvatures[slot]
        _add(out, -weights[slot], changes[slot])
    slot = (stored - 1) % _MEMORY
    scale = curvatures[slot] / _dot(changes[slot], changes[slot]) if stored else 0.3 / (_dot(out, out) + 1e-30) ** 0.5
    for index in range(len(out)):
        out[index] *= scale
    for age in range(oldest, stored):
        slot = age % _MEMORY
        _add(out, weights[slot] - _dot(changes[slot], out) / curvatures[slot], moves[slot])


@compiled
def descend(task: Objective, variables: Floats, iterations: int, tolerance: float, stop: Floats) -> float:
    """Improve ``variables`` in place and return ln(loss).

    Ends early when a dozen iterations gain less than ``tolerance``, or when another thread sets ``stop[0]``.
    """
    size = len(variables)
    gradient, trial, trial_gradient, step = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    moves, changes, curvatures = np.empty((_MEMORY, size)), np.empty((_MEMORY, size)), np.empty(_MEMORY)
    value = earlier = evaluate(task, variables, gradient)
    stored = np.int64(0)
    for iteration in range(1, iterations + 1):
        _newton_step(gradient, moves, changes, curvatures, int(stored), step)
        descent = _dot(gradient, step)
        # A weak Wolfe search: halve the step until it gains, double it while the slope stays steep.
        length, too_short, too_long, trial_value = 1.0, 0.0, np.inf, value
        for _ in range(_LINE_TRIALS):
            _combine(trial, variables, -length, step)
            trial_value = evaluate(task, trial, trial_gradient)
            if not trial_value <= value - 1e-4 * length * descent:
                too_long = length
            elif _dot(trial_gradient, step) > 0.9 * descent:
                too_short = length
            else:
                break
            length = 2 * length if too_long == np.inf else (too_short + too_long) / 2
        if not trial_value < value or stop[0]:
            break
        slot = stored % _MEMORY
        _combine(moves[slot], trial, -1.0, variables)
        _combine(changes[slot], trial_gradient, -1.0, gradient)
        curvatures[slot] = _dot(moves[slot], changes[slot])
        stored = stored + 1 if curvatures[slot] > 0 else np.int64(0)
        for index in range(size):
            variables[index], gradient[index] = trial[index], trial_gradient[index]
        value = trial_value
        if iteration % _PATIENCE == 0:
            if earlier - value < tolerance:
                break
            earlier = value
    return value
