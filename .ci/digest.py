"""Prints a digest of every bit of some results, which must be the same on all platforms."""

import hashlib

import numpy as np

from bumpcheck import evaluate_batch
from bumpcheck._kernels import cpu

rng, digest = np.random.default_rng(0), hashlib.sha256()
counts = np.array([1, 2, 7, 24, 100, 220, 221, 1500, 20_000] * 3)
edges = np.ceil((12 * counts) ** (1 / 3) + 0.01)
cells = edges[:, None, None] * (np.eye(3) + rng.integers(-20, 20, (len(counts), 3, 3)) / 64)
numbers, fractions = rng.choice([1, 6, 8, 14, 26, 82], counts.sum()), rng.random((counts.sum(), 3))
for potential in None, "formula":
    found = evaluate_batch(
        numbers, fractions, cells, counts, potential, fractional=True, gradients=True
    )
    for values in vars(found).values():
        digest.update(values.tobytes())
print(cpu.available_paths()[-1], f"{found.n_bumps.sum():,} bumps", digest.hexdigest()[:16])
