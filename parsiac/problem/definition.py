"""A problem, checked and put into its plain form."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from parsiac.equations.euler import Euler
from parsiac.equations.laws import Equations
from parsiac.errors import InputError, unknown_name
from parsiac.options.spellings import usual
from parsiac.options.table import Finite, Positive, checked
from parsiac.problem.sides import KINDS, SIDES, Boundary, Split, State, kind_of, side_variables


@dataclass(frozen=True)
class Problem:
    """A conservation law on an interval `x`, or a rectangle `x` × `y`, from t = 0 to `t_end`.

    A state (`initial`, `exact`, or a prescribed side) is a function of the arrays x[, y] and, if it
    wants, the time t. It returns the variables in order or by name: density, velocity_x,
    [velocity_y,] pressure; or u for a scalar law. Constants may stand in for the function.
    A side is "open", "wall", "periodic", a state, an `Inlet`, an `Outlet` or a `Split`.
    """

    _: KW_ONLY
    x: tuple[float, float]
    y: tuple[float, float] | None = None
    t_end: float
    initial: State
    equations: Equations = field(default_factory=Euler)
    left: Boundary = "open"
    right: Boundary = "open"
    bottom: Boundary = "open"
    top: Boundary = "open"
    exact: State | None = None
    name: str = "problem"

    def __post_init__(self) -> None:
        if not isinstance(self.equations, Equations):
            raise InputError(
                f"equations must be Euler(), Advection() or Burgers(), not {self.equations!r}"
            )
        tidy = {"t_end": checked(self.t_end, Positive, "a positive number", "t_end")}
        for axis in "xy"[: self.dimensions]:
            tidy[axis] = _interval(getattr(self, axis), f"domain.{axis}")
        for direction, pair in enumerate(SIDES):
            tidy |= {side: self._tidy_side(getattr(self, side), side) for side in pair}
            if direction == self.dimensions and any(tidy[side] != "open" for side in pair):
                raise InputError("a 1D problem has no bottom or top: remove them, or give y")
            if (tidy[pair[0]] == "periodic") != (tidy[pair[1]] == "periodic"):
                raise InputError(f"periodic sides come in pairs: set both {pair[0]} and {pair[1]}")
        for name, value in tidy.items():
            object.__setattr__(self, name, value)

    def _tidy_side(self, boundary: Boundary, side: str) -> Boundary:
        if isinstance(boundary, Split):
            parts = [self._tidy_side(part, side) for part in (boundary.then, boundary.otherwise)]
            if self.dimensions == 1 or "periodic" in parts:
                raise InputError(f"boundary.{side}: a periodic or a 1D side cannot be split")
            return Split(boundary.where, *parts)
        if (kind := usual(kind_of(boundary), KINDS)) == "prescribed" and not isinstance(
            boundary, str
        ):
            return boundary.tolist() if isinstance(boundary, np.ndarray) else boundary
        if kind in ("inflow", "dirichlet", "fixed", "prescribed"):
            raise InputError(
                f"boundary.{side}: in place of '{boundary}', give the state outside as a table of "
                f"{', '.join(self.equations.variables(self.dimensions))}"
            )
        if kind not in KINDS:
            raise unknown_name(f"kind for boundary.{side}", str(boundary), KINDS)
        if kind not in self.equations.side_kinds:
            raise InputError(
                f"boundary.{side}: {self.equations.name} has no {kind}s; use open, periodic, "
                "or prescribe u"
            )
        if not isinstance(boundary, str):
            return boundary
        if needed := side_variables(kind, self.equations.variables(self.dimensions)):
            values = ", ".join(f"{name} = 1" for name in needed)
            raise InputError(
                f'boundary.{side}: an {kind} needs its values, as in {side} = {{ kind = "{kind}", '
                f"{values} }}, or parsiac.{kind.title()}(...) in Python"
            )
        return kind

    @property
    def dimensions(self) -> int:
        return 1 if self.y is None else 2

    @property
    def intervals(self) -> tuple[tuple[float, float], ...]:
        return (self.x,) if self.y is None else (self.x, self.y)

    @property
    def sides(self) -> dict[str, Boundary]:
        return {side: getattr(self, side) for pair in SIDES[: self.dimensions] for side in pair}


def _interval(ends: Any, label: str) -> tuple[float, float]:
    expects = "two numbers [low, high] with low < high"
    plain = [np.asarray(end).tolist() for end in ends] if np.iterable(ends) else ends
    low, high = checked(
        ends if isinstance(ends, str) else plain, tuple[Finite, Finite], expects, label
    )
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        raise InputError(f"{label} must be {expects}, not {ends!r}")
    return low, high
