"""Which complex problems can be translated as they are.

CVXPY's real form of `H @ X @ H.H` is sixteen products, and no longer shows that X is Hermitian. So
it is taken only for the atoms and constraints that a model has no complex form of.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.wraps import Wrap
from cvxpy.atoms.log_det import log_det
from cvxpy.atoms.tr_inv import tr_inv
from cvxpy.constraints.psd import PSD
from cvxpy.constraints.zero import Equality, Zero

from ._affine import has_rule
from ._survey import PARAMETRIC, Survey


def stays_complex(problem: cp.Problem, survey: Survey) -> bool:
    if not all(map(_has_complex_form, problem.constraints)):
        return False
    pending = [side for each in (problem.objective, *problem.constraints) for side in each.args]
    seen = set()
    while pending:
        node = pending.pop()
        if id(node) in seen or (
            isinstance(node, cp.Expression) and survey.kind(node) <= PARAMETRIC
        ):
            continue
        seen.add(id(node))
        if not _has_complex_form(node):
            return False
        pending += node.args
    return True


def _has_complex_form(node: Any) -> bool:
    if isinstance(node, cp.Variable):
        marks = node.attributes.items()
        given = {name for name, value in marks if value is not False and value is not None}
        return not node.is_complex() or (node.ndim <= 2 and given in ({"complex"}, {"hermitian"}))
    is_native = has_rule(node) or isinstance(node, Wrap | log_det | tr_inv | PSD | Equality | Zero)
    if is_native and all(argument.ndim <= 2 for argument in node.args):
        return True
    return not any(argument.is_complex() for argument in node.args)
