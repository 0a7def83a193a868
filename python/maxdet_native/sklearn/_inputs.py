"""An estimator's parameters and its table, checked."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from sklearn.utils import check_scalar
from sklearn.utils.validation import validate_data

from .. import _checks as check
from .._applications.shared import inputs
from .._blocks import Array
from .._labels import Axis, columns, is_table


def check_parameters(estimator: Any) -> None:
    """Those that both estimators have."""
    inputs.one_of(estimator.mode, "mode", ("cd", "lars"))
    for name in ("tol", "enet_tol", "eps"):
        if not check_scalar(getattr(estimator, name), name, numbers.Real) >= 0:
            raise ValueError(f"{name} must not be negative, but is {getattr(estimator, name)}")
    check.whole_number(estimator.max_iter, "max_iter", 0)
    check_scalar(estimator.verbose, "verbose", (numbers.Integral, np.bool_), min_val=0)
    check_scalar(estimator.assume_centered, "assume_centered", (bool, np.bool_))


def checked_table(estimator: Any, X: Any) -> tuple[Array, Axis]:
    """The numbers of X, and the labels of its columns. The estimator learns its features."""
    try:
        rows = validate_data(
            estimator, X, dtype=np.float64, ensure_min_features=2, ensure_min_samples=2
        )
    except (TypeError, ValueError) as error:
        try:
            if is_table(X):
                check.array(X, "X")
        except (TypeError, ValueError) as by_label:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(str(by_label)) from error
        raise
    if is_table(X):
        return rows, X.columns.tolist()
    names = getattr(estimator, "feature_names_in_", None)
    return rows, None if names is None else names.tolist()


def moments(rows: Array, assume_centered: bool = False) -> tuple[Array, Array]:
    """The mean and the covariance, in which a constant column has exact zeros."""
    if assume_centered:
        return np.zeros(rows.shape[1]), rows.T @ rows / len(rows)
    centred = rows - rows[0]
    shift = centred.mean(axis=0)
    centred -= shift
    return rows[0] + shift, centred.T @ centred / len(rows)


def require_variation(S: Array, axis: Axis) -> None:
    if len(constant := np.flatnonzero(S.diagonal() == 0)):
        has, its = ("has", "its") if len(constant) == 1 else ("have", "their")
        raise ValueError(
            f"{columns(constant, axis)} of X {has} no variance, so {its} precision has no limit: "
            "drop constant columns, as VarianceThreshold does"
        )
