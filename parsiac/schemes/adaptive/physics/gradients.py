"""The gradients that diffusion acts on."""

from typing import Any, NamedTuple

import numpy as np

from parsiac.equations.base import Values
from parsiac.machine.control import Variable, span
from parsiac.machine.lines import Lines, along, table
from parsiac.machine.values import choose, fused
from parsiac.schemes.adaptive.geometry import Line, from_end
from parsiac.schemes.adaptive.interpolation import Interpolation
from parsiac.schemes.directions import Direction
from parsiac.spectral.stiff_modes import stiff_modes


class Gradients(NamedTuple):
    interpolation: Interpolation
    per_length: Lines
    modes: Any
    depth: Any
    probes: Any  # (mode, depth, end condition), like the next
    shapes: Any
    amplitudes: Lines

    @classmethod
    def of(cls, direction: Direction, line: Line, fields: int) -> "Gradients":
        dtype, lanes, found = direction.dtype, direction.lanes, stiff_modes(direction.axis)
        _, modes, depth = found.probes.shape
        probes, shapes = (np.moveaxis(part, 0, -1).astype(dtype, order="C") for part in found)
        amplitudes = Lines.zeros(lanes, fields, 2 * modes + 1, lanes, dtype)
        own = Interpolation.of(direction, line, fields), table(1 / direction.axis.widths, dtype)
        return cls(*own, modes, depth, probes, shapes, amplitudes)

    def fill(self, f: Lines, faces: Lines, out: Lines, parities: Values, level: Any) -> None:
        """`level(end)` tells for each field whether its gradient is zero there. `f` needs a margin
        of `GHOSTS`, and `faces` is scratch."""
        line = self.interpolation.line
        self.interpolation.fill(f, faces, parities)
        for i in along(out, 0, line.n + 1):
            out[i] = (faces[i + 1] - faces[i]) * self.per_length[i]

        def ends() -> Any:
            return span(line.from_centre, 2 * ~line.periodic)

        def weight(weights: Any, mode: Any, depth: Any, is_level: Values) -> Values:
            at = 2 * (mode * self.depth + depth)
            return choose(is_level, weights[at + 1], weights[at])

        for end in ends():
            out[end * line.n] = choose(level(end), 0, out[end * line.n])
        for end in ends():
            is_level = level(end)
            for mode in span(0, self.modes):
                amplitude = Variable(0 * out[0])
                for depth in span(0, self.depth):
                    probe = weight(self.probes, mode, depth, is_level)
                    amplitude.value = fused(
                        probe, out[from_end(end, depth, line.n)], amplitude.value
                    )
                self.amplitudes[2 * mode + end] = -amplitude.value
        for end in ends():
            is_level = level(end)
            for mode in span(0, self.modes):
                amplitude = self.amplitudes[2 * mode + end]
                for depth in span(0, self.depth):
                    i, shape = (
                        from_end(end, depth, line.n),
                        weight(self.shapes, mode, depth, is_level),
                    )
                    out[i] = fused(shape, amplitude, out[i])
