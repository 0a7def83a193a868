"""One walk over a problem, for its leaves and for the curvature of each node.

CVXPY walks the tree again for each such question, which in a model written as a loop takes longer
than the translation. A node with rules of its own is left to CVXPY.
"""

from __future__ import annotations

from enum import Enum, auto
from functools import cache
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import MulExpression, multiply
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.log_det import log_det
from cvxpy.constraints.nonpos import Inequality
from cvxpy.constraints.psd import PSD
from cvxpy.constraints.zero import Equality

# The kinds of node. One that is PARAMETRIC has parameters and no variables.
CONSTANT, PARAMETRIC, AFFINE, CONVEX, CONCAVE, UNKNOWN = range(6)

_QUESTIONS = (
    "is_constant", "is_affine", "is_convex", "is_concave", "variables", "parameters", "constants"
)  # fmt: skip


class _Role(Enum):
    VARIABLE = auto()
    PARAMETER = auto()
    CONSTANT = auto()
    LINEAR = auto()
    PRODUCT = auto()
    ATOM = auto()
    OTHER = auto()


@cache
def _role(node_type: type) -> _Role:
    leaves = cp.Variable, cp.Parameter, cp.Constant
    for leaf, role in zip(leaves, (_Role.VARIABLE, _Role.PARAMETER, _Role.CONSTANT), strict=True):
        if issubclass(node_type, leaf):
            return role
    if not issubclass(node_type, Atom) or _overrides(node_type, Atom, _QUESTIONS):
        return _Role.OTHER
    if node_type in (MulExpression, multiply):
        return _Role.PRODUCT
    curvature = "is_atom_convex", "is_atom_concave"
    is_linear = issubclass(node_type, AffAtom) and not _overrides(node_type, AffAtom, curvature)
    return _Role.LINEAR if is_linear else _Role.ATOM


def _overrides(node_type: type, base: type, names: tuple[str, ...]) -> bool:
    return any(getattr(node_type, name) is not getattr(base, name) for name in names)


class Survey:
    """The leaves are those of the nodes that it has been asked about so far, in CVXPY's order."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.parameters: list[Any] = []
        self.constants: list[Any] = []
        # The ids of the variables whose own log det is taken. CVXPY needs their values symmetric.
        self.determinants: set[int] = set()
        self._kinds: dict[int, int] = {}
        self._nodes: list[Any] = []  # held, so that their ids stay their own

    def kind(self, node: Any) -> int:
        kind = self._kinds.get(id(node))
        if kind is None:
            kind = self._kinds[id(node)] = self._classified(node)
            self._nodes.append(node)
        return kind

    def finds_dcp(self, problem: cp.Problem) -> bool:
        """It visits the whole problem. If the answer is no, CVXPY has the last word."""
        wanted = CONCAVE if isinstance(problem.objective, cp.Maximize) else CONVEX
        verdicts = [self._is(problem.objective.expr, wanted)]
        return all(verdicts + [self._holds(each) for each in problem.constraints])

    def has(self, node_type: type) -> bool:
        return node_type in map(type, self._nodes)

    def has_complex_leaf(self) -> bool:
        return any(leaf.is_complex() for leaf in self.variables + self.parameters) or any(
            each.value.dtype.kind == "c" for each in self.constants
        )

    def _is(self, node: Any, curvature: int) -> bool:
        kind = self.kind(node)
        return kind <= AFFINE or kind == curvature

    def _holds(self, constraint: Any) -> bool:
        if type(constraint) is Inequality:
            smaller, larger = constraint.args
            return self._is(smaller, CONVEX) & self._is(larger, CONCAVE)
        worst = max(map(self.kind, constraint.args))
        return worst <= AFFINE if type(constraint) in (Equality, PSD) else constraint.is_dcp()

    def _classified(self, node: Any) -> int:
        role = _role(node.__class__)
        if role is _Role.CONSTANT:
            self.constants.append(node)
            return CONSTANT
        if role is _Role.PARAMETER:
            self.parameters.append(node)
            return PARAMETRIC
        if role is _Role.VARIABLE:
            self.variables.append(node)
            for parameter in node.parameters():  # of its bounds
                self.kind(parameter)
            return AFFINE
        if role is _Role.OTHER:
            return self._asked(node)
        kinds = [self.kind(each) for each in node.args]
        if (worst := max(kinds)) <= PARAMETRIC:
            return worst
        if 0 in node.shape:
            return CONSTANT
        if worst == AFFINE and (
            role is _Role.LINEAR or (role is _Role.PRODUCT and min(kinds) <= PARAMETRIC)
        ):
            return AFFINE
        if type(node) is log_det and isinstance(node.args[0], cp.Variable):
            self.determinants.add(node.args[0].id)
        return _curvature(
            node.is_atom_convex() and _composes(node, kinds, CONVEX, CONCAVE),
            node.is_atom_concave() and _composes(node, kinds, CONCAVE, CONVEX),
        )

    def _asked(self, node: Any) -> int:
        arguments, parameters = node.args if isinstance(node, Atom) else [], node.parameters()
        kinds = [self.kind(each) for each in (*arguments, *parameters)]
        for leaf in node.variables() + node.constants():
            self.kind(leaf)
        if node.is_constant():
            return PARAMETRIC if PARAMETRIC in kinds else CONSTANT
        return _curvature(node.is_convex(), node.is_concave())


def _composes(atom: Any, kinds: list[int], alike: int, opposite: int) -> bool:
    """The rule of disciplined convex programming for an atom of the curvature `alike`."""
    return all(
        kind <= AFFINE
        or (kind == alike and atom.is_incr(i))
        or (kind == opposite and atom.is_decr(i))
        for i, kind in enumerate(kinds)
    )


def _curvature(is_convex: bool, is_concave: bool) -> int:
    if is_convex:
        return AFFINE if is_concave else CONVEX
    return CONCAVE if is_concave else UNKNOWN
