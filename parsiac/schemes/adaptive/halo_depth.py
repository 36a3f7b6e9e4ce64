"""How many rows beyond its own a rank needs, if it exchanges halos."""

from parsiac.problem.definition import Problem
from parsiac.schemes.adaptive.limiter.iterative import PASSES
from parsiac.schemes.adaptive.operators.line import GHOSTS
from parsiac.spectral.closure import REACH


def halo_depth(problem: Problem) -> int:
    """The most that a stage or the finish reaches. In a plain finish, the limiter looks at three
    faces, and their high-order filter at seven nodes."""
    if problem.tracers:  # each pass needs the bounds that the upwind fluxes give
        return PASSES + GHOSTS + 2
    if problem.viscosity or problem.gravity or problem.geometry != "planar" or problem.is_curved:
        # A gradient comes before the flux. The limiter's passes come after a plain finish with
        # gravity, whose work reaches three nodes further.
        return REACH + max(REACH, PASSES + 3)
    return REACH
