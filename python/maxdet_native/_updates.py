"""A problem with some of its numbers replaced."""

from __future__ import annotations

from typing import Any

from . import _checks as check
from ._block_checks import checked_block, listed_blocks, variable_count
from ._blocks import Block, ConeBlock, Diagonal, Exponential, LogDet, dual_shape, is_complex
from ._labels import Labels
from ._problem import Problem, adopt, checked_weights


def updated(old: Problem, c: Any, G: Any, F: Any, A: Any, b: Any, weights: Any) -> Problem:
    """Parts that are None stay as they are. `check_alike` then looks at the shapes."""
    if c is None and G is None and F is None and A is None and b is None and weights is None:
        return old
    labels = Labels()
    c = old.c if c is None else check.array(labels.match(c, "c", "x"), "c", 1)
    G, F = _blocks(G, old.G, "G", labels), _blocks(F, old.F, "F", labels)
    A = old.A if A is None else check.rows(labels.match(A, "A", "ex"), "A")
    b = old.b if b is None else check.array(labels.match(b, "b", "e"), "b", 1)
    return adopt(c, G, F, A, b, old.weights if weights is None else checked_weights(weights, G))


def _blocks(given: Any, old: tuple[Block, ...], name: str, labels: Labels) -> tuple[Block, ...]:
    if given is None:
        return old
    blocks = listed_blocks(given)
    _check_count(name, blocks, old)
    return tuple(
        kept if block is None else checked_block(block, f"{name}[{i}]", labels)
        for i, (block, kept) in enumerate(zip(blocks, old, strict=True))
    )


def check_alike(new: Problem, old: Problem) -> None:
    """The variables, the equalities and the blocks' values must keep their shapes."""
    for name, part, was in (("c", new.c, old.c), ("A", new.A, old.A), ("b", new.b, old.b)):
        if part is not was and part.shape != was.shape:
            raise ValueError(f"{name} has shape {part.shape}, but the solver's has {was.shape}")
    for name, blocks, kept in (("G", new.G, old.G), ("F", new.F, old.F)):
        _check_count(name, blocks, kept)
        for i, (block, was) in enumerate(zip(blocks, kept, strict=True)):
            if block is not was and (form := _form(block)) != (wanted := _form(was)):
                raise ValueError(f"{name}[{i}] is {_told(*form)}, but must be {_told(*wanted)}")


def _check_count(name: str, blocks: Any, old: tuple[Block, ...]) -> None:
    if len(blocks) != len(old):
        raise ValueError(f"{name} has {len(blocks)} blocks, but the solver's has {len(old)}")


def _form(block: Block) -> tuple[str, bool, tuple[int, ...], int]:
    if isinstance(block, Diagonal | Exponential | LogDet):
        kind = type(block).__name__
    else:
        kind = "SecondOrder" if isinstance(block, ConeBlock) else "matrix"
    return kind, is_complex(block), dual_shape(block), variable_count(block)


def _told(kind: str, is_hermitian: bool, shape: tuple[int, ...], variables: int) -> str:
    field = "complex" if is_hermitian else "real"
    return f"a {field} {kind} block of shape {shape} in {variables} variables"
