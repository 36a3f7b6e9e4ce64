"""Moving data to or from a curved grid, point by point. That does not conserve."""

from collections.abc import Callable, Sequence

import numpy as np

from parsiac.data.sources import Source
from parsiac.equations.base import Law
from parsiac.errors import InputError
from parsiac.machine.arrays import Array
from parsiac.problem.states import place
from parsiac.spectral.axis import Axis
from parsiac.spectral.curved import CurvedMesh
from parsiac.spectral.evaluation import evaluate

Interpolant = Callable[[Array], Array]


def at_points(source: Source, law: Law, points: Sequence[Array]) -> Array:
    """Its state there. Users' variables are interpolated, so that they stay positive."""
    state = source.rows(slice(None))
    stored = {name: state[index] for name, index in law.fields(2).items()}
    interpolate, known = _interpolant(source, points), stored | law.derived(stored)
    return law.conserved({name: interpolate(known[name]) for name in law.variables(2)})


def _uncovered(source: Source, points: Sequence[Array], is_outside: Array) -> None:
    for index in np.argwhere(is_outside)[:1]:
        raise InputError(
            f"{source.name} does not cover {place(points, tuple(index))}: change the grid"
        )


def _interpolant(source: Source, points: Sequence[Array]) -> Interpolant:
    if source.curved is None:
        return _rectilinear(source, points)
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay, KDTree

    mesh = source.curved if isinstance(source.curved, CurvedMesh) else None
    nodes, wanted = mesh.nodes if mesh else np.asarray(source.curved), np.stack(points, axis=-1)
    gaps, nearest = KDTree(flat := nodes.reshape(2, -1).T).query(wanted)
    # Two grids round one curved wall do not quite cover each other.
    sizes = np.hypot(*np.hypot(*np.gradient(nodes, axis=(1, 2)))).ravel()[nearest]
    _uncovered(source, points, gaps > sizes)
    if (gaps <= 1e-9 * sizes).all():
        return lambda field: field.ravel()[nearest]
    if mesh:
        coordinates, _ = mesh.nearest(points)
        return lambda field: evaluate(mesh.axes, field, coordinates, "limited", 1)
    triangles = Delaunay(flat)

    def linear(field: Array) -> Array:
        found = LinearNDInterpolator(triangles, field.ravel())(wanted)
        return np.where(np.isnan(found), field.ravel()[nearest], found)

    return linear


def _rectilinear(source: Source, points: Sequence[Array]) -> Interpolant:
    from scipy.ndimage import map_coordinates

    indices = []
    for places, wanted in zip(source.places, points, strict=True):
        nodes = places.nodes if isinstance(places, Axis) else places
        if nodes is not None:
            _uncovered(
                source,
                points,
                np.abs(wanted - nodes[[0, -1]].mean()) > np.ptp(nodes) * (0.5 + 1e-9),
            )
        indices.append(
            0 * wanted if nodes is None else np.interp(wanted, nodes, np.arange(len(nodes)))
        )
    if len(axes := [each for each in source.places if isinstance(each, Axis)]) == 2:
        return lambda field: evaluate(axes, field, points, "limited", 1)
    return lambda field: map_coordinates(field, indices[::-1], order=1, mode="nearest")
