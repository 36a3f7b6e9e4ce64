"""Evaluating the states that users give."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from parsiac.errors import InputError, unknown_name
from parsiac.machine.arrays import Array
from parsiac.options.spellings import usual
from parsiac.problem.definition import Problem
from parsiac.problem.functions import BoundFunction
from parsiac.problem.sides import Inlet, Outlet, State, kind_of, side_variables


@dataclass(frozen=True)
class AnyTimes:
    """Marks a function of (x[, y], t) that also accepts an array of times."""

    function: Callable[..., Any]


def place(points: Sequence[Any], index: Any = ()) -> str:
    """Names one of some points, for a message."""
    pairs = zip("xy", points, strict=False)
    return ", ".join(f"{axis} = {np.asarray(values)[index]:.6g}" for axis, values in pairs)


class StateReader:
    """Evaluates a user's state, and checks all that it returns. `label` names it in messages."""

    def __init__(self, problem: Problem, state: State, label: str, vacuum: bool = False) -> None:
        self._all_names = problem.equations.variables(problem.dimensions)
        self._names = self._all_names
        if isinstance(state, Inlet | Outlet):
            self._names = side_variables(kind_of(state), self._all_names)
            state = state.state if isinstance(state, Inlet) else state.pressure
        self.takes_many_times = isinstance(state, AnyTimes)
        state = state.function if isinstance(state, AnyTimes) else state
        self.equations, self._state, self._label = problem.equations, state, label
        self._positive = () if vacuum else problem.equations.positive
        self.function = BoundFunction(state, problem.dimensions, label) if callable(state) else None
        self.takes_time = self.function is not None and self.function.takes_time

    def _named(self, returned: Any) -> Mapping[str, Any]:
        if isinstance(returned, Mapping):
            given = {usual(name, self._names): value for name, value in returned.items()}
            for name in given.keys() - set(self._names):
                raise unknown_name(f"variable in {self._label}", name, self._names)
            if len(given) < len(returned):
                raise InputError(f"{self._label} gives a variable under two names: remove one")
            named = {name: 0.0 for name in self._names if "velocity" in name} | given
            for name in self._names:
                if name not in named:
                    raise InputError(f"{self._label}.{name} is missing: give a number or a formula")
            return named
        if len(self._names) == 1 and not isinstance(returned, tuple | list):
            returned = [returned]
        if not np.iterable(returned) or len(returned) != len(self._names):  # type: ignore[arg-type]
            raise InputError(f"{self._label} must give ({', '.join(self._names)})")
        return dict(zip(self._names, returned, strict=True))

    def variables(self, points: Sequence[Array], time: Any = 0.0) -> dict[str, Array]:
        shape, values = points[0].shape, {}
        named = self._named(self.function(points, time) if self.function else self._state)
        for name in self._names:
            value = values[name] = np.empty(shape)
            try:
                np.copyto(value, named[name], casting="same_kind")
            except (TypeError, ValueError):
                raise InputError(
                    f"{self._label}.{name} must be a real number, or an array shaped like x"
                ) from None
            valid = np.isfinite(value) & (value > 0 if name in self._positive else True)
            if not valid.all():
                index = np.unravel_index(valid.argmin(), shape)
                raise InputError(
                    f"{self._label}.{name} is {value[index]:.6g} at {place(points, index)}"
                    f"{f', t = {time:.6g}' if time else ''}: it must be "
                    f"{'positive and ' if name in self._positive else ''}finite everywhere"
                )
        return values

    def conserved(self, points: Sequence[Array], time: Any = 0.0) -> Array:
        """What an inlet or an outlet is not given is that of a unit gas at rest."""
        values = self.variables(points, time)
        for name in self._all_names:
            if name not in values:
                values[name] = np.full(points[0].shape, float(name in self._positive))
        with np.errstate(over="ignore", invalid="ignore"):
            return self.equations.conserved(values)


def doubtful_arguments(problem: Problem) -> dict[str, str]:
    """A warning, if `initial` gets the time under a name that suggests a parameter."""
    function = StateReader(problem, problem.initial, "initial").function
    name = (function and function.time_name) or "t"
    if name in ("t", "time") or name.startswith("_") or problem.initial is problem.exact:
        return {}
    return {
        "argument": f"the argument {name} of initial gets the time, which is 0. If it is meant "
        f"as a parameter, give it a value: {name}=..."
    }
