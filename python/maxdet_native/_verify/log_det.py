"""The cones `r + v log det(X / v) >= 0`.

Their entries are the block-diagonal matrix of one (r, v, X), or a vector of many triples.
"""

from __future__ import annotations

import numpy as np

from .._blocks import Array

# A violation is found to a ten-thousandth, by halving the range of its logarithm.
_LEAST_VIOLATION, _BISECTIONS = 1e-30, 20


def _parts(entries: Array) -> tuple[Array, Array, Array]:
    """r, v and X, each with a first axis for the cones."""
    if entries.ndim == 1:
        return entries[0::3], entries[1::3], entries[2::3, None, None]
    return entries[0, :1].real, entries[1, 1:2].real, entries[None, 2:, 2:]


def _slacks(r: Array, v: Array, factors: Array) -> Array:
    """Given numbers whose product is det X. Minus infinity unless they and v are positive."""
    slacks = r + v * np.log(factors / v[:, None]).sum(axis=1)
    return np.where((v > 0) & (factors > 0).all(axis=1), slacks, -np.inf)


def slacks(entries: Array) -> Array:
    r, v, X = _parts(entries)
    if entries.ndim == 1:
        return _slacks(r, v, X[:, 0])
    try:
        return _slacks(r, v, np.linalg.cholesky(X).diagonal(0, 1, 2).real ** 2)
    except np.linalg.LinAlgError:
        return np.array([-np.inf])


def violations(entries: Array) -> Array:
    """How much of (1, 1, I) each cone lacks."""
    shortfalls = np.maximum(-slacks(entries), 0)
    if not shortfalls.any():
        return shortfalls
    r, v, X = _parts(entries)
    spectra = np.linalg.eigvalsh(X)
    high = 4 * X.shape[1] * (np.maximum(abs(r), abs(v)) + abs(spectra).max(axis=1))
    low = _LEAST_VIOLATION * high
    for _ in range(_BISECTIONS):
        shift = np.sqrt(low) * np.sqrt(high)
        inside = _slacks(r + shift, v + shift, spectra + shift[:, None]) > 0
        low, high = np.where(inside, low, shift), np.where(inside, shift, high)
    return np.asarray(np.minimum(shortfalls, high))


def enlarged(entries: Array, terms: Array) -> Array:
    """The same constraints, with each X whose terms are all under one divided by the largest."""
    entries, units = entries.copy(), _parts(terms)[2].max(axis=(1, 2))
    units = np.where((units > 0) & (units < 1), units, 1)
    r, v, X = _parts(entries)
    r += v * X.shape[1] * np.log(units)
    X /= units[:, None, None]
    return entries


def relative_violations(entries: Array, sizes: Array) -> Array:
    """Either v vanishes, with r and X semidefinite, or the inequality holds as it stands."""
    r, v, X = _parts(np.where(sizes > 0, entries / sizes, 0))
    off_face = np.maximum.reduce([-r, abs(v), -np.linalg.eigvalsh(X)[:, 0]])
    of_r, of_v, _ = _parts(sizes)
    return np.asarray(np.minimum(off_face, -slacks(entries) / (of_r + X.shape[1] * of_v)))


def definite_part(constant: Array, terms: Array, dual: Array) -> Array:
    marks = np.zeros(dual.shape)
    is_strict = (_parts(constant)[1] > 0) & (_parts(terms)[1] == 0) & (_parts(dual)[0] == 0)
    _parts(marks)[2][is_strict] = 1
    return marks > 0


def reflected(dual: Array) -> Array:
    """(m, w, Z) is in the dual cone if (w + m * order, m, Z) is in the cone itself."""
    image, (multiplier, w, Z) = dual.copy(), _parts(dual)
    r, v, _ = _parts(image)
    r[:], v[:] = w + multiplier * Z.shape[1], multiplier
    return image
