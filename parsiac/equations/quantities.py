"""All that users can ask for by name, from the stored fields."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from parsiac.equations.base import Law
from parsiac.equations.euler import Euler
from parsiac.machine.arrays import Array
from parsiac.spectral.mesh import Mesh

# Of the named velocity, along x (0) or y (1).
Gradient = Callable[[str, int], Array]


def of_gradients(law: Law, dimensions: int) -> tuple[str, ...]:
    return ("divergence", "vorticity")[: dimensions * isinstance(law, Euler)]


def names_of(law: Law, dimensions: int) -> tuple[str, ...]:
    known = pointwise(law, dict.fromkeys(law.fields(dimensions), np.ones(1)))
    return (*known, *of_gradients(law, dimensions))


def pointwise(law: Law, stored: dict[str, Array], wanted: str | None = None) -> dict[str, Array]:
    """The stored fields and what follows from them at each node, at least as far as `wanted`."""
    with np.errstate(all="ignore"):
        known = stored if wanted in stored else stored | law.derived(stored)
        return known if wanted in known else known | law.further(known)


def from_gradients(
    name: str, known: Mapping[str, Array], gradient: Gradient, mesh: Mesh, points: Sequence[Array]
) -> Array:
    if name == "vorticity":
        return gradient("velocity_y", 0) - gradient("velocity_x", 1)
    names = [key for key in ("velocity_x", "velocity_y") if key in known]
    *planar, radial = (gradient(key, axis) for axis, key in enumerate(names))
    return sum(planar) + radial + mesh.spreading(known[names[-1]], radial, points)


def parity_of(name: str, axes: Sequence[object]) -> int:
    """-1 if it changes its sign through a centre."""
    radial = [f"{vector}_{'xy'[len(axes) - 1]}" for vector in ("velocity", "momentum")]
    return -1 if name in (*radial, *(("speed", "mach"), ("vorticity",))[len(axes) - 1]) else 1
