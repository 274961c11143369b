"""The kernel with T1 and T2, for which the torque shortcut does not hold.

A step is half its relaxation, the rotation, and the other half. ``decay`` holds, for each step, the
factors on the transverse and the longitudinal part over half a repeat; ``rest`` is the Mz that z tends to.
"""

import numpy as np

from spectro_coop.core.arrays import Complexes, Floats
from spectro_coop.core.jit import compiled, internal
from spectro_coop.core.kernel import coefficients


@internal
def _turn(vx: float, vy: float, vz: float, x: float, y: float, z: float) -> tuple[float, float, float]:
    a, b, _c = coefficients(vx * vx + vy * vy + vz * vz)
    px, py, pz = vy * z - vz * y, vz * x - vx * z, vx * y - vy * x
    return (
        x + a * px + b * (vy * pz - vz * py),
        y + a * py + b * (vz * px - vx * pz),
        z + a * pz + b * (vx * py - vy * px),
    )


@compiled
def rotate_relaxing(
    field: Complexes,
    precession: Floats,
    scales: Floats,
    repeats: int,
    decay: Floats,
    rest: float,
    vectors: Floats,
) -> None:
    """As ``kernel.rotate``."""
    for step in range(len(field)):
        ux, uy, across, along = field[step].real, field[step].imag, decay[step, 0], decay[step, 1]
        for _ in range(repeats):
            for j in range(len(scales)):
                x, y, z = (
                    across * vectors[0, j],
                    across * vectors[1, j],
                    rest + along * (vectors[2, j] - rest),
                )
                x, y, z = _turn(scales[j] * ux, scales[j] * uy, precession[j], x, y, z)
                vectors[0, j], vectors[1, j], vectors[2, j] = (
                    across * x,
                    across * y,
                    rest + along * (z - rest),
                )


@compiled
def pull_back_relaxing(
    field: Complexes,
    precession: Floats,
    scales: Floats,
    repeats: int,
    decay: Floats,
    rest: float,
    initial: Floats,
    costates: Floats,
    gradient: Complexes,
) -> None:
    """As ``kernel.pull_back``, from the initial vectors and ∂Φ/∂M at the end. Stores one member's path."""
    for step in range(len(field)):
        gradient[step] = 0
    path = np.empty((len(field) * repeats, 3))
    for j in range(len(scales)):
        x, y, z, vz = initial[0, j], initial[1, j], initial[2, j], precession[j]
        for point in range(len(path)):
            step = point // repeats
            vx, vy = scales[j] * field[step].real, scales[j] * field[step].imag
            across, along = decay[step, 0], decay[step, 1]
            x, y, z = _turn(vx, vy, vz, across * x, across * y, rest + along * (z - rest))
            path[point, 0], path[point, 1], path[point, 2] = x, y, z
            x, y, z = across * x, across * y, rest + along * (z - rest)
        lx, ly, lz = costates[0, j], costates[1, j], costates[2, j]
        for point in range(len(path) - 1, -1, -1):
            step = point // repeats
            vx, vy = scales[j] * field[step].real, scales[j] * field[step].imag
            across, along = decay[step, 0], decay[step, 1]
            lx, ly, lz = across * lx, across * ly, along * lz
            x, y, z = path[point, 0], path[point, 1], path[point, 2]
            tx, ty, tz = y * lz - z * ly, z * lx - x * lz, x * ly - y * lx
            _a, b, c = coefficients(vx * vx + vy * vy + vz * vz)
            px, py, pz = vy * tz - vz * ty, vz * tx - vx * tz, vx * ty - vy * tx
            along_x, along_y = tx - b * px + c * (vy * pz - vz * py), ty - b * py + c * (vz * px - vx * pz)
            gradient[step] += complex(scales[j] * along_x, scales[j] * along_y)
            lx, ly, lz = _turn(-vx, -vy, -vz, lx, ly, lz)
            lx, ly, lz = across * lx, across * ly, along * lz
