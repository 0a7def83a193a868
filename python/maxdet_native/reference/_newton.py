"""The Newton system of section 5 and Appendix A, in coordinates where G(x) = I and F(x) = I."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._blocks import Array
from ._program import Program

# A Cholesky pivot that keeps less of its diagonal entry than this has too few digits to refine.
_LEAST_PIVOT = 1e-9


def barrier_weights(weights: Array, t: float) -> Array:
    """The factor of each logarithm in the function that is minimized at t: t w on G, 1 on F.

    Self-concordance needs t w >= 1, so that is the least factor on the way up to `Program.first_t`.
    """
    return np.maximum(t * weights, 1.0)


class Newton:
    """The Newton step for `t (c'x - sum w log det G(x)) - log det F(x)` at a strictly feasible x.

    `change` is what the step adds to the scaled blocks, and `rates` holds its eigenvalues.
    """

    def __init__(self, program: Program, x: Array, t: float) -> None:
        self.program, self.x, self.t = program, x, t
        self.scaling = program.cone.scaling(program.value(x))
        self.entry_weights = barrier_weights(program.entry_weights, t)
        self.weights = barrier_weights(program.weights, t)
        self._roots = np.sqrt(self.entry_weights)
        self._rows = self.scaling.forward(program.coefficients)
        self._rows *= self._roots
        self._factor()
        self.direction, self.change = self.least_squares(program.cone.identity, t * program.c)
        self.rates = program.cone.eigenvalues(self.change)
        self.decrement = math.sqrt(self.weights @ self.rates**2)  # (62)
        if not math.isfinite(self.decrement):
            raise np.linalg.LinAlgError("the Newton system is singular")

    def _factor(self) -> None:
        """R'R = H, by Cholesky while that is accurate, and then from the QR form of (60)."""
        hessian = self._rows @ self._rows.T
        self._Q: Array | None = None
        self._R, failed = lapack.dpotrf(hessian)
        if failed or (self._R.diagonal() ** 2 < _LEAST_PIVOT * hessian.diagonal()).any():
            self._Q, self._R = np.linalg.qr(self._rows.T)

    def _solve(self, right_side: Array) -> tuple[Array, Array]:
        if not len(right_side):
            return right_side, np.zeros_like(self._roots)
        half = lapack.dtrtrs(self._R, right_side, trans=1)[0]
        v = lapack.dtrtrs(self._R, half)[0]
        return v, v @ self._rows if self._Q is None else self._Q @ half

    def least_squares(self, target: Array, cost: Array | float = 0.0) -> tuple[Array, Array]:
        """The v that minimizes `cost'v + |target - change(v)|^2 / 2`, weighted, and its change."""
        target = self._roots * target
        v, image = self._solve(self._rows @ target - cost)
        more, more_image = self._solve(self._rows @ (target - image) - cost)
        return v + more, (image + more_image) / self._roots

    @cached_property
    def objective(self) -> float:
        return self.program.objective(self.x)

    @cached_property
    def gap(self) -> float:
        """The duality gap between x and `dual`, or infinity if that is not feasible."""
        if self.t < self.program.first_t or (self.rates >= 1).any():
            return math.inf
        on_G = -self.rates - np.log1p(-self.rates)
        terms = np.where(self.program.weights > 0, on_G, 1 - self.rates)
        return float(self.weights @ terms / self.t)

    def dual(self) -> Array:
        """W and Z by (66) and (67). They satisfy the dual equations."""
        scaled = self.program.cone.identity - self.change
        return self.scaling.adjoint(self.entry_weights * scaled / self.t)
