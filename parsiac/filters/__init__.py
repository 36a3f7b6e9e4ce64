"""The Dirac-delta kernels and the filters made from them."""
