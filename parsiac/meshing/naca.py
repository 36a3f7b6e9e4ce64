"""The NACA sections of four and five digits (Abbott and von Doenhoff, Theory of Wing Sections)."""

import re

import numpy as np

from parsiac.errors import InputError
from parsiac.machine.arrays import Array

# The thickness would be 2% of its greatest at the chord of 1, and vanishes here.
_SHARP_EDGE = 1.008930411365
_POINTS = 800
# By the second of five digits: where the cubic camber line ends, and its factor for a first of 2.
_FIVE_DIGITS = {
    1: (0.058, 361.4),
    2: (0.126, 51.64),
    3: (0.2025, 15.957),
    4: (0.29, 6.643),
    5: (0.391, 3.23),
}


def digits_of(name: str) -> str | None:
    """If it is a NACA name."""
    match = re.fullmatch(r"naca[ _-]?([\d-]+)", name.strip().lower())
    return match[1] if match else None


def naca_outline(digits: str) -> Array:
    """Complex points, once round, from the trailing edge over the top."""
    is_known = digits.isdigit() and (
        len(digits) == 4 or (len(digits) == 5 and digits[1:3] in ("10", "20", "30", "40", "50"))
    )
    if not is_known or digits[-2:] == "00" or (len(digits) == 4 and digits[0] != "0" == digits[1]):
        raise InputError(
            "a NACA name has four digits, such as naca2412, or five, such as naca23012, and a "
            "thickness. Give any other section as a file of its outline"
        )
    x = _SHARP_EDGE * np.sin(np.linspace(0, np.pi / 2, _POINTS)) ** 2
    shape = 0.2969 * np.sqrt(x) + x * (-0.126 + x * (-0.3516 + x * (0.2843 - 0.1015 * x)))
    half, (camber, slope) = np.r_[int(digits[-2:]) / 20 * shape[:-1], 0], _camber(digits, x)
    middle, normal = x + 1j * camber, 1j * np.exp(1j * np.arctan(slope))
    return np.r_[(middle + half * normal)[::-1], (middle - half * normal)[1:-1]]


def _camber(digits: str, x: Array) -> tuple[Array, Array]:
    """Its height and its slope."""
    if len(digits) == 4:
        most, at = int(digits[0]) / 100, int(digits[1]) / 10 or 0.5
        factor = most / np.where(x < at, at, 1 - at) ** 2
        return most - factor * (x - at) ** 2, -2 * factor * (x - at)
    end, factor = _FIVE_DIGITS[int(digits[1])]
    factor, before = factor * int(digits[0]) / 12, np.minimum(x - end, 0)
    return factor * (before**3 + end**3 * (1 - x)), factor * (3 * before**2 - end**3)
