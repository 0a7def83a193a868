"""The tests of optimality, infeasibility and unboundedness. docs/statuses.md states them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .. import _checks as check
from .._blocks import Array, Block, Diagonal, LogBlock, LogDet, MatrixBlock, dual_shape
from .._problem import Problem
from .._result import NEAR_TOLERANCE, Result, Status
from . import constraints as each
from .operators import adjoint, constant, linear, value
from .whitening import whitened

# A sum is known only to this fraction of its terms, so no residual is held to less.
ROUND_OFF = 1e-13
# What a certificate proves must stand this far above its own error.
SIGNIFICANCE = 1e3
# A certificate is exact for data changed by at most this fraction, whatever `tol` was.
CERTIFICATE_TOLERANCE = 1e-9
# A W that is rebuilt from x meets the dual equations to this many tolerances of their terms.
_REBUILT_DUALS = 100
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Report:
    """The verdict of `verify`, and each relative residual. Those that do not apply are None."""

    ok: bool
    tol: float
    primal_residual: float | None = None
    equality_residual: float | None = None
    dual_residual: float | None = None
    dual_cone_residual: float | None = None
    gap: float | None = None
    complementarity: float | None = None
    objective_error: float | None = None
    certificate_residual: float | None = None
    certificate_margin: float | None = None
    # Those of an application's answer, on the caller's own data.
    conditions: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def residuals(self) -> dict[str, float]:
        """The residuals that apply, by name."""
        others = ("ok", "tol", "certificate_margin", "conditions")
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in others}
        return {name: each for name, each in own.items() if each is not None} | self.conditions

    def __bool__(self) -> bool:
        return self.ok


def verify(problem: Problem, result: Result, tol: float | None = None) -> Report:
    """Recheck an optimum or a certificate on the problem's own data.

    `tol` defaults to the accuracy that the result claims. A run that ended early is checked as if
    it claimed an optimum.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    if not isinstance(result, Result):
        raise TypeError(f"result must be a Result, not {type(result).__name__}")
    if tol is None:
        tol = NEAR_TOLERANCE if result.status == Status.NEAR_OPTIMAL else result.tol
    tol = check.positive_number(tol, "tol")
    blocks, proof = problem.G + problem.F, result.certificate
    dual_shapes = [problem.b.shape, *map(dual_shape, blocks)]
    with np.errstate(all="ignore"):
        if result.status == Status.INFEASIBLE:
            if proof and proof.W is not None and proof.Z is not None:
                duals = [*proof.W, *proof.Z]
                if _usable([proof.y, *duals], dual_shapes):
                    return _infeasibility(problem, duals, np.asarray(proof.y), tol)
        elif result.status == Status.UNBOUNDED:
            if proof and _usable([result.x, proof.direction], [problem.c.shape] * 2):
                return _unboundedness(problem, result.x, np.asarray(proof.direction), tol)
        elif _usable([result.x, result.y, *result.W, *result.Z], [problem.c.shape, *dual_shapes]):
            report = _optimality(problem, result, tol)
            if not report.ok and (turned := whitened(problem, result)):
                return _optimality(*turned[:2], tol, *turned[2:], _REBUILT_DUALS * tol)
            return report
    return Report(False, tol)


def _usable(arrays: list[Any], shapes: list[tuple[int, ...]]) -> bool:
    if any(array is None for array in arrays):
        return False
    if [np.shape(array) for array in arrays] != shapes:
        raise ValueError("result comes from a problem with other variables, blocks or equalities")
    return all(np.isfinite(array).all() for array in arrays)


def _worst(errors: Any, scales: Any) -> float:
    """The largest ratio, counting only positive errors."""
    ratios = np.where(np.asarray(errors) <= 0, 0.0, np.divide(errors, scales))
    return float(np.nan_to_num(ratios, nan=np.inf, posinf=np.inf).max(initial=0.0))


