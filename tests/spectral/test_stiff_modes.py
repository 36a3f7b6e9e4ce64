import itertools

import numpy as np
import pytest

from parsiac.spectral.axis import Axis
from parsiac.spectral.stiff_modes import derivative_block, fastest_decay, stiff_modes


def softening(axis, low, high):
    """The matrix that acts on a gradient. Each end has a given value (0) or no gradient (1)."""
    (probes, shapes), matrix = stiff_modes(axis), np.eye(axis.n + 1)
    depth = probes.shape[2]
    matrix[:depth, :depth] -= shapes[low].T @ probes[low]
    matrix[::-1, ::-1][:depth, :depth] -= shapes[high].T @ probes[high]
    return matrix


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-9, 1e-12, 1e-16])
def test_diffusion_decays_no_faster_than_its_bound_on_any_grid(tolerance):
    for n, ends in itertools.product([*range(8, 50), 64, 73, 90], [(0, 0), (1, 1), (0, 1)]):
        axis = Axis(n, 0, 1, tolerance)
        derivative = derivative_block(axis, n + 1)
        free, sloped = (np.diag(np.r_[a, np.ones(n - 1), b]) for a, b in (ends, 1 - np.array(ends)))
        rates = np.linalg.eigvals(free @ derivative @ softening(axis, *ends) @ sloped @ derivative)
        assert np.abs(rates).max() < 1.02 * fastest_decay(axis), (n, ends)
        assert rates.real.max() < 1e-6 * fastest_decay(axis), (n, ends)


def test_a_resolved_gradient_passes():
    axis = Axis(64, 0, 1, 1e-6)
    gradient = np.cos(5 * axis.nodes + 1)
    np.testing.assert_allclose(softening(axis, 0, 1) @ gradient, gradient, atol=1e-8)
