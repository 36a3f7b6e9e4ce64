"""The high-order filter: Sq - q with the Dirac-delta kernel of m = 13 and k = 8, in flux form."""

from parsiac.filters.kernel import Kernel
from parsiac.filters.stencil import error_stencil, flux_form
from parsiac.schemes.adaptive.operators.interpolation import (
    BoundaryRows,
    FaceDifferences,
    Stencil,
)
from parsiac.schemes.adaptive.operators.line import Line
from parsiac.schemes.directions import Direction
from parsiac.spectral.stencils import high_order_filter_rows

REACH = 7
_STENCIL = Stencil(flux_form(error_stencil(Kernel(13, 8), 14, REACH)).tolist())


def high_order_filter(direction: Direction, line: Line, fields: int) -> FaceDifferences:
    """It gives what the filter moves downwards through each face, at unit strength."""
    return FaceDifferences(
        BoundaryRows.of(direction, line, high_order_filter_rows, fields), _STENCIL
    )
