"""A source's mean over the cells in which it jumps, at each node's own state.

Sampling alone would move its edge to the nearest cell edge, and so misjudge its power.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from parsiac.machine.arrays import Array, symmetric_mean
from parsiac.problem.forces import Sample, SourceReader
from parsiac.problem.noise import muted
from parsiac.schemes.adaptive.diagnostics.features import narrow_feature
from parsiac.schemes.adaptive.initial import cell_bounds, cell_samples, is_abrupt, may_jump
from parsiac.schemes.adaptive.physics.setting import Setting

_SAMPLES_PER_CELL, _CELLS_PER_BATCH = 256, 256
# Fewer than for the initial state, since a source can cost far more.
_SAMPLES_FOR_FEATURES = 2**14


class SourceAverages:
    def __init__(self, setting: Setting, read: SourceReader, fields: Sequence[str]) -> None:
        """Collective."""
        grid, rows, self._law = setting.grid, setting.rows, setting.gas
        self._read, self._fields, self._axes = read, fields, grid.axes
        self._names, self._t_end = self._law.variables(grid.dimensions), setting.problem.t_end
        self._cells, self._mesh = np.zeros(0, int), grid.mesh

        along, *across = (cell_bounds(axis, slice(None)) for axis in grid.axes)
        bounds = [along, *(both[:, rows.block, None] for both in across)]
        self._bounds = [np.array([setting.flat(edge) for edge in both]) for both in bounds]
        self._warn_if_narrow(setting)

    def find_jumps(self, gas: Sample) -> None:
        everywhere = slice(None)
        corners = [self._at(gas, everywhere, p) for p in itertools.product(*self._bounds)]
        # An end node lies on its cell's edge, where any slope would look like a jump.
        middles = [both.mean(axis=0) for both in self._bounds]
        values, sizes = self._at(gas, everywhere, middles), self._sizes(gas)
        (cells,) = np.nonzero(may_jump(values, sizes, np.array(corners)))
        jumps = [b[is_abrupt(self._samples(gas, b), sizes[:, b])] for b in _batches(cells)]
        self._cells = np.concatenate([cells[:0], *jumps])

    def averaged(self, gas: Sample, sampled: dict[str, Array]) -> dict[str, Array]:
        """In the cells that `find_jumps` found."""
        rates = {name: values.copy() for name, values in sampled.items()}
        for cells in _batches(self._cells):
            samples = self._samples(gas, cells)
            means = symmetric_mean(samples.reshape(*samples.shape[:2], -1))
            for name, mean in zip(self._fields, means, strict=True):
                if name in rates:
                    rates[name][cells] = np.where(np.isfinite(mean), mean, rates[name][cells])
        return rates

    def _samples(self, gas: Sample, cells: Array) -> Array:
        bounds = [both[:, cells] for both in self._bounds]
        return self._at(gas, cells, cell_samples(self._axes, bounds, _SAMPLES_PER_CELL)[1])

    def _at(self, gas: Sample, nodes: Array | slice, coordinates: Sequence[Array]) -> Array:
        return self._at_points(gas, nodes, self._mesh.points_at(coordinates))

    def _at_points(self, gas: Sample, nodes: Array | slice, points: Sequence[Array]) -> Array:
        """The rates that the gas of these nodes would have at these points: (field, node, ...)."""
        shape = points[0].shape
        known = {
            name: np.broadcast_to(gas[name][nodes].reshape(-1, *[1] * (len(shape) - 1)), shape)
            for name in self._names
        }
        known |= dict(zip("xy", points, strict=False))
        with muted():
            rates = self._read.unchecked(Sample(self._law, known | {"t": gas["t"]}))
        return np.array([np.broadcast_to(rates.get(k, 0), shape) for k in self._fields], float)

    def _sizes(self, gas: Sample) -> Array:
        """The rates that would change each field by its own size in the run."""
        density, pressure = gas["density"], gas["pressure"]
        by_kind = {"density": density, "momentum": np.sqrt(density * pressure), "energy": pressure}
        return np.array([by_kind[name.split("_")[0]] for name in self._fields]) / self._t_end

    def _warn_if_narrow(self, setting: Setting) -> None:
        """As a function of place alone: at the start, and for the gas of the first node."""
        first = setting.grid.world.gather_all(setting.initial_state().read(slice(1))[:, 0, :1])[0]
        stored = {k: first[i].astype(float) for k, i in self._law.fields(len(self._axes)).items()}
        gas = Sample(self._law, stored | self._law.derived(stored) | {"t": 0.0})

        def rates(points: Sequence[Array]) -> Array:
            return np.nan_to_num(self._at_points(gas, slice(1), points), posinf=0, neginf=0)

        if where := narrow_feature(
            setting.grid, rates, setting.rows.stored, count=_SAMPLES_FOR_FEATURES
        ):
            setting.warnings["narrow source"] = (
                f"the source has a feature near {where} that is narrower than a cell, so the run "
                "may miss it or misjudge its power. Use a larger --n, or widen it and keep its "
                "integral"
            )


def _batches(cells: Array) -> list[Array]:
    return [cells[i : i + _CELLS_PER_BATCH] for i in range(0, len(cells), _CELLS_PER_BATCH)]
