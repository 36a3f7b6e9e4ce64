"""Pointwise physics. Nothing here knows about grids, schemes or MPI.

Compiled loops see a *line* (field, node) or a *tile* (line, field, node). A scalar law has one
field. The Euler equations always have four: density, momentum along the line, momentum across it
(zero in 1D), and total energy.
"""
