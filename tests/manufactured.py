"""A made-up viscous flow, with the source that makes it a solution.

The source comes from the equations as textbooks write them, by differences of order 8.
"""

import numpy as np

import parsiac

X, Y, T = range(3)


def slope(function, along, h=0.02):
    def found(*at):
        def shifted(j):
            return function(*(value + j * h * (i == along) for i, value in enumerate(at)))

        weights = enumerate((4 / 5, -1 / 5, 4 / 105, -1 / 280), 1)
        return sum(weight * (shifted(j) - shifted(-j)) for j, weight in weights) / h

    return found


def exact(x, y, t):
    """Even in y but for v, as flow about an axis must be."""
    return np.array(
        [
            1 + 0.2 * np.sin(4 * x - t) * np.cos(3 * y),
            0.3 + 0.2 * np.cos(3 * x + t) * np.cos(5 * y),
            0.2 * np.sin(5 * x - t) * np.sin(3 * y),
            1 + 0.2 * np.cos(4 * x + t) * np.cos(4 * y),
        ]
    )


def viscosity(temperature):
    return 0.02 * temperature**0.7


def conserved(*at):
    density, u, v, p = exact(*at)
    return np.array([density, density * u, density * v, p / 0.4 + density * (u * u + v * v) / 2])


def manufactured(geometry):
    bends = geometry == "cylindrical"

    def fluxes(*at):
        """Along x, along y, and round the axis."""
        density, u, v, p = exact(*at)
        dx, dy = (slope(exact, along)(*at) for along in (X, Y))
        mu, hoop = viscosity(p / density), bends * v / at[Y]
        third = (dx[1] + dy[2] + hoop) / 3
        xx, yy, around = (p - 2 * mu * (rate - third) for rate in (dx[1], dy[2], hoop))
        xy = -mu * (dy[1] + dx[2])
        qx, qy = (-mu * 3.5 / 0.72 * (d[3] - p * d[0] / density) / density for d in (dx, dy))
        along_x = conserved(*at) * u + [0 * p, xx, xy, xx * u + xy * v + qx]
        along_y = conserved(*at) * v + [0 * p, xy, yy, xy * u + yy * v + qy]
        return np.array([along_x, along_y, [0 * p, 0 * p, around, 0 * p]])

    def source(x, y, t):
        at = x, y + 1e-6 * (y == 0), t
        rates = slope(conserved, T)(*at) + slope(fluxes, X)(*at)[0] + slope(fluxes, Y)(*at)[1]
        rates += bends * np.subtract(*fluxes(*at)[1:]) / at[Y]
        return dict(zip(("density", "momentum_x", "momentum_y", "energy"), rates, strict=True))

    sides = dict.fromkeys(("left", "right", "top", "bottom")[: 4 - bends], exact)
    physics = {"geometry": geometry, "viscosity": viscosity, "source": source}
    return parsiac.Problem(
        x=(0, 1), y=(0, 1), t_end=0.01, initial=exact, exact=exact, **sides, **physics
    )
