"""A CVXPY problem as a `Model`. It is real, or one that `stays_complex`.

Logarithms in the objective become blocks of G, and a log det elsewhere a cone. A bound on a
Euclidean norm becomes a cone with no variable of its own. CVXPY reduces every other curved atom to
an affine expression and cones. Parameters go into slots where they can, and `inputs` knows of
every number that was read by value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.lambda_max import lambda_max
from cvxpy.atoms.log_det import log_det
from cvxpy.atoms.perspective import perspective
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.atoms.quad_over_lin import quad_over_lin
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.atoms.tr_inv import tr_inv
from cvxpy.constraints.exponential import ExpCone
from cvxpy.constraints.nonpos import Inequality, NonNeg, NonPos
from cvxpy.constraints.psd import PSD
from cvxpy.constraints.second_order import SOC
from cvxpy.constraints.zero import Equality, Zero
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

from .._model import Constraint, Expression, Model, block, norm, trace
from .._model.assembly import Assembly
from .._model.constraint import Kind
from .._model.curved import norm_rows
from .._model.expression import affine, total
from .._model.relations import bounded, hermitian, hermitian_part
from .._result import Result
from . import _affine, _parametric
from ._conic import EXPONENTIAL_SIGNS
from ._inputs import Inputs
from ._logarithms import Logarithms, determinant_argument, has_logarithm, is_logarithm
from ._nodes import at_zero, constant_value, is_outside_domain, log_dets, summands
from ._quadratic import as_squares
from ._squares import require_squares
from ._survey import AFFINE, CONSTANT, PARAMETRIC, Survey
from ._variables import declare

# To the dual of one constraint, in the layout that CVXPY expects.
Dual = Callable[[Assembly, Result], Any]

# A matrix for each square costs more than one block of cones, so only this many get one.
_FEW_SQUARES = 16
# CVXPY's cones for these atoms do not depend on the values of their constant arguments.
_BLIND_TO_VALUES = ("maximum", "minimum", "rel_entr", "kl_div")


class _Unsupported(Exception):
    """Names an atom or a constraint that needs other cones than ours."""


class Translation:
    """The `assembly` to minimize, with the way back to variables and constraints.

    `survey` has visited the problem. Without `lifts`, every parameter is read by value.
    """

    def __init__(self, problem: cp.Problem, survey: Survey, lifts: bool) -> None:
        self.model = Model()
        self.inputs = Inputs(self.model._identity)
        self._survey, self._kind, self._lifts = survey, survey.kind, lifts
        self._reduction = Dcp2Cone()
        self._declared: dict[int, Expression] = {}
        # By the id of a node, or of a log det's matrix. That is kept too, so the id stays its own.
        self._known: dict[int, tuple[Any, Expression]] = {}
        self._ignores_infinities = False
        place = "a constraint"
        try:
            self.variables = [(each, self._variable(each)) for each in survey.variables.copy()]
            self.duals = {each.id: self._require(each) for each in problem.constraints}
            place, logarithms = "the objective", Logarithms(self.model, self.inputs, True)
            value = affine(self._value(problem.objective.expr, logarithms))
        except _Unsupported as error:
            raise cp.SolverError(
                f'method="maxdet" cannot handle {error} in {place}. It takes log_det, and what '
                "reduces to linear, second-order, semidefinite and exponential cones."
            ) from None
        self.sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
        objective = logarithms.convex(value._scaled(self.sign))
        values = self.inputs.values if self.inputs.has_slots else None
        self.assembly = self.model._assembled(objective, 1.0, values)

    def _variable(self, variable: Any) -> Expression:
        if variable.id not in self._declared:
            self._declared[variable.id] = declare(
                self.model, variable, variable.id in self._survey.determinants
            )
            for constraint in variable.domain:
                self._require(constraint)
        return self._declared[variable.id]

    def _value(self, node: Any, logarithms: Logarithms | None = None) -> Any:
        """An expression, or the value of a constant. `logarithms` takes those that are allowed."""
        if known := self._known.get(id(node)):
            return known[1]
        kind = self._kind(node)
        if kind <= PARAMETRIC:
            value = self._constant(node) if kind == CONSTANT else self._parametric(node)
            if value is not None:
                return value
        if not node.args and isinstance(node, cp.Variable):
            return self._variable(node)
        if logarithms is not None and is_logarithm(node):
            return logarithms.placeholder(node, self._value(node.args[0]))
        may_hold_logarithms = logarithms is not None and kind > AFFINE
        if _affine.has_rule(node) or (
            isinstance(node, AffAtom) and (may_hold_logarithms or not self._reduces(node))
        ):
            value = self._applied(node, logarithms if may_hold_logarithms else None)
            if may_hold_logarithms:
                return value
        else:
            value = self._reduced(node)
        self._known[id(node)] = node, value
        return value

    def _applied(self, atom: Any, logarithms: Logarithms | None) -> Expression:
        operands = _affine.operands(atom)
        arguments = [self._value(each, logarithms) for each in operands]
        if self.inputs.has_slots:
            lifted = [
                i
                for i, each in enumerate(operands)
                if isinstance(arguments[i], Expression) and self._kind(each) == PARAMETRIC
            ]
            if lifted:
                return _parametric.apply(atom, arguments, lifted, self.inputs)
        return _affine.apply(atom, arguments)

    def _parametric(self, node: Any) -> Any:
        """A function of parameters: in slots if it can be, and otherwise by its value."""
        if self._lifts and (lifted := self._in_slots(node)) is not None:
            self._known[id(node)] = node, lifted
            return lifted
        self.inputs.pin(node)
        return self._constant(node)

    def _in_slots(self, node: Any) -> Expression | None:
        if not node.size:
            return None
        if _affine.has_rule(node):
            operands = _affine.operands(node)
            kinds = [self._kind(each) == PARAMETRIC for each in operands]
            if _parametric.passes_slots(node, kinds):
                arguments = [self._value(each) for each in operands]
                is_lifted = any(isinstance(each, Expression) for each in arguments)
                try:
                    return _affine.apply(node, arguments) if is_lifted else None
                except (ValueError, ZeroDivisionError):  # an infinite constant
                    return None
        if node.args and (node.variables() or [*log_dets(node)]):  # which have domains
            return None
        return self.inputs.lift(lambda _: node.value, node.value, node.shape)

    @contextmanager
    def _by_value(self) -> Iterator[None]:
        """Within it, nodes are translated anew and without slots."""
        outer = self._known, self._lifts
        self._known, self._lifts = {}, False
        try:
            yield
        finally:
            self._known, self._lifts = outer

    def _constant(self, node: Any) -> Any:
        """A function of constants outside its domain makes the problem infeasible."""
        value = constant_value(node)
        if not (node.args or self._ignores_infinities):
            return value
        if value is not None and any(map(is_outside_domain, log_dets(node))):
            self.model.require(affine(0) >= 1)
        if node.variables():  # they only meet an empty array
            for constraint in node.domain:
                self._require(constraint)
        if sp.issparse(value) or value is None:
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
        if _is_euclidean(node):
            return self._above_norms(node)
        if isinstance(node, quad_over_lin) and not node.shape:
            vector, divisor = (affine(self._value(each)).ravel() for each in node.args)
            above = self.model.scalar()
            require_squares(self.model, self.inputs, vector, divisor, above)
            return above
        if isinstance(node, QuadForm):
            self.inputs.pin(node.args[1])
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
        self._pin_what_cvxpy_reads(node)
        if not isinstance(node, Atom):
            bound, constraints = self._reduction.canonicalize_tree(node, False)
        elif self._reduces(node):
            atom: Any = node
            if not isinstance(node, SuppFuncAtom):  # which holds its own variables
                atom = atom.copy([self._stand_in(each, node) for each in node.args])
            bound, constraints = self._reduction.canonicalize_expr(atom, atom.args, False)
        else:
            raise _Unsupported(type(node).__name__)
        for constraint in constraints:
            self._require(constraint, origin=node)
        value = affine(self._value(bound))
        return value if value.shape == node.shape else value.T.reshape(node.shape[::-1]).T

    def _pin_what_cvxpy_reads(self, node: Any) -> None:
        """Its cones may depend on constant arguments, and on others such as an exponent."""
        if type(node).__name__ in _BLIND_TO_VALUES:
            return
        if not isinstance(node, Atom) or isinstance(node, SuppFuncAtom):
            self.inputs.pin(node)
            return
        hidden = [each for each in vars(node).values() if isinstance(each, cp.Expression)]
        self.inputs.pin(*(each for each in node.args + hidden if self._kind(each) == PARAMETRIC))

    def _above_norms(self, atom: Any) -> Expression:
        rows = norm_rows(affine(self._value(atom.args[0])), atom.axis)
        above = self.model.vector(len(rows))
        self.model.require(Constraint(Kind.NORM, above, ((1.0, rows),)))
        return above.reshape(atom.shape)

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

        outer, self.model._constraints = self.model._constraints, {}
        with self._by_value():
            value, own = affine(self._value(node.f)), self.model._constraints
        self.model._constraints = outer
        for each in own:
            slack = homogeneous(each._slack)
            slack = hermitian_part(slack) if each._kind is Kind.SEMIDEFINITE else slack
            norms = tuple((weight, homogeneous(rows)) for weight, rows in each._norms)
            logs = tuple((weight, homogeneous(argument)) for weight, argument in each._logs)
            scale = homogeneous(affine(1) if each._scale is None else each._scale) if logs else None
            self.model.require(replace(each, _slack=slack, _norms=norms, _logs=logs, _scale=scale))
        return homogeneous(value).reshape(node.shape)

    def _stand_in(self, node: Any, atom: Any) -> Any:
        """A variable with no value: CVXPY can fail at copying values into an epigraph."""
        if self._kind(node) <= PARAMETRIC:
            return node
        value, is_square = self._value(node), node.ndim == 2 and node.shape[0] == node.shape[1]
        is_symmetric = is_square and node.is_hermitian()
        if not is_symmetric and isinstance(atom, lambda_max):
            # CVXPY would require the symmetry, which round-off turns into 0 == 1e-17.
            is_symmetric = self.inputs.holds(_is_nearly_hermitian, value)
        variable = cp.Variable(node.shape, symmetric=is_symmetric)
        self._declared[variable.id] = value
        return variable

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
            raise _Unsupported(type(constraint if origin is None else origin).__name__)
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
        if len(curved) > 1 or not (factor < 0 and _is_euclidean(atom)):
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


def _is_nearly_hermitian(matrix: Expression) -> bool:
    try:
        hermitian(matrix, "the matrix")
    except ValueError:
        return False
    return True


def _is_euclidean(node: Any) -> bool:
    return isinstance(node, Pnorm) and node.p == 2 and node.args[0].ndim <= 2
