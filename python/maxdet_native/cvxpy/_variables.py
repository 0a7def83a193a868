"""CVXPY's variables as a model's, with one unknown for each entry that is free."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from .._blocks import Array
from .._model import Expression, Model, block, diag

_SYMMETRIC = ("symmetric", "PSD", "NSD")
_BOUNDS = ("nonneg", "nonpos", "pos", "neg", "bounds")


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


def reader(variable: Any, own: Expression) -> Callable[[Array], Any]:
    """From x to the value as CVXPY's solvers leave it: in its bounds, and sparse if diagonal."""
    attributes, read = variable.attributes, own._linear_at
    if attributes["diag"]:
        return lambda x: sp.dia_array((read(x).diagonal()[None], [0]), shape=variable.shape)
    if variable.is_complex():
        return read if own.shape else lambda x: complex(read(x))
    numbers = own._terms.variable if own._terms.aligned else None

    def value(x: Array) -> Array:
        return read(x).astype(float) if numbers is None else x[numbers].reshape(own.shape)

    is_bounded = any(attributes[name] for name in _BOUNDS)
    if not is_bounded or _is_symmetric(variable) or attributes["sparsity"]:
        return value
    return lambda x: variable.project(value(x))
