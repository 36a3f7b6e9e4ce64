"""The sensor: the error |q - Sq| of a Dirac-delta filter, and what follows from it.

The paper proposes this error to tell where to filter. S is its kernel of m = 7 and k = 8, convolved
with the interpolant through the nearest nine nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

from parsiac.filters.kernel import Kernel
from parsiac.filters.stencil import error_stencil
from parsiac.machine.arithmetic import Record, fma, maximum, minimum
from parsiac.machine.control import when
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines, each_node
from parsiac.machine.values import Index, Real
from parsiac.schemes.adaptive.operators.interpolation import AtNode, BoundaryRows
from parsiac.schemes.adaptive.operators.line import Line
from parsiac.schemes.adaptive.operators.window import Window
from parsiac.schemes.directions import Direction
from parsiac.spectral.stencils import SENSOR_REACH, sensor_rows

_STENCIL = error_stencil(Kernel(7, 8), 8, SENSOR_REACH)[SENSOR_REACH + 1 :].tolist()
# A wave is resolved if the error is below this share of its range.
_RESOLVED = 0.03
# Ripples are free within this share of a field's size: limiting them would make them chaotic.
_RIPPLE = 0.05
# No smooth wave may pass its bounds by more than this share of a positive quantity.
_MOST_RELAXATION = 0.25


class Sensor(NamedTuple):
    rows: BoundaryRows

    @classmethod
    def of(cls, direction: Direction, line: Line, fields: int) -> "Sensor":
        return cls(BoundaryRows.of(direction, line, sensor_rows, fields))

    def fill(self, q: AtNode, out: Lines, window: Window | None = None) -> None:
        """|q - Sq| at the nodes, and at two ghost nodes beyond each end."""
        line, window = self.rows.line, window or self.rows.line.window
        for i in each_node(out, *self.rows.inner(window, SENSOR_REACH, False, margin=2)):
            centre, error = q(i), Fields(*[0.0] * out.fields)
            for j, weight in enumerate(_STENCIL, 1):
                error = fma(weight, (q(i + j) - centre) + (q(i - j) - centre), error)
            out[i] = abs(error)
        self.rows.fill(window, q, out, line.n, lambda _, error: abs(error))
        for _ in when(line.is_bounded):
            line.extend(out, 2)


def mean_at_face(nodes: Lines[Record], k: Index) -> Record:
    return 0.375 * (nodes[k - 1] + nodes[k]) + 0.125 * (nodes[k - 2] + nodes[k + 1])


def smooth_relaxation(values: Sequence[Real], errors: Sequence[Real], size: Real | None) -> Real:
    """A resolved wave may pass its neighbours' values, by up to their range over these five nodes.
    This is that range less a multiple of the error, and so is negative at a jump. A positive
    quantity has no `size` but its own."""
    low, high = minimum(*values), maximum(*values)
    if size is None:  # beside a heavy gas, an error must be small for the light one too
        allowed = minimum(high - low, _MOST_RELAXATION * low) + _RIPPLE * low
    else:
        allowed = (high - low) + _RIPPLE * size
    return allowed - maximum(*errors) * (1 / _RESOLVED)
