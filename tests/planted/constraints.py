"""The small planted problems, with their log determinants moved into constraints.

Each move keeps x optimal and the value known, or keeps the certificate. A block of G with weight w,
order n and log det L at x becomes one of these:

    hypograph     t <= log det G, and t costs -w
    minimum       the same, and also t <= log det G + a gap, which may be zero
    perspective   t <= v log det(G / v), where v costs w (L - n), which makes v = 1 optimal
    level         log det G >= L, whose multiplier is w
    slack         it stays in G, and also log det G >= L - a gap
"""

import maxdet_native as md
import numpy as np

from tests.planted.blocks import powers_of_two
from tests.planted.small import CYCLE, STATUS, Planted, drafted, substitute, units

MOVES = {
    "optimal": ("hypograph", "minimum", "perspective", "level", "slack"),
    "far optimum": ("hypograph", "minimum", "perspective", "level", "slack"),
    "infeasible": ("hypograph", "minimum", "level", "slack"),
    "log infeasible": ("hypograph", "minimum", "level", "slack"),
    "unbounded": ("hypograph", "minimum", "perspective", "slack"),
    "log unbounded": ("slack",),
}
# Of the optimal problems, those whose objective is then asked to be lower than it can be.
OUT_OF_REACH = 0.2


class Moves:
    def __init__(self, draft):
        self.draft, self.rng, self.cones = draft, draft.rng, []
        self.blocks = [block for block in draft.blocks if block.in_G]
        first = draft.count
        spare = 2 * sum(1 if block.is_matrix else block.order for block in self.blocks)
        substitute(draft, np.eye(draft.count, draft.count + spare))
        self.unused = iter(range(first, draft.count))
        self.value = draft.objective() if STATUS[draft.kind] == "optimal" else 0.0

    def variables(self, count):
        rows = np.eye(self.draft.count)[[next(self.unused) for _ in range(count)]]
        is_scaled = "scaled variables" in self.draft.traits
        return rows * units(self.draft, count)[:, None] if is_scaled else rows

    def require(self, block, r, r_rows, v=1.0, v_rows=0.0):
        count = len(r)
        constants = np.column_stack([r, np.broadcast_to(v, count)])
        rows = np.stack(
            [np.broadcast_to(A, (count, self.draft.count)) for A in (r_rows, v_rows)], 1
        )
        if block.is_matrix:
            self.cones.append(md.LogDet(constants[0], rows[0], block.public()))
            return
        own = np.tensordot(block.coefficients.T, block.atoms, 1).T
        constant = np.column_stack([constants, block.constant]).ravel()
        A = np.concatenate([rows, own[:, None]], axis=1).reshape(3 * count, -1)
        self.cones.append(md.Exponential(constant, A))

    def apply(self, block, move):
        logs = np.log(np.where(block.value > 0, block.value, 1))
        L, n = (np.array([logs.sum()]), block.order) if block.is_matrix else (logs, 1)
        w, zeros = np.broadcast_to(block.weight, len(L)), np.zeros(len(L))
        gaps = powers_of_two(self.rng, len(L))
        if move == "slack":
            return self.require(block, gaps - L, 0.0)
        self.draft.blocks.remove(block)
        if move == "level":
            self.value += w @ L
            return self.require(block, -L, 0.0)
        t = self.variables(len(L))
        self.draft.c = self.draft.c - w @ t
        if move == "perspective":
            v = self.variables(len(L))
            self.draft.c = self.draft.c + (w * (L - n)) @ v
            self.value += w @ (L - n)
            return self.require(block, zeros, -t, 0.0, v)
        if move == "minimum":
            self.require(block, gaps * self.rng.integers(2), -t)
        return self.require(block, zeros, -t)


def plant_constraints(seed):
    """The problem of this seed. Its kind is that of the small problem with the same seed."""
    for attempt in range(seed, 2**62, 2**32 * len(CYCLE)):
        draft = drafted(attempt)
        if any(block.in_G for block in draft.blocks):
            break
    moves, kind = Moves(draft), draft.kind
    chosen = tuple(str(draft.rng.choice(MOVES[kind])) for _ in moves.blocks)
    for block, move in zip(moves.blocks, chosen, strict=True):
        moves.apply(block, move)
    if kind == "optimal" and "slack" not in chosen and draft.rng.random() < OUT_OF_REACH:
        depth = max(1, abs(moves.value)) * 2.0 ** -draft.rng.integers(0, 7)
        moves.cones.append(md.Diagonal([moves.value - depth], [-draft.c]))
        kind = "infeasible"
    limits = {"infeasible": np.inf, "unbounded": -np.inf}
    objective = moves.value if STATUS[kind] == "optimal" else limits[STATUS[kind]]
    return Planted(draft.problem(moves.cones), kind, draft.traits + chosen, float(objective))
