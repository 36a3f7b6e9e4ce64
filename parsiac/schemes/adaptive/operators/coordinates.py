"""Face areas and geometric sources. `physics/geometry.py` has those of a radius, and
`curvilinear.py` those of a curved grid."""

from dataclasses import dataclass

from parsiac.equations.gas import Conserved
from parsiac.equations.pointwise import Pointwise
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines
from parsiac.machine.values import Index, Number, Real
from parsiac.schemes.adaptive.operators.line import parities
from parsiac.schemes.frames import Frame


@dataclass(frozen=True)
class Planar:
    """Every face has a unit area, and there is no geometric source."""

    def for_fields(self, momentum: int | None) -> "Planar":
        """For fluxes in which the normal momentum's, if they have one, is this entry."""
        return self

    def area(self, k: Index) -> Number:
        """Of a face between nodes."""
        return 1.0

    def cell_area(self, k: Index) -> Number:
        """Of a face between the limiter's cells."""
        return 1.0

    def frame(self, k: Index) -> Frame:
        """In which the filters split the jump across a face into waves."""
        return Frame()

    def cell_frame(self, k: Index) -> Frame:
        return Frame()

    def node_frame(self, i: Index) -> Frame:
        return Frame()

    def with_corners(self, flag: Number, k: Index) -> Number:
        """From 0 to 1: how far a face must diffuse every wave, as a carbuncle's `flag` asks."""
        return flag

    def nodal_flux(self, law: Pointwise, i: Index, state: Fields, primitive: Fields) -> Fields:
        """A stage's inviscid flux, as it is interpolated."""
        flux = law.stage_flux(state, primitive)
        self.begin_source(i, flux, primitive)
        return self.weighted(flux, i)

    def mass_flux(self, i: Index, state: Fields) -> Real:
        """A gas's, before it is `weighted`."""
        return Conserved(*state).normal_momentum

    def extend_fluxes(self) -> None:
        """Give `at_face` its ghost nodes."""

    def at_face(self, nodal: Lines, k: Index, i: Index) -> Fields:
        """What a node's gas would pass through a face nearby."""
        return nodal[i]

    def turning(self, k: Index) -> Fields | None:
        """How far the turning of a face's two nodes' vectors may take its flux from theirs."""
        return None

    def with_balance(
        self, change: Fields, factor: Number, end: Index, state: Fields, primitive: Fields
    ) -> Fields:
        """An end node's change, without what a uniform stream would seem to gain along this
        direction, which is that rate times the `factor`."""
        return change

    def weighted(self, flux: Fields, i: Index) -> Fields:
        """A node's flux, as it is interpolated."""
        return flux

    def parities(self, count: int) -> Fields:
        """Of the `weighted` fluxes."""
        return parities(count)

    def flux_weights(self, weights: Fields, k: Index) -> Fields:
        """The law's, for the `weighted` fluxes at a face."""
        return weights

    def complete(self, faces: Lines) -> None:
        """Turn interpolated fluxes into those through whole faces, and add to the source."""

    def begin_source(self, i: Index, flux: Fields, primitive: Fields) -> None:
        """With the inviscid flux."""

    def divergence(self, i: Index, u: Real, gradient: Real) -> Real:
        """This direction's part of ∇·u."""
        return gradient

    def add_hoop_stress(self, i: Index, viscosity: Number, u: Real, gradient: Real) -> None:
        return
