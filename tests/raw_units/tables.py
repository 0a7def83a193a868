"""Tables as people keep them: columns in any units, years, totals, and too few rows."""

from typing import NamedTuple

import numpy as np


class Table(NamedTuple):
    """`raw = plain * scales + offsets`. Its first `rank` columns span its centred rows."""

    raw: np.ndarray
    scales: np.ndarray
    offsets: np.ndarray
    rank: int

    @property
    def plain(self):
        return (self.raw - self.offsets) / self.scales

    @property
    def is_flat(self):
        return self.rank < len(self.scales)

    @property
    def covariance(self):
        return np.cov(self.raw.T)


def table(rng, *, flat=True, widest=6):
    n = int(rng.integers(2, widest + 1))
    is_short = flat and rng.random() < 0.2
    rows = int(rng.integers(2, n + 1) if is_short else rng.integers(n + 3, 40))
    plain = rng.standard_normal((rows, n)) @ (np.eye(n) + np.triu(rng.normal(0, 0.7, (n, n)), 1))
    scales = 10 ** rng.uniform(-5, 5, n)
    offsets = scales * rng.choice([0, 3, 100], n)
    if rng.random() < 0.3:
        year = rng.integers(n)
        scales[year], offsets[year] = rng.choice([1, 10]), 2000
    raw, rank = plain * scales + offsets, min(n, rows - 1)
    if flat and rng.random() < 0.25:
        parts = rng.permutation(n)[: rng.integers(1, n + 1)]
        raw = np.column_stack([raw, raw[:, parts].sum(axis=1)])
        scales, offsets = (
            np.append(scales, scales[parts].sum()),
            np.append(offsets, offsets[parts].sum()),
        )
    return Table(raw, scales, offsets, rank)


def definite(rng, n):
    """A matrix of moderate condition, to be put into some units."""
    factor = rng.standard_normal((n, 2 * n + 2))
    return factor @ factor.T / (2 * n + 2)