def _equalities(problem: Problem) -> Diagonal:
    """Ax - b as a block."""
    return Diagonal(-problem.b, problem.A)


def _primal_residual(block: Block, violations: Array, x: Array) -> float:
    terms = each.norms(block, constant(block)) + each.terms(block, x)
    at_unit_x = each.terms(block, np.ones(len(x)))
    scales = np.minimum(terms + at_unit_x, np.maximum(1, each.largest(block, constant(block))))
    return _worst(violations - ROUND_OFF * terms, scales)


def _feasibility(problem: Problem, x: Array) -> tuple[float, float]:
    residuals = [_primal_residual(F, each.violations(F, x), x) for F in problem.F]
    if any(np.isinf(each.log_dets(G, value(G, x))).any() for G in problem.G):
        residuals.append(math.inf)
    rows = _equalities(problem)
    return max(residuals, default=0.0), _primal_residual(rows, np.abs(value(rows, x)), x)


def _dual_sums(blocks: list[Block], duals: list[Array]) -> tuple[Array, Array]:
    """The left sides of the dual equations, and the size of their terms."""
    pairs = list(zip(blocks, duals, strict=True))
    left = sum(adjoint(block, dual) for block, dual in pairs)
    terms = sum(each.dual_terms(block, each.norms(block, dual)) for block, dual in pairs)
    return np.asarray(left), np.asarray(terms)


def _cone_residual(problem: Problem, duals: list[Array]) -> float:
    worst = 0.0
    for block, dual in zip(problem.G + problem.F, duals, strict=True):
        is_matrix = isinstance(block, MatrixBlock | LogDet)
        skew = np.abs(dual - dual.conj().T).max() if is_matrix else 0.0
        errors = np.maximum(-each.margins(block, each.reflected(block, dual)), skew)
        worst = max(worst, _worst(errors, each.norms(block, dual)))
    return worst


def _optimality(
    problem: Problem,
    result: Result,
    tol: float,
    offset: float = 0.0,
    offset_error: float = 0.0,
    dual_slack: float = 0.0,
) -> Report:
    c, x, duals = problem.c, result.x, [*result.W, *result.Z, result.y]
    blocks = [*problem.G, *problem.F, _equalities(problem)]

    left, terms = _dual_sums(blocks, duals)
    terms = terms + np.abs(c)
    at_unit_dual = sum(each.dual_terms(B, np.ones_like(each.norms(B, constant(B)))) for B in blocks)
    scales = np.minimum(terms + at_unit_dual, np.abs(c).max(initial=1.0))
    dual_residual = _worst(np.abs(left - c) - (ROUND_OFF + dual_slack) * terms, scales)

    objective, bound, complementarity, noise = offset + float(c @ x), offset, 0.0, 0.0
    for j, (block, dual) in enumerate(zip(blocks, duals, strict=True)):
        at_x = value(block, x)
        products = each.inner(block, at_x, dual)
        bound -= each.inner(block, constant(block), dual).sum()
        noise += (each.terms(block, x) + each.norms(block, constant(block))) @ each.norms(
            block, dual
        )
        if j < len(problem.G):
            w, order = problem.weights[j], len(at_x) if at_x.ndim == 2 else 1
            primal_part = -w * each.log_dets(block, at_x)
            dual_part = w * (each.log_dets(block, dual / w) + order)
            objective, bound = objective + primal_part.sum(), bound + dual_part.sum()
            products = products + primal_part - dual_part
        complementarity += np.abs(products).sum()

    # The objectives are recomputed here, so allow for their round-off, up to `tol` itself.
    scale = max(1.0, abs(objective))
    slack = min(ROUND_OFF * noise + offset_error, tol * scale)
    misreported = np.abs([result.objective - objective, result.dual_objective - bound]).max()
    residuals = (
        *_feasibility(problem, x),
        dual_residual,
        _cone_residual(problem, duals[:-1]),
        _worst(abs(objective - bound) - slack, scale),
        _worst(complementarity - slack, scale),
        _worst(misreported - slack, scale),
    )
    return Report(max(residuals) <= tol, tol, *residuals)


