"""A CVXPY problem and its constraints as a `Model`. It is real, or one that `stays_complex`.

Logarithms in the objective become blocks of G. A bound on a Euclidean norm becomes a cone with no
variable of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.constraints.exponential import ExpCone
from cvxpy.constraints.nonpos import Inequality, NonNeg, NonPos
from cvxpy.constraints.psd import PSD
from cvxpy.constraints.second_order import SOC
from cvxpy.constraints.zero import Equality, Zero

from .._model import Constraint, Expression, block, norm
from .._model.assembly import Assembly
from .._model.constraint import Kind
from .._model.curved import norm_rows
from .._model.expression import affine, total
from .._model.relations import bounded, hermitian_part
from .._result import Result
from ._conic import EXPONENTIAL_SIGNS
from ._expressions import Expressions, Unsupported, is_euclidean
from ._logarithms import Logarithms, has_logarithm
from ._nodes import at_zero, summands
from ._squares import require_squares
from ._survey import AFFINE, Survey

# To the dual of one constraint, in the layout that CVXPY expects.
Dual = Callable[[Assembly, Result], Any]

# A matrix for each square costs more than one block of cones, so only this many get one.
_FEW_SQUARES = 16


class Translation(Expressions):
    """The `assembly` to minimize, with the way back to variables and constraints."""

    def __init__(self, problem: cp.Problem, survey: Survey, lifts: bool) -> None:
        super().__init__(survey, lifts)
        place = "a constraint"
        try:
            self.variables = [(each, self._variable(each)) for each in survey.variables.copy()]
            self.duals = {each.id: self._require(each) for each in problem.constraints}
            place, logarithms = "the objective", Logarithms(self.model, self.inputs, True)
            value = affine(self._value(problem.objective.expr, logarithms))
        except Unsupported as error:
            raise cp.SolverError(
                f'method="maxdet" cannot handle {error} in {place}. It takes log_det, and what '
                "reduces to linear, second-order, semidefinite and exponential cones."
            ) from None
        self.sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        objective = logarithms.convex(value._scaled(self.sign))
        values = self.inputs.values if self.inputs.has_slots else None
        self.assembly = self.model._assembled(objective, 1.0, values)

    def _require(self, constraint: Any, origin: Any = None) -> Dual | Constraint:
        """It returns the way to the dual, or the relation that has the same one."""
        if isinstance(constraint, Inequality):
            relation = self._inequality(*constraint.args)
            self.model.require(relation)
            return relation
        sides = (affine(self._value(each)) for each in constraint.args)
        if isinstance(constraint, SOC):
            bounds, vectors = sides
            rows = vectors.reshape(1, -1) if vectors.ndim < 2 else vectors
            rows = rows.T if vectors.ndim == 2 and constraint.axis == 0 else rows
            if origin is not None and not isinstance(origin, Pnorm) and len(rows) <= _FEW_SQUARES:
                return self._require_squares(bounds.ravel(), rows)
            return self._require_cones(bounds, rows)
        if isinstance(constraint, PSD):
            return self._require_semidefinite(next(sides))
        if isinstance(constraint, ExpCone):
            return self._require_exponentials([side.T.ravel() for side in sides])
        if isinstance(constraint, Equality | Zero):
            relation = next(sides) == next(sides, 0)
        elif isinstance(constraint, NonNeg):
            relation = next(sides) >= 0
        elif isinstance(constraint, NonPos):
            relation = next(sides) <= 0
        else:
            raise Unsupported(type(constraint if origin is None else origin).__name__)
        self.model.require(relation)
        return relation

    def _inequality(self, smaller: Any, larger: Any) -> Constraint:
        try:
            return self._finite_inequality(smaller, larger)
        except ValueError:
            with np.errstate(all="ignore"):
                margins = np.asarray(at_zero(larger) - at_zero(smaller))
            if not (margins == np.inf).any():
                raise
        # Infinite constants lie within a side. The rows that they leave open are dropped.
        self._ignores_infinities = True
        self.inputs.pin(smaller, larger)
        with self._by_value():
            slack = affine(self._value(larger)) - affine(self._value(smaller))
        self._ignores_infinities = False
        return bounded(slack, np.where(np.isfinite(margins), 0, -margins), 1.0)

    def _finite_inequality(self, smaller: Any, larger: Any) -> Constraint:
        if (cones := self._bounded_norm(smaller, larger)) is not None:
            return cones
        curved = (side for side in (smaller, larger) if self._kind(side) > AFFINE)
        if smaller.size == larger.size == 1 and any(map(has_logarithm, curved)):
            return self._bounded_logarithms(smaller, larger)
        low, high = self._value(smaller), self._value(larger)
        return low.__le__(high) if isinstance(low, Expression) else affine(high).__ge__(low)

    def _bounded_logarithms(self, smaller: Any, larger: Any) -> Constraint:
        logarithms = Logarithms(self.model, self.inputs, False)
        low, high = (affine(self._value(side, logarithms)) for side in (smaller, larger))
        excess = logarithms.convex(low - high)
        return (excess if excess._logs else excess._offset).__le__(0)

    def _bounded_norm(self, smaller: Any, larger: Any) -> Constraint | None:
        """The inequality as cones, if its only curved term is a Euclidean norm."""
        if self._kind(smaller) <= AFFINE and self._kind(larger) <= AFFINE:
            return None
        terms = [*summands(smaller, -1.0, self._survey), *summands(larger, 1.0, self._survey)]
        curved = [term for term in terms if self._kind(term[1]) > AFFINE]
        factor, atom = curved[0]
        if len(curved) > 1 or not (factor < 0 and is_euclidean(atom)):
            return None
        shapes = smaller.shape, larger.shape
        if shapes != (atom.shape,) * 2 and atom.shape != np.broadcast_shapes(*shapes):
            return None
        parts = []
        for weight, node in terms:
            if node is not atom:
                part = self._value(node)
                if isinstance(part, np.ndarray | float) and np.isinf(part).any():
                    return None
                parts.append(affine(part) if weight == 1 else affine(part)._scaled(weight))
        bound = total(*parts) if len(parts) > 1 else parts[0] if parts else affine(0)
        rows = norm_rows(affine(self._value(atom.args[0])), atom.axis)
        return Constraint(Kind.NORM, bound._broadcast(atom.shape), ((-factor, rows),))

    def _require_squares(self, bounds: Expression, rows: Expression) -> Dual:
        """CVXPY writes |x|^2 <= s t as the cone (s + t, s - t, 2 x)."""
        for bound, row in zip(bounds, rows, strict=True):
            require_squares(self.model, self.inputs, row[1:], bound + row[0], bound - row[0])
        return lambda assembly, result: None  # no constraint of the user's asks for this dual

    def _require_cones(self, bounds: Expression, rows: Expression) -> Dual:
        cones = norm(rows, axis=1) <= bounds
        self.model.require(cones)
        return lambda assembly, result: assembly.cone_duals(cones, result).ravel()

    def _require_exponentials(self, sides: list[Expression]) -> Dual:
        x, y, z = sides
        cones = Constraint(Kind.EXPONENTIAL, block([[-x], [y], [z]]).T)
        self.model.require(cones)
        return lambda assembly, result: (assembly.dual(cones, result) * EXPONENTIAL_SIGNS).ravel()

    def _require_semidefinite(self, matrices: Expression) -> Dual | Constraint:
        shape = matrices.shape
        squares = [matrices] if len(shape) == 2 else matrices.reshape(-1, *shape[-2:])
        relations = [Constraint(Kind.SEMIDEFINITE, hermitian_part(each)) for each in squares]
        self.model.require(relations)
        if len(shape) == 2:
            return relations[0]
        return lambda assembly, result: np.reshape(
            [assembly.dual(each, result) for each in relations], shape
        )
