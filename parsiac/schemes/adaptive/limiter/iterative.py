"""Iterative flux correction, for diffusion and for tracers (Schär and Smolarkiewicz, J. Comput.
Phys. 128, 1996).

A pass lets through what keeps each node in bounds, whatever its other face does. That is too little
for a node that passes on more than it could hold, so the next pass offers it the rest.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

from parsiac.machine.arithmetic import greatest_lane, is_finite, maximum, minimum, total, where
from parsiac.machine.control import Variable, span, when
from parsiac.machine.fields import Field, Fields
from parsiac.machine.lines import Layout, Lines, each_node, is_valid
from parsiac.machine.values import Index, Mask, Real
from parsiac.schemes.adaptive.operators.line import Line

# Each reaches one node further. With under 8, a dye falls behind the contact that it marks.
PASSES = 10

# (node, its change so far, a further one): the largest coefficient of that which keeps the node
# within a convex set.
NodeLimit = Callable[[Index, Fields, Fields], Real]


class _Coefficients(Fields):
    lower_face = Field()
    upper_face = Field()


class IterativeLimiter(NamedTuple):
    line: Line
    held_back: Lines
    allowed: Lines[_Coefficients]

    @classmethod
    def of(cls, line: Line, scratch: Layout, fields: int) -> "IterativeLimiter":
        return cls(line, scratch.fields(fields), scratch.records(_Coefficients))

    def limit(self, fluxes: Lines, node_limit: NodeLimit) -> None:
        """Scale `fluxes` in place."""
        line, held_back, allowed = self
        faces, again = line.n + 2, Variable(cast(Mask, True))
        for k in each_node(fluxes, 0, faces):
            held_back[k] = fluxes[k] = where(is_finite(fluxes[k]), fluxes[k], 0)
        for _ in span(0, PASSES):
            for _ in when(again.value):
                self._find_coefficients(fluxes, node_limit)
                largest = Variable(fluxes.for_each_lane(0))
                for k in each_node(fluxes, 0, faces):
                    held_back[k] *= 1 - minimum(allowed[k - 1].upper_face, allowed[k].lower_face)
                    size = where(is_valid(k), total(abs(held_back[k])), 0)
                    largest.value = maximum(size, largest.value)
                again.value = greatest_lane(largest.value) > 0
        for k in each_node(fluxes, 0, faces):
            fluxes[k] -= held_back[k]

    def _find_coefficients(self, fluxes: Lines, node_limit: NodeLimit) -> None:
        line, held_back, allowed = self
        for i in each_node(allowed, 0, line.n + 1):
            lower, upper = line.per_width[i] * held_back[i], -line.per_width[i] * held_back[i + 1]
            allowed[i] = 1.0
            for _ in when(total(abs(lower) + abs(upper)) > 0):
                passed = (fluxes[i] - held_back[i]) - (fluxes[i + 1] - held_back[i + 1])
                so_far = line.per_width[i] * passed
                one, other = node_limit(i, so_far, lower), node_limit(i, so_far, upper)
                both = node_limit(i, so_far, one * lower + other * upper)
                allowed[i] = both * _Coefficients(one, other)
        line.extend(allowed, 1)
        for _ in when(line.is_bounded):
            allowed[-1] = allowed[line.n + 1] = 1.0