def _proves(error: float, margin: float) -> bool:
    return error <= CERTIFICATE_TOLERANCE and margin >= SIGNIFICANCE * max(error, _EPSILON)


def _verdict(error: float, value: float, logarithmic: float) -> tuple[bool, float, float]:
    """A certificate needs a negative value, or a zero one and a logarithmic term that is not."""
    if _proves(error, -value):
        return True, error, -value
    error = float(np.maximum(error, value))  # Unlike max, this keeps a NaN.
    return _proves(error, logarithmic), error, logarithmic


def _infeasibility(problem: Problem, cone_duals: list[Array], y: Array, tol: float) -> Report:
    blocks, duals = [*problem.G, *problem.F, _equalities(problem)], [*cone_duals, y]
    pairs = list(zip(blocks, duals, strict=True))
    sized = [(each.absolute(B), np.maximum(each.envelope(B, Z), np.abs(Z))) for B, Z in pairs]
    left = sum(adjoint(B, dual) for B, dual in pairs)
    terms = sum(adjoint(B, bounds) for B, bounds in sized)
    in_cones = [each.without_vanishing_rows(B, Z, len(problem.c)) for B, Z in pairs[:-1]]
    error = max(_worst(np.abs(left), terms), _cone_residual(problem, in_cones))
    for B, dual in pairs:
        if isinstance(B, LogBlock):
            Z = each.reflected(B, dual)
            error = max(error, _worst(each.relative_violations(B, Z, each.envelope(B, Z)), 1))
    total = sum(each.inner(B, constant(B), dual).sum() for B, dual in pairs)
    sizes = [(constant(B) * bounds).sum() for B, bounds in sized]

    # The share of W in the terms of some dual equation, or of the value. It is whole if W meets a
    # diagonal entry of G that is zero for every x. A constraint's definite matrix counts as G.
    share, ones = 0.0, np.ones(len(problem.c))
    for j, ((B, dual), (G, bounds)) in enumerate(zip(pairs, sized, strict=True)):
        W = bounds if j < len(problem.G) else bounds * each.definite_part(B, dual, len(ones))
        if not W.any():
            continue
        unmet = (value(G, ones) == 0) & (W > 0)
        trivial = float((unmet.diagonal() if unmet.ndim == 2 else unmet).any())
        of_value = _worst((constant(G) * W).sum(), sum(sizes))
        share = max(share, _worst(adjoint(G, W), terms), of_value, trivial)
    ok, error, margin = _verdict(error, float(total / sum(sizes)) if total else 0.0, share)
    return Report(ok, tol, certificate_residual=error, certificate_margin=margin)


def _unboundedness(problem: Problem, x: Array, d: Array, tol: float) -> Report:
    rows = _equalities(problem)
    error, growth = _worst(np.abs(linear(rows, d)), each.terms(rows, d)), 0.0
    for j, block in enumerate(problem.G + problem.F):
        change, terms = linear(block, d), linear(each.absolute(block), np.abs(d))
        bounds = each.envelope(block, terms)
        scaled = np.where(bounds > 0, change / bounds, 0)
        stray = np.where(bounds > 0, 0, np.abs(change))  # in a row whose diagonal has no terms
        outside = each.relative_violations(block, change, bounds)
        error = max(error, _worst(outside, 1), _worst(stray, terms))
        if j < len(problem.G):
            growth = max(growth, np.abs(scaled).max(initial=0.0))
    slope = float(problem.c @ d)
    ok, error, margin = _verdict(
        error, slope and slope / float(np.abs(problem.c) @ np.abs(d)), growth
    )
    primal, equality = _feasibility(problem, x)
    ok = ok and max(primal, equality) <= tol
    return Report(ok, tol, primal, equality, certificate_residual=error, certificate_margin=margin)
