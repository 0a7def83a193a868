"""CVXPY's affine atoms as operations on a model's expressions.

The common ones are applied directly, which is many times faster than CVXPY's matrix stuffing and
keeps products in factors. CVXPY differentiates the others.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.wraps import Wrap

from .._model.blocks import stacked
from .._model.curved import has_complex_data
from .._model.expression import Expression, affine, common_owner, total
from .._model.functions import diag, trace
from .._model.multiplication import elementwise, matrix_product
from .._model.terms import joined


def has_rule(node: Any) -> bool:
    return type(node).__name__ in _RULES


def apply(atom: Any, arguments: list[Any]) -> Expression:
    """The affine `atom` of expressions and constant values, in the atom's own shape."""
    rule = _RULES.get(type(atom).__name__) or (_same if isinstance(atom, Wrap) else _differentiated)
    return shaped(rule(atom, *arguments), atom)


def operands(atom: Any) -> list[Any]:
    """The arguments of an atom. A number that CVXPY has spread over an array stays a number."""
    if type(atom).__name__ not in ("multiply", "DivExpression", "AddExpression"):
        return atom.args  # type: ignore[no-any-return]
    return [
        each.args[0] if type(each) is Promote and not each.args[0].shape else each
        for each in atom.args
    ]


def shaped(value: Expression, atom: Any) -> Expression:
    if value.shape == atom.shape:
        return value
    return value.reshape(atom.shape) if value.size == atom.size else value._broadcast(atom.shape)


def _rearranged(atom: Any, *arguments: Any) -> Expression:
    """An atom that only moves entries: it is run on their numbers, with 0 for an entry of zero."""
    parts = [affine(argument) for argument in arguments]
    numbers, pieces, size = [], [], 1
    for part in parts:
        numbers.append(np.arange(size, size + part.size).reshape(part.shape))
        if part._owner is not None:
            terms = part._all_terms()
            pieces.append(terms.moved(terms.entry + size))
        size += part.size
    source = np.asarray(atom.numeric(numbers), np.int64).reshape(atom.shape)
    constants = np.concatenate([[0.0], *(part._constant.ravel() for part in parts)])
    flat, terms, target = source.ravel(), joined(pieces), np.full(size, -1)
    target[flat] = np.arange(len(flat))
    if np.count_nonzero(target[1:] >= 0) == size - 1 == np.count_nonzero(flat):
        terms = terms.moved(target[terms.entry])  # every entry appears once
    else:
        terms = terms.take(flat, size)
    return Expression(common_owner(*parts), np.asarray(constants[source]), terms)


