"""A node's step depends only on the nodes within reach, and on the step's global parameters."""

import numpy as np
import pytest

import parsiac
from parsiac.options.settings import resolve
from parsiac.parallel.world import World
from parsiac.simulation.setup import build_grid, build_scheme

NODES = 300
PHYSICS = {
    "plain": {},
    "walls": {"left": "wall", "right": "wall"},
    "periodic": {"left": "periodic", "right": "periodic"},
    "sphere": {"geometry": "spherical"},
    "gravity": {"gravity": -0.3},
    "tracer": {"tracers": {"dye": lambda x: 0.5 + 0.5 * np.sin(40 * x)}},
    "viscous": {"viscosity": 1e-3, "tracers": {"dye": lambda x: 1.0 * (np.sin(40 * x) > 0)}},
}


def waves(x):
    return 1 + 0.3 * np.sin(30 * x), 0.4 * np.cos(20 * x), 1 + 0.2 * np.sin(25 * x)


@pytest.mark.parametrize("initial", [waves, (1, 0, 1)], ids=["waves", "rest"])
@pytest.mark.parametrize("physics", PHYSICS)
def test_a_jump_changes_no_bit_beyond_reach(physics, initial):
    problem = parsiac.Problem(x=(0, 1), t_end=1, initial=initial, **PHYSICS[physics])
    settings, controls = resolve([{"t_end": 1.0, "n": NODES}], 1)
    scheme = build_scheme(problem, build_grid(problem, settings, World()), settings, controls, None)
    start = scheme.adopt(scheme.initial_state(), 0.0)._replace(step=10)
    changed = start.state.read()
    changed[..., 148:153] *= 3
    changed[4:, ..., 148:153] *= 2
    dt = 0.5 * scheme.next_time(start)
    plain, disturbed = (
        scheme.advance(start._replace(state=state), dt, scheme.new_state()).state.read()
        for state in (start.state, scheme.state_of(changed))
    )
    (differing,) = np.nonzero((plain != disturbed).any(axis=(0, 1)))
    reach = 110 if problem.tracers else 60
    assert 148 - reach <= differing.min() < 148 < 152 < differing.max() <= 152 + reach
