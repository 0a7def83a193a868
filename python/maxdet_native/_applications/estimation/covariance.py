"""The most likely covariance matrix and its inverse: section 2.7."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._labels import Axis
from ..._model import Answer, Expression, logdet
from ..._result import Result, Status
from ..frames import EPSILON, root, scales
from ..shared import inputs
from ..shared.evidence import definite_inverse
from ..shared.matrices import (
    congruence,
    free_entries,
    inner_product,
    partly_fixed,
    square,
    symmetrized,
    value_of,
)
from ..shared.outcome import Constraints, Outcome, Statement
from ..shared.refusal import dependence, least_direction, refuse_singular
from .conditions import is_most_likely

# A correlation matrix whose eigenvalues are not safely above this is singular up to round-off.
SINGULAR = 1e-14

# A variance this many times its limit calls for a check, to this many roots of `tol`.
_FAR, _SETTLED = 1e3, 2


@dataclass(frozen=True, eq=False)
class CovarianceEstimate(Outcome):
    """A covariance matrix and its inverse. The zeros of `precision` are exact."""

    covariance: Array
    precision: Array


def covariance_ml(
    S: ArrayLike,
    pattern: ArrayLike | None = None,
    max_variance: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> CovarianceEstimate:
    """The most likely covariance of a normal distribution, given the sample covariance S: (23).

    Args:
        pattern: true where the precision, the inverse of the covariance, may be nonzero.
        max_variance: a bound on every variance, or one for each; inf is no bound.
        constraints: a function of the precision.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    table = model.labels.match(S, "S", "nn")
    S = inputs.symmetric(table, "S", allow_complex=True)
    require_variances(S, table)
    n, variances = len(S), S.diagonal().real
    free = free_entries(model.labels.match(pattern, "pattern", "nn"), n)
    limits = np.full(n, np.inf)
    if max_variance is not None:
        given = model.labels.match(max_variance, "max_variance", "n")
        limits = inputs.nonnegative(given, "max_variance", (n,), open_end=np.inf)
        inputs.require(limits > 0, limits, "max_variance", "be positive", given)
    is_whole = free is None or free.all()
    if constraints is None and (not variances.all() or (is_whole and not root(S, SINGULAR))):
        refuse_unbounded(S, model.labels["n"])

    # Without side constraints, no variance of the estimate exceeds that of the sample.
    binding = limits if constraints else np.where(limits < variances, limits, np.inf)
    is_entrywise = free is not None or constraints is not None
    L = _first_basis(S, binding, is_entrywise)
    answer, R = _attempt(model, S, L, free, binding)

    def estimate(result: Result) -> CovarianceEstimate:
        data, variables = (S, free, limits, is_entrywise), None if is_entrywise else ()
        evidence = model.evidence(result, is_most_likely, *data, variables=variables, suffice=True)
        matrices = _covariance(L, answer[R]), value_of(answer, _adjoint_inverse(L), R, free)
        return CovarianceEstimate(*matrices, result=result, _evidence=evidence)

    def judged() -> Result:
        """The cost of a variance that is cut far can hide an error in its correlations."""
        result = answer.result
        if result.status is not Status.OPTIMAL or constraints or (variances < _FAR * binding).all():
            return result
        if estimate(result).verify().conditions["stationarity"] <= _SETTLED * result.tol**0.5:
            return result
        cause = "the cost of a limited variance hides the error in its correlations"
        return replace(result, status=Status.NEAR_OPTIMAL, message=cause)

    result = judged()
    is_rough = result.status in (Status.NEAR_OPTIMAL, Status.STALLED)
    if is_rough and (binding < np.inf).any() and root(answer[R]) is not None:
        # In the basis of the covariance itself, each limit is about one diagonal entry. It then
        # keeps its digits, however far the sample's variance is beyond it.
        second, rough = model.afresh(), _covariance(L, answer[R])
        basis = rough / np.sqrt(rough.diagonal().real)
        better, P = _attempt(second, S, basis, free, binding)
        if better.status is Status.OPTIMAL or (answer.status is Status.STALLED and not constraints):
            model, answer, R, L, is_entrywise = second, better, P, basis, False
            result = judged()
    result = model.rescued(result, estimate)
    model.accept(
        result, unbounded=why_unbounded(S, model.labels["n"]) if result.certificate else ""
    )
    return estimate(result)


def _first_basis(S: Array, limits: Array, is_entrywise: bool) -> Array:
    """L such that the estimate is about L L'. A vector stands for a diagonal matrix.

    The variances that are cut the most come last, so that their large costs mix with no others.
    """
    variances = S.diagonal().real
    units = scales(np.minimum(variances, limits))
    order = np.argsort(variances / limits, kind="stable")
    factors = None if is_entrywise else root(congruence(1 / scales(variances), S)[order][:, order])
    return units if factors is None else units[:, None] * factors[0][np.argsort(order)]


def _adjoint_inverse(L: Array) -> Array:
    if L.ndim == 1:
        return 1 / L
    sizes = np.abs(L).max(axis=1)
    return np.asarray((np.linalg.inv(L / sizes[:, None]) / sizes).T.conj())


def _covariance(L: Array, R: Array) -> Array:
    return symmetrized(congruence(L, definite_inverse(R)))


def _attempt(
    model: Statement, S: Array, L: Array, free: Array | None, limits: Array
) -> tuple[Answer, Expression]:
    """Solve for the R that makes the covariance `L inv(R) L'`."""
    T = _adjoint_inverse(L)
    R = partly_fixed(model, free, np.zeros_like(S)) if L.ndim == 1 else square(model, len(S), S)
    if free is not None and L.ndim == 2:
        model.require(congruence(T, R)[np.nonzero(np.tril(~free))] == 0)
    rows = np.diag(L) if L.ndim == 1 and (limits < np.inf).any() else L
    for i in np.flatnonzero(limits < np.inf).tolist():
        # The variance v inv(R) v', for row i of L, is within its limit exactly when:
        model.require(R >> np.outer(rows[i].conj(), rows[i]) / limits[i])
    model.constrain(lambda: (congruence(T, R),), "nn")
    return model.attempt(inner_product(symmetrized(congruence(T.T.conj(), S)), R) - logdet(R)), R


def require_variances(S: Array, like: Any, name: str = "S") -> None:
    if (S.diagonal().real < 0).any():
        variances = np.diag(S.diagonal().real)
        inputs.require(variances >= 0, variances, name, "not be negative: it is a variance", like)


def why_unbounded(S: Array, axis: Axis) -> str:
    return _diagnosis(S, axis)[0]


def refuse_unbounded(S: Array, axis: Axis) -> NoReturn:
    """S is not positive along some u, so the precision can grow along u u'."""
    refuse_singular(True, *_diagnosis(S, axis), S)


def _diagnosis(S: Array, axis: Axis) -> tuple[str, Array]:
    values, direction = least_direction(S)
    floor = EPSILON**0.75 * values[-1]
    if values[0] < -floor:
        return "S is not positive semidefinite, so the likelihood has no maximum", direction
    rank = min(np.count_nonzero(values > floor), len(S) - 1)
    cause = dependence(direction, np.sqrt(S.diagonal().real), axis)
    flaw = f"S has rank {rank} and order {len(S)}, so the likelihood has no maximum"
    return f"{flaw}: {cause}", direction
