"""`Model`: variables, constraints, and the call to the solver."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._blocks import Array
from .._solve import solve
from .answer import Answer
from .assembly import Assembly, variables
from .constraint import Constraint
from .curved import Curved
from .expression import Expression, affine
from .labelled import teach_pandas
from .operand import Operand
from .relations import real
from .terms import Terms, joined

_SINGLE = (Constraint, Operand, np.ndarray, str)


class Model:
    """A problem written with matrix variables.

    Make variables, `require` constraints on them, then `maximize` or `minimize`. A model can be
    extended and solved again.
    """

    def __init__(self) -> None:
        teach_pandas()
        self._identity = object()
        self._count = 0
        self._constraints: dict[Constraint, None] = {}

    def __repr__(self) -> str:
        return f"Model(variables={self._count}, constraints={len(self._constraints)})"

    def scalar(self) -> Expression:
        """A real number."""
        return self._variables(1).reshape(())

    def vector(self, length: int) -> Expression:
        """A real vector."""
        return self._variables(check.whole_number(length, "length", 0))

    def matrix(self, rows: int, columns: int, *, pattern: ArrayLike | None = None) -> Expression:
        """A real matrix. Entries where the boolean `pattern` is false are zero."""
        shape = check.whole_number(rows, "rows", 1), check.whole_number(columns, "columns", 1)
        if pattern is None:
            return self._variables(shape[0] * shape[1]).reshape(shape)
        entry = np.flatnonzero(checked_pattern(pattern, shape))
        terms = self._variables(len(entry))._terms.moved(entry)
        return Expression(self._identity, np.zeros(shape), terms)

    def symmetric(self, order: int, *, pattern: ArrayLike | None = None) -> Expression:
        """A real symmetric matrix. Entries where the boolean `pattern` is false are zero."""
        lower = _lower_triangle(order, pattern)
        terms = self._mirrored(lower)
        return Expression(self._identity, np.zeros(lower.shape), terms, hermitian=True)

    def hermitian(self, order: int, *, pattern: ArrayLike | None = None) -> Expression:
        """A complex Hermitian matrix. Entries where the boolean `pattern` is false are zero."""
        lower = _lower_triangle(order, pattern)
        real_part, imaginary = self._mirrored(lower), self._mirrored(np.tril(lower, -1))
        row, column = np.divmod(imaginary.entry, len(lower))
        terms = joined([real_part, imaginary.valued(np.where(row > column, 1j, -1j))])
        return Expression(self._identity, np.zeros(lower.shape, complex), terms, hermitian=True)

    def _variables(self, count: int) -> Expression:
        self._count += count
        return variables(self._identity, self._count - count, count)

    def _mirrored(self, lower: Array) -> Terms:
        """A variable for each marked entry, column by column, shared with its mirror image."""
        count = int(np.count_nonzero(lower))
        number = np.full(lower.shape, -1)
        number[lower.T] = np.arange(self._count, self._count + count)
        self._count += count
        number = np.maximum(number, number.T).ravel()
        entry = np.flatnonzero(number >= 0)
        return Terms(entry, number[entry], np.ones(len(entry)), len(entry) == len(number))

    def require(self, *constraints: Constraint | Iterable[Constraint]) -> None:
        """Add constraints, given one by one or in lists."""
        flat: list[Any] = []
        for item in constraints:
            listed = not isinstance(item, _SINGLE) and isinstance(item, Iterable)
            flat += list(item) if listed else [item]  # type: ignore[arg-type]
        for constraint in flat:
            if not isinstance(constraint, Constraint):
                raise TypeError(
                    "a constraint is a comparison of expressions, such as x <= 1, "
                    f"not {type(constraint).__name__}"
                )
            self._check_owner(constraint._slack, *constraint._arguments())
        self._constraints.update(dict.fromkeys(flat))

    def minimize(self, objective: Any = 0, **options: Any) -> Answer:
        """Minimize affine terms, plus norms, minus log determinants. Takes `solve`'s options."""
        return self._solve(objective, 1.0, options)

    def maximize(self, objective: Any, **options: Any) -> Answer:
        """Maximize affine terms, plus log determinants, minus norms. Takes `solve`'s options."""
        return self._solve(objective, -1.0, options)

    def _solve(self, objective: Any, sign: float, options: dict[str, Any]) -> Answer:
        assembly = self._assembled(objective, sign)
        if isinstance(options.get("warm_start"), Answer):
            options["warm_start"] = options["warm_start"].result
        result = solve(assembly.problem, **options)
        value = sign * (result.objective + assembly.constant)
        return Answer(result.status, value, result, assembly.problem, assembly, self._count)

    def _assembled(self, objective: Any, sign: float, values: Array | None = None) -> Assembly:
        convex = self._convex(objective, sign)
        return Assembly(self._identity, self._count, convex, self._constraints, values)

    def _convex(self, objective: Any, sign: float) -> Curved:
        """`sign * objective`, checked to be a convex number."""
        if not isinstance(objective, Curved):
            objective = Curved(affine(objective), sign)
        if objective._offset.size != 1:
            raise ValueError(f"the objective must be a scalar, but has shape {objective.shape}")
        if objective._sign != sign:
            name, right = ("logdet", sign < 0) if objective._logs else ("norm", sign > 0)
            raise ValueError(
                f"{name} has the wrong sign: to {'minimize' if sign > 0 else 'maximize'}, "
                f"it must be {'added' if right else 'subtracted'}"
            )
        parts = [part for _, part in objective._norms + objective._logs]
        self._check_owner(objective._offset, *parts)
        offset = real(objective._offset, "the objective").reshape(())
        return Curved(offset if sign > 0 else -offset, 1.0, objective._norms, objective._logs)

    def _check_owner(self, *expressions: Expression) -> None:
        if any(part._owner not in (None, self._identity) for part in expressions):
            raise ValueError("a variable belongs to another model")


def checked_pattern(pattern: ArrayLike, shape: tuple[int, ...], symmetric: bool = False) -> Array:
    """A boolean array, true where `pattern` is not zero."""
    marks: Array = check.array(pattern, "pattern") != 0
    if marks.shape != shape:
        raise ValueError(f"pattern must have shape {shape}, but has shape {marks.shape}")
    if symmetric and (marks != marks.T).any():
        row, column = np.argwhere(marks & ~marks.T)[0]
        raise ValueError(
            f"pattern is not symmetric: it has ({row}, {column}) but not ({column}, {row})"
        )
    return marks


def _lower_triangle(order: int, pattern: ArrayLike | None) -> Array:
    index = np.arange(check.whole_number(order, "order", 1))
    lower: Array = index[:, None] >= index
    if pattern is not None:
        lower &= checked_pattern(pattern, lower.shape, symmetric=True)
    return lower
