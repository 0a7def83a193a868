"""The problem in standard form."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _archive
from . import _checks as check
from ._block_checks import checked_blocks, variable_count
from ._blocks import Array, Block, ConeBlock, Diagonal, LogBlock, LogDet
from ._files import PathLike
from ._labels import Labels, entry

Weights = tuple[float | Array, ...]


class Problem:
    """Minimize `c'x - sum_j w_j log det G_j(x)` subject to `G_j(x) > 0`, `F_k(x) >= 0`, `Ax = b`.

    `G` and `F` each take one block or a list of blocks. A block is an array of shape (m+1, k, k),
    a `Matrix`, a `LowRank`, a `Diagonal` or, in `F`, a `SecondOrder`, a `LogDet` or an
    `Exponential`. `weights` holds a positive number for each block of `G`, or a vector for a
    diagonal block, and defaults to 1.

    The data are checked and copied, and the problem cannot be changed afterwards.
    """

    __slots__ = ("A", "F", "G", "b", "c", "weights")

    c: Array
    G: tuple[Block, ...]
    F: tuple[Block, ...]
    A: Any
    b: Array
    weights: Weights

    def __init__(
        self,
        c: ArrayLike | None = None,
        G: Any = (),
        F: Any = (),
        A: Any = None,
        b: ArrayLike | None = None,
        weights: Any = None,
    ) -> None:
        labels = Labels()
        cost = None if c is None else check.array(labels.match(c, "c", "x"), "c", 1)
        G, F = checked_blocks(G, "G", labels), checked_blocks(F, "F", labels)
        for j, block in enumerate(G):
            if isinstance(block, ConeBlock | LogBlock):
                kind = "second-order" if isinstance(block, ConeBlock) else "log-det"
                raise ValueError(f"G[{j}] is a {kind} cone, which belongs in F")
        A, right_side = _equalities(labels.match(A, "A", "ex"), labels.match(b, "b", "e"))
        _check_counts(cost, G, F, A)
        _fill(self, cost, G, F, A, right_side, checked_weights(weights, G))

    def save(self, path: PathLike) -> None:
        """Write the problem to one `.npz` file, atomically. `load` reads it back."""
        _archive.write({name: getattr(self, name) for name in _archive.PARTS}, path)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Problem is immutable: build a new one to change {name}")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a Problem is immutable: build a new one to change {name}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.c, self.G, self.F, self.A, self.b, self.weights)

    def __repr__(self) -> str:
        return (
            f"Problem(variables={len(self.c)}, G={_describe(self.G)}, F={_describe(self.F)}, "
            f"equalities={len(self.b)})"
        )


def load(path: PathLike) -> Problem:
    """Read a problem that `Problem.save` wrote. A damaged or newer file raises `ValueError`."""
    return _archive.read(path, Problem)


def adopt(
    c: Array | None = None,
    G: tuple[Block, ...] | list[Block] = (),
    F: tuple[Block, ...] | list[Block] = (),
    A: Any = None,
    b: Array | None = None,
    weights: Weights | list[Any] | None = None,
) -> Problem:
    """A problem on data that is already in checked form and that nobody else holds: no copies."""
    problem = object.__new__(Problem)
    _fill(problem, c, tuple(G), tuple(F), A, b, (1.0,) * len(G) if weights is None else weights)
    return problem


def _fill(
    problem: Problem,
    c: Array | None,
    G: tuple[Block, ...],
    F: tuple[Block, ...],
    A: Any,
    b: Array | None,
    weights: Weights | list[Any],
) -> None:
    if c is None:
        c = check.frozen(np.zeros(variable_count((G + F)[0]) if G + F else A.shape[1]))
    if A is None:
        A, b = np.empty((0, len(c))), np.empty(0)
    for name, value in zip(Problem.__slots__, (A, F, G, b, c, tuple(weights)), strict=True):
        object.__setattr__(problem, name, value)


def _equalities(A: Any, b: Any) -> tuple[Any, Array | None]:
    if A is None and b is None:
        return None, None
    if A is None or b is None:
        raise ValueError("A and b go together, but only one of them is given")
    A, b = check.rows(A, "A"), check.array(b, "b", 1)
    if A.shape[0] != len(b):
        raise ValueError(f"A has {A.shape[0]} rows, but b has length {len(b)}")
    return A, b


def _check_counts(c: Array | None, G: tuple[Block, ...], F: tuple[Block, ...], A: Any) -> None:
    counts = [] if c is None else [("c", len(c))]
    counts += [(f"G[{j}]", variable_count(block)) for j, block in enumerate(G)]
    counts += [(f"F[{k}]", variable_count(block)) for k, block in enumerate(F)]
    counts += [] if A is None else [("A", A.shape[1])]
    if not counts:
        raise ValueError("the problem is empty: give at least one of c, G, F and A")
    first, expected = counts[0]
    for name, count in counts:
        if count != expected:
            raise ValueError(f"{name} is for {count} variables, but {first} is for {expected}")


def checked_weights(weights: Any, G: tuple[Block, ...]) -> Weights:
    if weights is None:
        return (1.0,) * len(G)
    if not isinstance(weights, list | tuple):
        values = check.array(weights, "weights")
        weights = [values] * len(G) if values.ndim == 0 else list(values)
    if len(G) == 1 and isinstance(G[0], Diagonal) and len(weights) != 1:
        weights = [weights]
    if len(weights) != len(G):
        raise ValueError(f"weights has {len(weights)} entries, but G has {len(G)} blocks")
    return tuple(_weight(weight, G[j], j) for j, weight in enumerate(weights))


def _weight(weight: Any, block: Block, j: int) -> float | Array:
    name = f"weights[{j}]"
    values = check.array(weight, name)
    if values.ndim and not (isinstance(block, Diagonal) and values.shape == block.constant.shape):
        raise ValueError(
            f"{name} has shape {values.shape}, but G[{j}] takes one number"
            + (f" or {len(block.constant)} numbers" if isinstance(block, Diagonal) else "")
        )
    if (values <= 0).any():
        index = np.argwhere(values <= 0)[0]
        raise ValueError(f"{entry(name, index)} is {values[tuple(index)]}, but must be positive")
    return values if values.ndim else float(values)


def refuse_log_det_cones(problem: Problem, name: str, prefix: str = "") -> None:
    """For a method that takes only the symmetric cones."""
    for k, block in enumerate(problem.F):
        if isinstance(block, LogBlock):
            raise ValueError(
                f"{name} cannot take a log det or an exponential cone in a constraint, as in "
                f'{prefix}F[{k}]: use the method "auto" or "primal-dual" of maxdet_native.solve'
            )


def _describe(blocks: tuple[Block, ...], shown: int = 4) -> str:
    names = [f"{type(block).__name__}({_order(block)})" for block in blocks[:shown]]
    if len(blocks) > shown:
        names.append(f"and {len(blocks) - shown} more")
    return f"[{', '.join(names)}]"


def _order(block: Block) -> int:
    return len((block.matrix if isinstance(block, LogDet) else block).constant)
