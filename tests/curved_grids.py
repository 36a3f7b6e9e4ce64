"""Mappings and flows that the tests of curved grids share."""

import numpy as np

SIDES = "left", "right", "bottom", "top"


def all_sides(side):
    return dict.fromkeys(SIDES, side)


def kinked(xi, eta):
    x = xi + 0.06 * np.sin(2 * np.pi * eta) * np.cos(3 * xi)
    return x, eta * (1 + 0.06 * np.sin(2 * np.pi * xi) + 0.2 * abs(xi - 0.4))


def wavy(xi, eta):
    """It fills the unit square, and repeats both ways."""
    wave = 0.04 * np.sin(2 * np.pi * xi) * np.sin(2 * np.pi * eta)
    return xi + wave, eta - wave


def quarter_annulus(xi, eta):
    return (1 + 0.384 * eta) * np.sin(np.pi / 2 * xi), (1 + 0.384 * eta) * np.cos(np.pi / 2 * xi)


def supersonic_vortex(x, y):
    square = x * x + y * y
    density = (1 + 1.0125 * (1 - 1 / square)) ** 2.5
    return density, 2.25 * y / square, -2.25 * x / square, density**1.4 / 1.4


def blast(x, y):
    inside = np.hypot(x - 0.4, y - 0.2) < 0.17
    return 1 + inside, 0, 0, 0.01 + 10 * inside


def lift_and_drag(run, degrees):
    force = run.forces["bottom.force_x"] + 1j * run.forces["bottom.force_y"]
    force *= np.exp(-1j * np.radians(degrees))
    return force.imag, force.real
