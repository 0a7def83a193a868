"""What `verify` checks an application's answer, or its refusal, against."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ..._blocks import Array
from ..._model import Constraint, Expression
from ..._problem import Problem
from ..._result import NEAR_TOLERANCE, Result, Status
from ..._verify import Report, verify

# Cleaning an answer, as by setting weights to zero, may move a constraint by this many tolerances.
_FEASIBILITY = 100
# The gap is only quadratic in the optimality conditions, so those get this many roots of `tol`.
_OPTIMALITY = 10
# The caller's arrays are copied up to this size. A larger one may fill much of the memory.
_LARGEST_COPY = 2**17


class Findings(NamedTuple):
    """Relative residuals by name. Those of `optimality` hold only without side constraints.

    `variables` are the values that the answer gives to `Evidence.variables`.
    """

    feasibility: dict[str, Any]
    optimality: dict[str, Any] | None = None
    variables: tuple[Any, ...] = ()


@dataclass(eq=False)
class Evidence:
    """`conditions(answer, *data)` judges the answer as it stands, on the caller's data.

    Where those do not prove it optimal, the duals of `result` do, on the scaled `problem`. The
    answer must then be that problem's solution, and meet the `side` constraints. `variables` are
    expressions whose coefficients are orthogonal, so that their values give x at once.
    """

    result: Result
    conditions: Callable[..., Findings] | None = None
    data: tuple[Any, ...] = ()
    problem: Problem | None = None
    variables: tuple[Expression, ...] = ()
    side: tuple[Constraint, ...] = ()
    x: Array | None = None  # where the variables are not those of `result`

    def report(self, answer: Any, tol: float | None) -> Report:
        if tol is None:
            tol = NEAR_TOLERANCE if self.result.status == Status.NEAR_OPTIMAL else self.result.tol
        tol = check.positive_number(tol, "tol")
        report = Report(True, tol)
        if self.problem is not None:
            report = verify(self.problem, self.result, tol)
        try:
            with np.errstate(all="ignore"):
                feasibility, optimality = self._residuals(answer)
        except np.linalg.LinAlgError:
            feasibility, optimality = {"definiteness": np.inf}, {}
        ok = all(value <= _FEASIBILITY * tol for value in feasibility.values())
        ok = ok and all(value <= _OPTIMALITY * tol**0.5 for value in optimality.values())
        return replace(report, ok=report.ok and ok, conditions=feasibility | optimality)

    def _residuals(self, answer: Any) -> tuple[dict[str, float], dict[str, float]]:
        found = self.conditions(answer, *self.data) if self.conditions else Findings({})
        feasibility, optimality = dict(found.feasibility), dict(found.optimality or {})
        if self.side and self.problem is not None:
            optimality = {}
        x = solved = self.result.x if self.x is None else self.x
        size = float(np.abs(solved).max(initial=0.0)) or 1.0
        if self.variables:
            x = _variables_at(solved, self.variables, found.variables)
            optimality["solution"] = np.abs(x - solved) / max(size, 1)
        if self.side:
            feasibility["constraints"] = [each._violation(x, size) for each in self.side]
        return _largest(feasibility), _largest(optimality)


def report_of(evidence: Evidence | None, answer: Any, tol: float | None) -> Report:
    if evidence is None:
        raise ValueError(
            f"this {type(answer).__name__} has no data to be checked on: it did not come from an "
            "application, or it was pickled by another release"
        )
    return evidence.report(answer, tol)


def _largest(residuals: dict[str, Any]) -> dict[str, float]:
    return {
        name: float(np.nan_to_num(np.max(values, initial=0.0), nan=np.inf, posinf=np.inf))
        for name, values in residuals.items()
    }


def _variables_at(x: Array, variables: tuple[Expression, ...], values: tuple[Any, ...]) -> Array:
    """x, moved by least squares to where the `variables` have these values."""
    change, squares = np.zeros(len(x)), np.zeros(len(x))
    for variable, value in zip(variables, values, strict=True):
        terms = variable._all_terms()
        miss = (value - variable._constant - variable._linear_at(x)).ravel()[terms.entry]
        change += np.bincount(terms.variable, (terms.value.conj() * miss).real, len(x))
        squares += np.bincount(terms.variable, np.abs(terms.value) ** 2, len(x))
    return np.asarray(x + change / np.where(squares > 0, squares, 1))


def kept(array: Array) -> Array:
    """The caller's array, safe from later changes unless it is very large."""
    return array.copy() if array.flags.writeable and array.size <= _LARGEST_COPY else array


def relative(errors: Any, sizes: Any) -> Array:
    """Positive errors over their sizes, and zero elsewhere."""
    return np.where(np.asarray(errors) <= 0, 0.0, np.divide(errors, sizes))


def differences(first: Any, second: Any, sizes: Any) -> Array:
    return relative(np.abs(first - second), sizes)


def envelope(matrix: Array) -> Array:
    """The size of each entry of a semidefinite matrix: the root of two diagonal entries."""
    roots = np.sqrt(np.abs(matrix.diagonal()))
    return np.outer(roots, roots)


def shortfall(matrix: Array, sizes: Array) -> float:
    """How far a Hermitian matrix is from semidefinite, with entries of these sizes."""
    return -float(np.linalg.eigvalsh(np.where(sizes > 0, matrix / sizes, matrix))[0])


def definite_inverse(matrix: Array) -> Array:
    """Raises LinAlgError unless the matrix is positive definite."""
    sizes = envelope(matrix)
    half = np.linalg.inv(np.linalg.cholesky(matrix / sizes))
    return np.asarray(half.T.conj() @ half / sizes)
