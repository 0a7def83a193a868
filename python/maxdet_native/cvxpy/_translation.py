"""A CVXPY problem as a `Model`. It is real, or one that `stays_complex`.

Logarithms in the objective become blocks of G, and a log det elsewhere a cone. A bound on a
Euclidean norm becomes a cone with no variable of its own. CVXPY reduces every other curved atom to
an affine expression and cones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import multiply
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.log_det import log_det
from cvxpy.atoms.perspective import perspective
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.atoms.tr_inv import tr_inv
from cvxpy.constraints.exponential import ExpCone
from cvxpy.constraints.nonpos import Inequality, NonNeg, NonPos
from cvxpy.constraints.psd import PSD
from cvxpy.constraints.second_order import SOC
from cvxpy.constraints.zero import Equality, Zero
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

from .. import _checks as check
from .._model import Answer, Constraint, Expression, Model, block, norm, trace
from .._model.constraint import Kind
from .._model.curved import Curved
from .._model.expression import affine, total
from .._model.relations import bounded, hermitian_part
from . import _affine
from ._conic import EXPONENTIAL_SIGNS
from ._logarithms import (
    Logarithms,
    determinant_argument,
    determinant_variables,
    has_logarithm,
    is_logarithm,
)
from ._quadratic import as_squares
from ._variables import declare

# From the answer to the dual of one constraint, in the layout that CVXPY expects.
Dual = Callable[[Answer], Any]


# A matrix for each square costs more than one block of cones, so only this many get one.
_FEW_SQUARES = 16


class _Unsupported(Exception):
    """Names an atom or a constraint that needs other cones than ours."""


class Translation:
    """`model` and its `objective` to minimize, with the way back to variables and constraints."""

    def __init__(self, problem: cp.Problem) -> None:
        self.model = Model()
        self._reduction = Dcp2Cone()
        self._declared: dict[int, Expression] = {}
        # By the id of a node, or of a log det's matrix. That is kept too, so the id stays its own.
        self._known: dict[int, tuple[Any, Expression]] = {}
        roots = [side for each in (problem.objective, *problem.constraints) for side in each.args]
        self._determinants = {key for root in roots for key in determinant_variables(root)}
        self._ignores_infinities = False
        place = "a constraint"
        try:
            self.variables = [(each, self._variable(each)) for each in problem.variables()]
            self.duals = {each.id: self._require(each) for each in problem.constraints}
            place, logarithms = "the objective", Logarithms(self.model)
            value = affine(self._value(problem.objective.expr, logarithms))
        except _Unsupported as error:
            raise cp.SolverError(
                f'method="maxdet" cannot handle {error} in {place}. It takes log_det, and what '
                "reduces to linear, second-order, semidefinite and exponential cones."
            ) from None
        self.sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        self.objective: Curved = logarithms.convex(value * self.sign)

    def _variable(self, variable: Any) -> Expression:
        if variable.id not in self._declared:
            self._declared[variable.id] = declare(
                self.model, variable, variable.id in self._determinants
            )
            for constraint in variable.domain:
                self._require(constraint)
        return self._declared[variable.id]

    def _value(self, node: Any, logarithms: Logarithms | None = None) -> Any:
        """An expression, or the value of a constant. `logarithms` takes those that are allowed."""
        if known := self._known.get(id(node)):
            return known[1]
        if isinstance(node, cp.Variable):
            return self._variable(node)
        if node.is_constant() and (value := self._constant(node)) is not None:
            return value
        if logarithms is not None and is_logarithm(node):
            return logarithms.placeholder(node, self._value(node.args[0]))
        may_hold_logarithms = logarithms is not None and not node.is_affine()
        is_applied = isinstance(node, AffAtom) and (may_hold_logarithms or not self._reduces(node))
        if is_applied or _affine.has_rule(node):
            value = _affine.apply(node, [self._value(each, logarithms) for each in node.args])
            if logarithms is not None:
                return value
        else:
            value = self._reduced(node)
        self._known[id(node)] = node, value
        return value

    def _constant(self, node: Any) -> Any:
        """A function of constants outside its domain makes the problem infeasible."""
        value = _constant(node)
        if value is not None and any(map(_is_outside_domain, _log_dets(node))):
            self.model.require(affine(0) >= 1)
        if node.args and node.variables():  # they only meet an empty array
            for constraint in node.domain:
                self._require(constraint)
        if not (node.args or self._ignores_infinities) or sp.issparse(value) or value is None:
            return value
        if not np.isfinite(value).all() and (self._ignores_infinities or has_logarithm(node)):
            if not self._ignores_infinities:
                self.model.require(affine(0) >= 1)
            return np.where(np.isfinite(value), value, 0)
        return value

    def _reduces(self, node: Any) -> bool:
        return type(node) in self._reduction.cone_canon_methods

    def _reduced(self, node: Any) -> Expression:
        """The epigraph or hypograph that CVXPY gives a curved atom."""
        if isinstance(node, QuadForm):
            return affine(self._value(as_squares(node)))
        if isinstance(node, log_det):
            return self._below_log_det(self._value(node.args[0]))
        if isinstance(node, perspective):
            return self._perspective(node)
        if isinstance(node, tr_inv) and node.args[0].is_complex():
            X, identity = self._value(node.args[0]), np.eye(node.args[0].shape[0])
            inverse = self.model.hermitian(len(identity))
            self._require_semidefinite(block([[X, identity], [identity, inverse]]))
            return trace(inverse).real
        if not isinstance(node, Atom):
            bound, constraints = self._reduction.canonicalize_tree(node, False)
        elif self._reduces(node):
            atom: Any = node
            if not isinstance(node, SuppFuncAtom):  # which holds its own variables
                atom = atom.copy([self._stand_in(each) for each in node.args])
            bound, constraints = self._reduction.canonicalize_expr(atom, atom.args, False)
        else:
            raise _Unsupported(type(node).__name__)
        for constraint in constraints:
            self._require(constraint, origin=node)
        value = affine(self._value(bound))
        return value if value.shape == node.shape else value.T.reshape(node.shape[::-1]).T

    def _below_log_det(self, matrix: Expression) -> Expression:
        """One variable serves every log det of the same matrix."""
        if id(matrix) not in self._known:
            below, logs = self.model.scalar(), ((1.0, determinant_argument(matrix)),)
            self.model.require(Constraint(Kind.LOGDET, -below, _logs=logs))
            self._known[id(matrix)] = matrix, below
        return self._known[id(matrix)][1]

    def _perspective(self, node: Any) -> Expression:
        """`s f(x / s)` has the cones of f, with each constant times s."""
        s = affine(self._value(node.args[0])).reshape(())
        for variable in node.f.variables():
            self._variable(variable)

        def homogeneous(part: Expression) -> Expression:
            return part - part._constant + s * part._constant

        outer, known = self.model._constraints, self._known
        self.model._constraints, self._known = {}, {}
        value, own = affine(self._value(node.f)), self.model._constraints
        self.model._constraints, self._known = outer, known
        for each in own:
            slack = homogeneous(each._slack)
            slack = hermitian_part(slack) if each._kind is Kind.SEMIDEFINITE else slack
            norms = tuple((weight, homogeneous(rows)) for weight, rows in each._norms)
            logs = tuple((weight, homogeneous(argument)) for weight, argument in each._logs)
            scale = homogeneous(affine(1) if each._scale is None else each._scale) if logs else None
            self.model.require(replace(each, _slack=slack, _norms=norms, _logs=logs, _scale=scale))
        return homogeneous(value).reshape(node.shape)

    def _stand_in(self, node: Any) -> Any:
        """A variable with no value: CVXPY can fail at copying values into an epigraph."""
        if node.is_constant():
            return node
        is_square = node.ndim == 2 and node.shape[0] == node.shape[1]
        variable = cp.Variable(node.shape, symmetric=is_square and node.is_hermitian())
        self._declared[variable.id] = self._value(node)
        return variable

    def _require(self, constraint: Any, origin: Any = None) -> Dual:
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
        if isinstance(constraint, Inequality):
            relation = self._inequality(*constraint.args)
        elif isinstance(constraint, Equality | Zero):
            relation = next(sides) == next(sides, 0)
        elif isinstance(constraint, NonNeg):
            relation = next(sides) >= 0
        elif isinstance(constraint, NonPos):
            relation = next(sides) <= 0
        else:
            raise _Unsupported(type(constraint if origin is None else origin).__name__)
        self.model.require(relation)
        return lambda answer: answer.dual(relation)

    def _inequality(self, smaller: Any, larger: Any) -> Constraint:
        try:
            return self._finite_inequality(smaller, larger)
        except ValueError:
            with np.errstate(all="ignore"):
                margins = np.asarray(_at_zero(larger) - _at_zero(smaller))
            if not (margins == np.inf).any():
                raise
        # Infinite constants lie within a side. The rows that they leave open are dropped.
        self._ignores_infinities, self._known = True, {}
        slack = affine(self._value(larger)) - affine(self._value(smaller))
        self._ignores_infinities, self._known = False, {}
        return bounded(slack, np.where(np.isfinite(margins), 0, -margins), 1.0)

    def _finite_inequality(self, smaller: Any, larger: Any) -> Constraint:
        if (cones := self._bounded_norm(smaller, larger)) is not None:
            return cones
        curved = (side for side in (smaller, larger) if not side.is_affine())
        if smaller.size == larger.size == 1 and any(map(has_logarithm, curved)):
            return self._bounded_logarithms(smaller, larger)
        low, high = self._value(smaller), self._value(larger)
        return low.__le__(high) if isinstance(low, Expression) else affine(high).__ge__(low)

    def _bounded_logarithms(self, smaller: Any, larger: Any) -> Constraint:
        logarithms = Logarithms(self.model)
        low, high = (affine(self._value(side, logarithms)) for side in (smaller, larger))
        excess = logarithms.convex(low - high)
        return (excess if excess._logs else excess._offset).__le__(0)

    def _bounded_norm(self, smaller: Any, larger: Any) -> Constraint | None:
        """The inequality as cones, if its only curved term is a Euclidean norm."""
        if smaller.is_affine() and larger.is_affine():
            return None
        terms = [*_summands(smaller, -1.0), *_summands(larger, 1.0)]
        (factor, atom), *others = sorted(terms, key=lambda term: term[1].is_affine())
        euclidean = isinstance(atom, Pnorm) and atom.p == 2 and atom.args[0].ndim <= 2
        if not (euclidean and factor < 0 and all(node.is_affine() for _, node in others)):
            return None
        parts = [(weight, self._value(node)) for weight, node in others]
        if atom.shape != np.broadcast_shapes(smaller.shape, larger.shape) or any(
            isinstance(part, np.ndarray | float) and np.isinf(part).any() for _, part in parts
        ):
            return None
        bound = total(
            affine(np.zeros(atom.shape)), *(affine(part) * weight for weight, part in parts)
        )
        ((_, rows),) = norm(self._value(atom.args[0]), atom.axis)._norms
        return Constraint(Kind.NORM, bound, ((-factor, rows),))

    def _require_squares(self, bounds: Expression, rows: Expression) -> Dual:
        """CVXPY writes |x|^2 <= t as the cone (t + 1, t - 1, 2 x), in which a large t swamps the 1.

        As the matrix [[t, r], [r, 1]] with |x| <= r, it keeps its digits.
        """
        for bound, row in zip(bounds, rows, strict=True):
            root = row[1] if len(row) == 2 else self.model.vector(1)[0]
            if len(row) > 2:
                self.model.require(norm(row[1:]) <= root)
            self.model.require(block([[bound + row[0], root], [root, bound - row[0]]]) >> 0)
        return lambda _: None  # no constraint of the user's asks for this dual

    def _require_cones(self, bounds: Expression, rows: Expression) -> Dual:
        cones = norm(rows, axis=1) <= bounds
        self.model.require(cones)
        return lambda answer: answer._assembly.cone_duals(cones, answer.result).ravel()

    def _require_exponentials(self, sides: list[Expression]) -> Dual:
        x, y, z = sides
        cones = Constraint(Kind.EXPONENTIAL, block([[-x], [y], [z]]).T)
        self.model.require(cones)
        return lambda answer: (answer.dual(cones) * EXPONENTIAL_SIGNS).ravel()

    def _require_semidefinite(self, matrices: Expression) -> Dual:
        shape = matrices.shape
        squares = [matrices] if len(shape) == 2 else matrices.reshape(-1, *shape[-2:])
        relations = [Constraint(Kind.SEMIDEFINITE, hermitian_part(each)) for each in squares]
        self.model.require(relations)
        return lambda answer: np.reshape([answer.dual(each) for each in relations], shape)


def _constant(node: Any) -> Any:
    return node.value if node.size else np.zeros(node.shape)


def _log_dets(node: Any) -> Iterator[Any]:
    if isinstance(node, log_det):
        yield node
    elif isinstance(node, Atom):
        for argument in node.args:
            yield from _log_dets(argument)


def _is_outside_domain(atom: Any) -> bool:
    """Some versions of CVXPY look only at the sign of the determinant."""
    matrix = check.array(atom.args[0].value, "the argument of log_det", allow_complex=True)
    return bool(np.linalg.eigvalsh(matrix)[0] <= 0)


def _at_zero(node: Any) -> Any:
    """The value where the variables and the curved atoms are zero."""
    if node.is_constant():
        return _constant(node)
    if not isinstance(node, AffAtom):
        return np.zeros(node.shape)
    return node.numeric([_at_zero(each) for each in node.args])


def _summands(node: Any, factor: float) -> Iterator[tuple[float, Any]]:
    """A curved node as a weighted sum."""
    if node.is_affine():
        yield factor, node
    elif isinstance(node, AddExpression):
        for argument in node.args:
            yield from _summands(argument, factor)
    elif isinstance(node, NegExpression):
        yield from _summands(node.args[0], -factor)
    elif type(node) is multiply and (number := _number(node.args[0])) is not None:
        yield from _summands(node.args[1], factor * number)
    else:
        yield factor, node


def _number(node: Any) -> float | None:
    node = node.args[0] if isinstance(node, Promote) else node
    return float(_constant(node)) if node.shape == () and node.is_constant() else None
