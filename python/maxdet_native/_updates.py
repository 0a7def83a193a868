"""A problem with some of its numbers replaced."""

from __future__ import annotations

from typing import Any

from . import _checks as check
from ._block_checks import checked_block, listed_blocks, variable_count
from ._blocks import (
    Block,
    Cones,
    Diagonal,
    Exponential,
    ImageNorms,
    LogDet,
    SecondOrder,
    dual_shape,
    is_complex,
)
from ._labels import Labels
from ._problem import Problem, adopt, checked_weights

_KINDS: dict[type, str] = {kind: kind.__name__ for kind in (Diagonal, Exponential, LogDet)}
_KINDS |= dict.fromkeys((SecondOrder, Cones, ImageNorms), "SecondOrder")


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
    new = list(old)
    for i, block in enumerate(blocks):
        if block is None:
            continue
        new[i] = checked_block(block, f"{name}[{i}]", labels)
        if (count := variable_count(new[i])) != (had := variable_count(old[i])):
            raise ValueError(f"{name}[{i}] is for {count} variables, but the solver has {had}")
    return tuple(new)


def check_alike(new: Problem, old: Problem) -> None:
    """The variables, the equalities and the blocks' values must keep their shapes."""
    if new.c.shape != old.c.shape or new.b.shape != old.b.shape or new.A.shape != old.A.shape:
        for name, part, was in (("c", new.c, old.c), ("A", new.A, old.A), ("b", new.b, old.b)):
            if part.shape != was.shape:
                raise ValueError(f"{name} has shape {part.shape}, but the solver's has {was.shape}")
    for name, blocks, kept in (("G", new.G, old.G), ("F", new.F, old.F)):
        _check_count(name, blocks, kept)
        for i, block in enumerate(blocks):
            if block is not kept[i] and _form(block) != _form(kept[i]):
                raise ValueError(f"{name}[{i}] is {_told(block)}, but must be {_told(kept[i])}")


def _check_count(name: str, blocks: Any, old: tuple[Block, ...]) -> None:
    if len(blocks) != len(old):
        raise ValueError(f"{name} has {len(blocks)} blocks, but the solver's has {len(old)}")


def _form(block: Block) -> tuple[str, bool, tuple[int, ...]]:
    return _KINDS.get(type(block), "matrix"), is_complex(block), dual_shape(block)


def _told(block: Block) -> str:
    kind, is_hermitian, shape = _form(block)
    return f"a {'complex' if is_hermitian else 'real'} {kind} block of shape {shape}"
