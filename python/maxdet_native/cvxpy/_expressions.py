"""CVXPY's expressions as those of a `Model`.

A log det outside the objective becomes a cone. CVXPY reduces most other curved atoms to an affine
expression and cones. Parameters go into slots where they can, and `inputs` knows of every number
that was read by value.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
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
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

from .._model import Constraint, Expression, Model, block, trace
from .._model.constraint import Kind
from .._model.curved import norm_rows
from .._model.expression import affine
from .._model.relations import hermitian, hermitian_part
from . import _affine, _parametric
from ._inputs import Inputs
from ._logarithms import Logarithms, determinant_argument, has_logarithm, is_logarithm
from ._nodes import constant_value, is_outside_domain, log_dets
from ._quadratic import as_squares
from ._squares import require_squares
from ._survey import AFFINE, CONSTANT, PARAMETRIC, Survey
from ._variables import declare

# CVXPY's cones for these atoms do not depend on the values of their constant arguments.
_BLIND_TO_VALUES = ("maximum", "minimum", "rel_entr", "kl_div")


class Unsupported(Exception):
    """Names an atom or a constraint that needs other cones than ours."""


class Expressions(ABC):
    """`survey` has visited the problem. Without `lifts`, every parameter is read by value."""

    def __init__(self, survey: Survey, lifts: bool) -> None:
        self.model = Model()
        self.inputs = Inputs(self.model._identity)
        self._survey, self._kind, self._lifts = survey, survey.kind, lifts
        self._reduction = Dcp2Cone()
        self._declared: dict[int, Expression] = {}
        # By the id of a node, or of a log det's matrix. That is kept too, so the id stays its own.
        self._known: dict[int, tuple[Any, Expression]] = {}
        self._ignores_infinities = False

    @abstractmethod
    def _require(self, constraint: Any, origin: Any = None) -> object:
        """Adds a constraint of CVXPY's: a domain, or a cone of the atom `origin`."""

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
        if is_euclidean(node):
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
            schur = hermitian_part(block([[X, identity], [identity, inverse]]))
            self.model.require(Constraint(Kind.SEMIDEFINITE, schur))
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
            raise Unsupported(type(node).__name__)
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


def _is_nearly_hermitian(matrix: Expression) -> bool:
    try:
        hermitian(matrix, "the matrix")
    except ValueError:
        return False
    return True


def is_euclidean(node: Any) -> bool:
    return isinstance(node, Pnorm) and node.p == 2 and node.args[0].ndim <= 2
