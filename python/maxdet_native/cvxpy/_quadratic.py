"""`quad_form` as a sum of squares.

CVXPY's own factor drops the pivots that are small beside the largest, and so loses variables that
are merely in other units. This one is of the matrix scaled to a unit diagonal.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.vec import vec
from cvxpy.atoms.sum_squares import sum_squares
from scipy.sparse.linalg import splu

# Of the scaled matrix. Below the first figure a pivot may be round-off, and eigenvalues decide.
# Above minus the second, a negative one comes from rounded data, or from units lost in rounding.
_SAFE_PIVOT, _ROUNDED = 1e-8, 1e-3
_EPSILON = float(np.finfo(float).eps)


def as_squares(atom: Any) -> Any:
    x, P = atom.args
    sign = 1.0 if atom.is_atom_convex() else -1.0
    factor = _factor(sign * sp.csc_array(P.value if P.ndim else [[P.value]], dtype=float))
    entries = vec(x, order="F")
    return sign * sum_squares(factor @ entries) if factor.shape[0] else np.zeros(x.size) @ entries


def _factor(P: Any) -> Any:
    """F with F'F = P, without the rows of its null space."""
    P = sp.csc_array((P + P.T) / 2)
    used = np.flatnonzero(P.diagonal() > 0)
    roots, count = np.sqrt(P.diagonal()[used]), len(used)
    spread = sp.csr_array((roots, (np.arange(count), used)), (count, P.shape[0]))
    gather = sp.csr_array((1 / roots, (np.arange(count), used)), spread.shape)
    scaled = sp.csc_array(gather @ P @ gather.T)
    has_strays = abs(P).sum(axis=0).ravel()[P.diagonal() <= 0].any()  # in rows that should be zero
    if not has_strays:
        if scaled.nnz == count:
            return spread
        if (triangle := _triangle(scaled)) is not None:
            return triangle @ spread
        values, vectors = np.linalg.eigh(scaled.toarray())
    if has_strays or values[0] < -_ROUNDED:  # the scaling may have magnified a rounding
        values, vectors = np.linalg.eigh(P.toarray())
        spread = sp.csr_array(sp.identity(len(values)))
    if values[0] < -_ROUNDED * values[-1]:
        cause = f"it has the eigenvalue {values[0]:.3g}"
        raise ValueError(f"the matrix of a quad_form is indefinite, not PSD: {cause}")
    kept = values > len(values) * _EPSILON * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T @ spread


def _triangle(P: Any) -> Any:
    """The Cholesky factor, with its columns back in their order, if P is safely definite."""
    try:
        lu = splu(sp.csc_matrix(P), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # singular
        return None
    pivots = lu.U.diagonal()
    if (lu.perm_r != lu.perm_c).any() or pivots.min() < _SAFE_PIVOT:
        return None
    return sp.csr_array(sp.csc_array(sp.diags(pivots**-0.5) @ lu.U)[:, lu.perm_c])
