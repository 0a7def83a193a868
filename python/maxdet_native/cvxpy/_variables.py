"""CVXPY's variables as a model's, with one unknown for each entry that is free."""

from __future__ import annotations

import math
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from .._model import Expression, Model, block, diag

_SYMMETRIC = ("symmetric", "PSD", "NSD")


def _is_symmetric(variable: Any) -> bool:
    return any(variable.attributes[name] for name in _SYMMETRIC)


def declare(model: Model, variable: Any, is_determinant: bool) -> Expression:
    """The variable's structure. Its signs and bounds are left to `variable.domain`."""
    attributes, shape = variable.attributes, variable.shape
    for kind in ("boolean", "integer"):
        if attributes[kind]:
            raise cp.SolverError(f'method="maxdet" cannot handle the {kind} variable {variable}')
    if attributes["hermitian"]:
        return model.hermitian(shape[0])
    if attributes["complex"]:
        return (model.vector(variable.size) + 1j * model.vector(variable.size)).reshape(shape)
    if attributes["diag"]:
        return diag(model.vector(shape[0]))
    if _is_symmetric(variable) or (is_determinant and not attributes["sparsity"]):
        if len(shape) == 2:
            return model.symmetric(shape[0])
        return block([[model.symmetric(shape[-1])] for _ in range(math.prod(shape[:-2]))]).reshape(
            shape
        )
    if attributes["sparsity"]:
        pattern = np.zeros(shape, bool)
        pattern[tuple(variable.sparse_idx)] = True
        return model.matrix(1, pattern.size, pattern=pattern.reshape(1, -1)).reshape(shape)
    return model.vector(variable.size).reshape(shape)


def presented(variable: Any, value: Any) -> Any:
    """The value as CVXPY's own solvers leave it: within its bounds, and sparse if diagonal."""
    if variable.attributes["diag"]:
        return sp.dia_array((value.diagonal()[None], [0]), shape=value.shape)
    if _is_symmetric(variable) or variable.attributes["sparsity"] or variable.is_complex():
        return value
    return variable.project(np.asarray(value))
