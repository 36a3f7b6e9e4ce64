"""Nodes, weights, interpolation and the operators that act on whole grid lines."""
