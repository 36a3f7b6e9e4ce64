"""A run's states as one xarray dataset."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from parsiac.errors import InputError, ParsiacError
from parsiac.options.spellings import field_name
from parsiac.parallel.resources import available_memory
from parsiac.storage.solution import Solution

if TYPE_CHECKING:
    import xarray


def dataset_of(
    states: Sequence[Solution], fields: Sequence[str] | None, attributes: Mapping[str, object]
) -> "xarray.Dataset":
    try:
        import xarray
    except ImportError:
        raise ParsiacError("this needs xarray: pip install xarray") from None
    last = states[-1]
    typed = last.names if fields is None else [fields] if isinstance(fields, str) else fields
    names = list(dict.fromkeys(field_name(name, last._known) for name in typed))
    shape = len(states), *last.weights.shape
    if (needed := 8 * len(names) * math.prod(shape)) > available_memory():
        raise InputError(
            f"{len(names)} fields at {len(states)} times need {needed / 2**30:.3g} GiB, more than "
            "there is: name fewer fields, or read `snapshots` one by one"
        )
    arrays = {name: np.empty(shape) for name in names}
    for index, state in enumerate(states):
        for name, values in arrays.items():
            values[index] = state[name]
    is_curved = last._mesh.is_curved
    space = ("eta", "xi") if is_curved else ("y", "x")[-last.weights.ndim :]
    coordinates = {
        "time": [state.time for state in states],
        **{name: axis.nodes for name, axis in zip(space, last._axes[::-1], strict=True)},
        **({"x": (space, last.x), "y": (space, last.y)} if is_curved else {}),
        "step": ("time", [state.step for state in states]),
        "weights": (space, last.weights),
    }
    return xarray.Dataset(
        {name: (("time", *space), values) for name, values in arrays.items()},
        # A tracer keeps its name.
        {name: values for name, values in coordinates.items() if name not in arrays},
        attributes,
    )
