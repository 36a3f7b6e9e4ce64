"""The names that other codes and textbooks use, where they can mean only one thing here."""

from collections.abc import Collection
from typing import Any

from parsiac.errors import unknown_name

_SPELLINGS = {
    "density": "rho ρ dens",
    "pressure": "p pres",
    "velocity_x": "u vx v_x ux u_x vel_x x_velocity",
    "velocity_y": "v vy v_y uy u_y vel_y y_velocity",
    "mach": "mach_number",
    "temperature": "temp",
    "viscosity": "mu μ dynamic_viscosity",
    "prandtl": "pr prandtl_number",
    "schmidt": "sc schmidt_number",
    "gravity": "g",
    "source": "sources",
    "tracers": "tracer",
    "constants": "parameters params",
    "probes": "probe gauges",
    "planar": "cartesian plane",
    "cylindrical": "axisymmetric",
    "no_slip": "noslip no_slip_wall",
    "t_end": "t_final tfinal tend t_max tmax t_stop tstop tlim end_time final_time",
    "equations": "equation",
    "gamma": "γ",
    "boundary": "boundaries boundary_conditions bc bcs",
    "initial": "initial_condition initial_conditions ic",
    "kind": "type",
    "wall_time": "walltime",
    "out": "output outdir",
    "wall": "reflective reflecting reflect slip slip_wall free_slip symmetry symmetric",
    "open": "outflow transmissive extrap extrapolate zero_gradient non_reflecting nonreflecting",
    "periodic": "cyclic",
}
_MEANINGS = {word: name for name, words in _SPELLINGS.items() for word in words.split()}


def usual(typed: Any, known: Collection[str]) -> str:
    """The one of the `known` names that `typed` means, or else `typed` in plain letters."""
    plain = str(typed).strip().lower().lstrip("-").replace("-", "_").replace(" ", "_")
    if typed == "T" and "temperature" in known:
        return "temperature"
    for name in known:  # a tracer may have capitals
        if name.lower() == plain:
            return name
    if plain in ("velocity", "momentum") and f"{plain}_y" not in known:
        meant = f"{plain}_x"
    else:
        meant = _MEANINGS.get(plain, plain)
    return meant if meant in known else plain


def usual_field(typed: Any, known: Collection[str]) -> str:
    """In 2D, the velocity as one field is the speed."""
    name = usual(typed, known)
    return "speed" if name == "velocity" and "speed" in known else name


def field_name(typed: Any, known: Collection[str]) -> str:
    if (name := usual_field(typed, known)) not in known:
        raise unknown_name("field", str(typed), known)
    return name
