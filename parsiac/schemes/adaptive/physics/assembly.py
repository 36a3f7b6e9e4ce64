"""All that a problem adds to the Euler equations, in the order in which a step takes it."""

from parsiac.schemes.adaptive.physics.curved_geometry import CurvedGeometry
from parsiac.schemes.adaptive.physics.functions import UserFunctions
from parsiac.schemes.adaptive.physics.geometry import Geometry
from parsiac.schemes.adaptive.physics.gravity import Gravity
from parsiac.schemes.adaptive.physics.setting import Setting
from parsiac.schemes.adaptive.physics.sources import Source
from parsiac.schemes.adaptive.physics.tracers import Tracers
from parsiac.schemes.adaptive.physics.viscosity import Viscosity
from parsiac.schemes.adaptive.terms import Physics


def add_physics(setting: Setting) -> list[Physics]:
    """Collective. Gives each sweep its terms."""
    problem, is_curved = setting.problem, bool(setting.rows.metrics)
    viscosity = Viscosity(setting) if problem.viscosity else None
    tracers = Tracers(setting, viscosity) if problem.tracers else None
    lows = tracers.ranges.low.tolist() if tracers else []
    source = Source(setting, lows) if problem.source else None
    called = [each for each in (viscosity and viscosity.function, source) if each]
    listed = (
        UserFunctions(setting, called) if called else None,
        CurvedGeometry(setting)
        if is_curved
        else Geometry()
        if problem.geometry != "planar"
        else None,
        viscosity,
        tracers,
        Gravity(setting) if problem.gravity and not is_curved else None,
        source,
    )
    physics: list[Physics] = [each for each in listed if each]
    for sweep in setting.sweeps:
        sweep.is_forced = (
            bool(problem.gravity or source or is_curved) or problem.geometry != "planar"
        )
        for each in physics:
            if term := each.term(sweep):
                sweep.terms.append(term)
    return physics
