"""Matrix completion: section 2.4."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array
from ..._labels import entry
from ..._model import block, logdet
from ..frames import scales
from ..shared import inputs
from ..shared.matrices import (
    MatrixAnswer,
    congruence,
    inner_product,
    partly_fixed,
    rectangular,
    value_of,
)
from ..shared.outcome import Constraints, Statement
from .conditions import is_completion, is_contraction


def max_entropy_completion(
    matrix: ArrayLike,
    inverse: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> MatrixAnswer:
    """The positive definite completion of largest determinant. NaN marks the free entries.

    Args:
        inverse: C of (11): what the completion's inverse is in the free entries, instead of zero.
        constraints: a function of the completed matrix.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    matrix = model.labels.match(matrix, "matrix", "nn")
    inverse = model.labels.match(inverse, "inverse", "nn")
    known, free = _symmetric_with_gaps(matrix)
    variances, unbounded = known.diagonal().real, ""
    if free.diagonal().any():
        i = free.diagonal().argmax()
        unbounded = f"the diagonal entry {entry('matrix', (i, i), matrix)} is free"
        unbounded += ", so the determinant has no limit"
    C = None if inverse is None else _inverse_where_free(inverse, free)
    if C is not None:
        known = known.astype(np.result_type(known, C))
        wanted = C.diagonal().real
        variances = np.divide(1, wanted, out=variances.copy(), where=wanted > 0)
    units = scales(variances)

    X = partly_fixed(model, free, congruence(1 / units, known))
    model.constrain(lambda: (congruence(units, X),), "nn")
    loss = -logdet(X) if C is None else inner_product(congruence(units, C), X) - logdet(X)
    answer = model.optimum(
        loss, "the known entries have no positive definite completion", unbounded
    )
    evidence = model.evidence(answer.result, is_completion, known, free, C, suffice=True)
    completed = np.where(free, value_of(answer, units, X), known)
    return MatrixAnswer(completed, result=answer.result, _evidence=evidence)


def _symmetric_with_gaps(matrix: ArrayLike) -> tuple[Array, Array]:
    known, free = inputs.with_gaps(matrix, "matrix")
    if free.shape == free.T.shape and (free != free.T).any():
        i, j = np.argwhere(free & ~free.T)[0]
        raise ValueError(f"matrix is not symmetric: ({i}, {j}) is free, but ({j}, {i}) is given")
    return check.hermitian(known, "matrix"), free


def _inverse_where_free(inverse: ArrayLike, free: Array) -> Array:
    C, gaps = inputs.with_gaps(inverse, "inverse")
    if C.shape != free.shape:
        raise ValueError(f"inverse must have shape {free.shape} like matrix, but has {C.shape}")
    wanted = "be given: it is free"
    inputs.require(~(gaps & free), np.where(gaps, np.nan, C), "inverse", wanted, inverse)
    return check.hermitian(np.where(free, C, 0), "inverse")


def contractive_completion(
    matrix: ArrayLike, *, constraints: Constraints = None, **options: Any
) -> MatrixAnswer:
    """The contraction A of largest `det(I - A'A)`: (14). NaN marks the free entries.

    Args:
        constraints: a function of the completed matrix.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    known, free = inputs.with_gaps(model.labels.match(matrix, "matrix", "rc"), "matrix")
    A = rectangular(model, free, known) + known
    model.constrain(lambda: (A,), "rc")
    contraction = block([[np.eye(len(free)), A], [A.H, np.eye(free.shape[1])]])
    answer = model.optimum(-logdet(contraction), "no completion has a spectral norm below 1")
    evidence = model.evidence(answer.result, is_contraction, known, free, suffice=True)
    return MatrixAnswer(answer[A], result=answer.result, _evidence=evidence)
