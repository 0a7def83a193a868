"""What can be read off a CVXPY expression without translating it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import multiply
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.log_det import log_det

from .. import _checks as check
from ._affine import operands
from ._survey import AFFINE, CONSTANT, Survey


def constant_value(node: Any) -> Any:
    return node.value if node.size else np.zeros(node.shape)


def log_dets(node: Any) -> Iterator[Any]:
    if isinstance(node, log_det):
        yield node
    elif isinstance(node, Atom):
        for argument in node.args:
            yield from log_dets(argument)


def is_outside_domain(atom: Any) -> bool:
    """Some versions of CVXPY look only at the sign of the determinant."""
    matrix = check.array(atom.args[0].value, "the argument of log_det", allow_complex=True)
    return bool(np.linalg.eigvalsh(matrix)[0] <= 0)


def at_zero(node: Any) -> Any:
    """The value where the variables and the curved atoms are zero."""
    if node.is_constant():
        return constant_value(node)
    if not isinstance(node, AffAtom):
        return np.zeros(node.shape)
    return node.numeric([at_zero(each) for each in node.args])


def summands(node: Any, factor: float, survey: Survey) -> Iterator[tuple[float, Any]]:
    """A curved node as a weighted sum."""
    if survey.kind(node) <= AFFINE:
        yield factor, node
    elif type(node) is AddExpression:
        for argument in node.args:
            yield from summands(argument, factor, survey)
    elif type(node) is NegExpression:
        yield from summands(node.args[0], -factor, survey)
    elif type(node) is multiply and _is_number(weight := operands(node)[0], survey):
        yield from summands(node.args[1], factor * float(constant_value(weight)), survey)
    else:
        yield factor, node


def _is_number(node: Any, survey: Survey) -> bool:
    return node.shape == () and survey.kind(node) == CONSTANT
