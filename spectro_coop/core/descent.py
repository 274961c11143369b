"""L-BFGS, compiled together with the objective.

An evaluation takes microseconds, so SciPy's optimiser would spend most of the time in Python, and would hold
the interpreter lock that lets starts run side by side.
"""

import numpy as np

from spectro_coop.core.arrays import Floats
from spectro_coop.core.jit import compiled, internal
from spectro_coop.core.objective import Objective, evaluate

_MEMORY = 16
_PATIENCE = 12
_LINE_TRIALS = 20


@internal
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@internal
def _combine(result: Floats, first: Floats, factor: float, second: Floats) -> None:
    for index in range(len(result)):
        result[index] = first[index] + factor * second[index]


@internal
def _copy(result: Floats, source: Floats) -> None:
    for index in range(len(result)):
        result[index] = source[index]


@internal
def _add(result: Floats, factor: float, other: Floats) -> None:
    for index in range(len(result)):
        result[index] += factor * other[index]


@internal
def _newton_step(
    gradient: Floats, moves: Floats, changes: Floats, curvatures: Floats, stored: int, out: Floats
) -> None:
    """The inverse Hessian times the gradient, by the two-loop recursion."""
    _copy(out, gradient)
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
    gradient, trial, trial_gradient, step = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    moves, changes, curvatures = np.empty((_MEMORY, size)), np.empty((_MEMORY, size)), np.empty(_MEMORY)
    # Iteration 0 takes no step and only evaluates the start: a second call of ``evaluate`` would compile twice.
    value = earlier = np.inf
    stored, descent = 0, 0.0
    for iteration in range(iterations + 1):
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
        stored = stored + 1 if curvatures[slot] > 0 else 0
        _copy(variables, trial)
        _copy(gradient, trial_gradient)
        value = trial_value
        if iteration % _PATIENCE == 0:
            if earlier - value < tolerance:
                break
            earlier = value
        _newton_step(gradient, moves, changes, curvatures, stored, step)
        descent = _dot(gradient, step)
    return value
