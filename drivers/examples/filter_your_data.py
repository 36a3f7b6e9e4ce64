"""The kernel and the filter by themselves, on Chebyshev samples.

Usage: python filter_your_data.py [N]
"""

import sys

import numpy as np

import parsiac

print("P^{3,0} has the coefficients", *parsiac.Kernel(3, 0).coefficients)

x = parsiac.chebyshev_nodes(int(sys.argv[1]) if sys.argv[1:] else 128)
smooth = np.outer(np.cos(2 * x), np.sin(3 * x))
noisy = smooth + 0.01 * np.random.default_rng(0).standard_normal(smooth.shape)
filtered = parsiac.filter_samples(noisy, m=5, k=8, nd=12)
print(f"noise before {np.std(noisy - smooth):.2e}, after {np.std(filtered - smooth):.2e}")
