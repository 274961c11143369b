"""Any sequence of pulses, delays and coherence filters on one spin 1/2, forwards and back.

A filter that keeps one sign of coherence order makes the Bloch vector complex. Its real and imaginary
parts then pass through the kernel side by side, as two members.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spectro_coop.core.arrays import Complexes, Floats
from spectro_coop.core.bloch import along_z, field_gradient, propagate
from spectro_coop.core.ensemble import Ensemble
from spectro_coop.core.pulse import Pulse
from spectro_coop.errors import InputError

_Vectors = NDArray[np.inexact]


@dataclass(frozen=True)
class Delay:
    """Free precession. A negative duration takes the evolution hidden in pulses out again."""

    duration_s: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.duration_s):
            raise InputError("a delay needs a finite duration")


@dataclass(frozen=True)
class Filter:
    """Keeps the coherence orders (0,), (1,), (-1,) or (-1, 1).

    As with field gradients, a pathway and its mirror image pass together: +1 then −1 is an echo.
    """

    orders: tuple[int, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.orders, tuple) or sorted(self.orders) not in ([0], [1], [-1], [-1, 1]):
            raise InputError(f"a filter keeps the orders (0,), (1,), (-1,) or (-1, 1), not {self.orders!r}")

    @property
    def signed(self) -> bool:
        return sum(self.orders) != 0

    @property
    def projector(self) -> _Vectors:
        if not self.signed:
            return np.diag([0.0, 0.0, 1.0] if 0 in self.orders else [1.0, 1.0, 0.0])
        twist = 0.5j * self.orders[0]
        return np.array([[0.5, -twist, 0], [twist, 0.5, 0], [0, 0, 0]])


ZQF, SQF, PLUS_ONE, MINUS_ONE = Filter((0,)), Filter((-1, 1)), Filter((1,)), Filter((-1,))


@dataclass(frozen=True)
class Fixed:
    """A pulse that is played but not optimised."""

    pulse: Pulse


Element = Pulse | Fixed | Delay | Filter


def free_pulses(elements: Sequence[Element]) -> list[Pulse]:
    return [element for element in elements if isinstance(element, Pulse)]


class Trajectory:
    """The vectors from +z through a sequence. ``final`` has the shape (3, scales, offsets)."""

    def __init__(self, elements: Sequence[Element], ensemble: Ensemble) -> None:
        for index, element in enumerate(elements):
            if not isinstance(element, Element):
                raise InputError(
                    f"element {index + 1} is a {type(element).__name__}; use Pulse, Fixed, Delay or Filter"
                )
        signed = any(isinstance(element, Filter) and element.signed for element in elements)
        self._elements = tuple(elements)
        self._kind = complex if signed else float
        # Two parts to a member, and also two pathways: the mirror image is the complex conjugate.
        self._parts = 2 if signed else 1
        self._offsets_hz, scales = ensemble.members()
        self._members = np.repeat(self._offsets_hz, self._parts), np.repeat(scales, self._parts)
        self._states: list[_Vectors] = [along_z(len(scales)).astype(self._kind)]
        for element in elements:
            self._states.append(self._carry(element, self._states[-1], backward=False))
        self.final: Floats = self._parts * self._states[-1].real.astype(float).reshape(3, *ensemble.shape)

    def gradients(self, costates: Floats) -> list[Complexes]:
        """∂Φ/∂ux + i·∂Φ/∂uy per Hz for each free pulse, given ∂Φ/∂``final``."""
        carried: _Vectors = np.array(self._parts * costates.reshape(3, -1), dtype=self._kind, order="C")
        gradients = []
        for index, element in reversed(list(enumerate(self._elements))):
            if isinstance(element, Pulse):
                ends = self._states[index + 1].view(float), carried.view(float)
                gradients.append(field_gradient(element.field_hz, element.step_s, *self._members, *ends))
            if index:
                carried = self._carry(element, carried, backward=True)
        return gradients[::-1]

    def _carry(self, element: Element, vectors: _Vectors, backward: bool) -> _Vectors:
        if isinstance(element, Filter):
            return element.projector @ vectors
        if isinstance(element, Delay):
            angle = 2 * np.pi * self._offsets_hz * (-element.duration_s if backward else element.duration_s)
            (x, y, z), cosine, sine = vectors, np.cos(angle), np.sin(angle)
            return np.stack([cosine * x - sine * y, sine * x + cosine * y, z])
        pulse = element.pulse if isinstance(element, Fixed) else element
        turned = propagate(pulse.field_hz, pulse.step_s, *self._members, vectors.view(float), backward=backward)
        return turned.view(self._kind)