def _stacked(atom: Any, *arguments: Any) -> Expression:
    """Vectors or matrices, one below another or side by side."""
    if atom.ndim > 2:
        return _rearranged(atom, *arguments)
    parts = [affine(argument) for argument in arguments]
    if atom.ndim < 2 or type(atom).__name__ == "Vstack":
        return stacked(parts)
    pieces, left, width = [], 0, atom.shape[1]
    for part in parts:
        terms, own = part._all_terms(), part.shape[1]
        if len(terms.entry):
            pieces.append(terms.moved(terms.entry + terms.entry // own * (width - own) + left))
        left += own
    constant = np.concatenate([part._constant for part in parts], axis=1)
    return Expression(common_owner(*parts), constant, joined(pieces))


def _indexed(atom: Any, argument: Expression) -> Expression:
    source = np.asarray(atom.numeric([argument._positions()]), np.int64)
    return argument._take(source.reshape(atom.shape))


def _reshaped(atom: Any, argument: Expression) -> Expression:
    if atom.order == "C":
        return argument.reshape(atom.shape)
    return argument.T.reshape(atom.shape[::-1]).T


def _transposed(atom: Any, argument: Expression) -> Expression:
    return argument.T if atom.axes is None else _rearranged(atom, argument)


def _diagonal_matrix(atom: Any, vector: Expression) -> Expression:
    return diag(vector.ravel()) if atom.k == 0 else _rearranged(atom, vector)


def _sum(atom: Any, argument: Expression) -> Expression:
    if atom.axis is None:
        return argument.sum()
    for axis in sorted(np.atleast_1d(atom.axis) % argument.ndim, reverse=True):
        argument = argument.sum(int(axis))
    return argument


def _matrix_product(atom: Any, left: Any, right: Any) -> Any:
    dimensions = [len(argument.shape) for argument in atom.args]
    if max(dimensions) > 2:
        return _differentiated(atom, left, right)
    if min(dimensions) == 0:
        return _elementwise(atom, left, right)
    return matrix_product(left, right)


def _elementwise(atom: Any, left: Any, right: Any) -> Any:
    return elementwise(left, right) if isinstance(left, Expression) else elementwise(right, left)


def _differentiated(atom: Any, *arguments: Any) -> Expression:
    """Any affine atom: its value at zero, plus CVXPY's gradient times each argument."""
    if max(each.ndim for each in (atom, *atom.args)) > 2:
        return _probed(atom, *arguments)
    unknowns = [
        cp.Variable(value.shape, value=np.zeros(value.shape))
        if isinstance(value, Expression)
        else cp.Constant(value)
        for value in arguments
    ]
    copy = atom.copy(unknowns)
    parts, gradients = [affine(copy.value).T.ravel()], copy.grad
    for unknown, argument in zip(unknowns, arguments, strict=True):
        if isinstance(argument, Expression):
            gradient = gradients[unknown]  # of the entries in column-major order
            gradient = gradient if sp.issparse(gradient) else np.reshape(gradient, (-1, atom.size))
            parts.append(argument.T.ravel() @ gradient)
    return total(*parts).reshape(atom.shape[::-1]).T


def _probed(atom: Any, *arguments: Any) -> Expression:
    """From its values at unit arrays. Beyond two dimensions, some versions' gradients crash."""
    point = [np.zeros(each.shape) if isinstance(each, Expression) else each for each in arguments]
    at_zero = np.array(atom.numeric(point)).ravel()
    parts = [affine(at_zero)]
    for unit, argument in zip(point, arguments, strict=True):
        rows = []
        for i in range(argument.size if isinstance(argument, Expression) else 0):
            unit.flat[i] = 1
            rows.append(sp.csr_array(np.ravel(atom.numeric(point))[None] - at_zero))
            unit.flat[i] = 0
        parts += [argument.ravel() @ sp.vstack(rows)] if rows else []
    return total(*parts).reshape(atom.shape)


def _trace(atom: Any, matrix: Expression) -> Expression:
    return trace(matrix) if matrix.ndim == 2 else _differentiated(atom, matrix)


def _added(atom: Any, *parts: Any) -> Expression:
    return total(*map(affine, parts))


def _same(atom: Any, argument: Expression) -> Expression:
    return argument


# By the name of the class, since the versions of CVXPY differ in which of these they have.
_RULES: dict[str, Any] = {
    "AddExpression": _added,
    "NegExpression": lambda atom, argument: -argument,
    "multiply": _elementwise,
    "MulExpression": _matrix_product,
    "DivExpression": lambda atom, left, right: left / right,
    "Sum": _sum,
    "reshape": _reshaped,
    "transpose": _transposed,
    "diag_vec": _diagonal_matrix,
    "real": lambda atom, argument: argument.real if has_complex_data(argument) else argument,
    "imag": lambda atom, argument: argument.imag,
    "conj": lambda atom, argument: argument.conj() if has_complex_data(argument) else argument,
    **dict.fromkeys(["trace", "Trace"], _trace),
    **dict.fromkeys(["Promote", "broadcast_to"], _same),
    **dict.fromkeys(["index", "special_index", "diag_mat", "upper_tri"], _indexed),
    **dict.fromkeys(["Hstack", "Vstack"], _stacked),
    "Concatenate": _rearranged,
}
