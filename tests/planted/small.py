"""Small seeded problems whose answer is known because it was planted.

Every number is drawn as a short binary fraction and every basis has an exact inverse, so the
planted optimum, certificate or direction holds with no round-off at all. The disguises applied
afterwards keep the answer; only a change of units rounds, by a few units in the last place.
"""

from dataclasses import dataclass

import maxdet_native as md
import numpy as np
import scipy.sparse

from tests.planted.blocks import Block, fractions, powers_of_two

STATUS = {
    "optimal": "optimal",
    "far optimum": "optimal",
    "infeasible": "infeasible",
    "log infeasible": "infeasible",
    "unbounded": "unbounded",
    "log unbounded": "unbounded",
}
CYCLE = ("optimal", *STATUS, "optimal")
TRAIT_CHANCE = 0.15


@dataclass(frozen=True)
class Planted:
    problem: md.Problem
    kind: str
    traits: tuple
    objective: float

    @property
    def status(self):
        return STATUS[self.kind]


class NoPivot(Exception):
    """The draw has no power of two to divide by, so it cannot be planted exactly."""


def pivot(vector):
    candidates = np.flatnonzero(np.abs(np.frexp(vector)[0]) == 0.5)
    if not candidates.size:
        raise NoPivot
    return candidates[0]


def map_to(matrix, direction, image):
    """Change one column so that matrix @ direction = image."""
    column = pivot(direction)
    matrix[:, column] += (image - matrix @ direction) / direction[column]


class Draft:
    """A problem under construction, built round the point x and the multipliers y."""

    def __init__(self, rng, kind, traits):
        self.rng, self.kind, self.traits = rng, kind, traits
        needs_G = kind in ("far optimum", "log infeasible", "log unbounded")
        in_G = rng.integers(needs_G, 3)
        sides = [True] * in_G + [False] * rng.integers(in_G == 0, 4)
        self.blocks = [Block(rng, side, "complex" in traits, "weights" in traits) for side in sides]
        # One block may be a variable itself: a matrix variable, design weights or bounds.
        self.variable = self.blocks[rng.integers(len(sides))] if rng.random() < 0.3 else None
        own = len(self.variable.atoms) if self.variable else 0
        self.count = own + rng.integers(0, 3) if own else rng.integers(1, 9)
        for block in self.blocks:
            block.draw_coefficients(self.count, identity=block is self.variable)
        rows = rng.integers(1, 4) if rng.random() < 0.4 or "hidden equalities" in traits else 0
        self.A = fractions(rng, (min(rows, self.count - 1), self.count))
        self.y = fractions(rng, len(self.A))
        self.x = fractions(rng, self.count)
        if "offset" in traits:
            self.x *= 2.0 ** rng.integers(8, 19)

    def plant_direction(self, images):
        """A direction d with A d = 0 that moves each block's spectrum by its image."""
        direction = np.concatenate([[1.0], fractions(self.rng, self.count - 1)])
        for block, image in zip(self.blocks, images, strict=True):
            if block is self.variable:
                direction[: len(block.atoms)] = block.coordinates(image)
        for block, image in zip(self.blocks, images, strict=True):
            if block is not self.variable:
                map_to(block.coefficients, direction, block.coordinates(image))
        map_to(self.A, direction, 0)
        return direction

    def plant_growth(self):
        """A direction of recession; the first block really grows along it."""
        growth = [block.positive() * block.subset() for block in self.blocks]
        growth[0][0] = 1
        return growth, self.plant_direction(growth)

    def adjoint(self, duals):
        terms = (b.coefficients.T @ b.products(z) for b, z in zip(self.blocks, duals, strict=True))
        return sum(terms) + self.A.T @ self.y

    def place(self, spectra):
        """Choose the constants that give the blocks these spectra at x."""
        for block, spectrum in zip(self.blocks, spectra, strict=True):
            block.place(self.x, spectrum)
        self.b = self.A @ self.x

    def problem(self, others=()):
        G = [block for block in self.blocks if block.in_G]
        F = [block for block in self.blocks if not block.in_G]
        A = scipy.sparse.csr_array(self.A) if self.rng.random() < 0.5 else self.A
        return md.Problem(
            self.c,
            [block.public() for block in G],
            [*(block.public() for block in F), *others],
            *((A, self.b) if len(self.b) else (None, None)),
            weights=[block.weight for block in G] if G and "weights" in self.traits else None,
        )

    def objective(self):
        return self.cost - sum(block.weighted_log_det() for block in self.blocks if block.in_G)


def plant_optimum(draft):
    """G W = w I and F Z = 0 at x, and a strictly feasible point next to it."""
    spectra, duals = [], []
    for block in draft.blocks:
        spectrum = block.positive() * (1 if block.in_G else block.subset())
        dual = block.weight / spectrum if block.in_G else block.positive() * (spectrum == 0)
        if "no strict complementarity" in draft.traits and not block.in_G:
            dual *= block.subset()
        spectra.append(spectrum)
        duals.append(dual)
    inward = [b.positive() - s for b, s in zip(draft.blocks, spectra, strict=True)]
    draft.plant_direction(inward)
    draft.place(spectra)
    draft.c = draft.adjoint(duals)


def plant_far_optimum(draft):
    """Data of size one whose optimum lies up to 1e6 away, along a direction of recession."""
    growth, direction = draft.plant_growth()
    distance = 2.0 ** draft.rng.integers(10, 21)
    draft.x += distance * direction
    pairs = list(zip(draft.blocks, growth, strict=True))
    spectra = [np.where(rate > 0, distance * rate, block.positive()) for block, rate in pairs]
    draft.place(spectra)
    pairs = zip(draft.blocks, spectra, strict=True)
    draft.c = draft.adjoint([block.in_G * block.weight / spectrum for block, spectrum in pairs])


def plant_infeasibility(draft):
    """Duals whose equations sum to zero, and which meet negative (or zero) eigenvalues at x."""
    duals = [block.positive() * block.subset() for block in draft.blocks]
    duals[0][-1] = 1
    pairs = list(zip(draft.blocks, duals, strict=True))
    adjustable = [(b, z) for b, z in pairs if b is not draft.variable and z.any()]
    if not adjustable:
        raise NoPivot
    block, dual = adjustable[-1]
    products = block.products(dual)
    row = pivot(products)
    block.coefficients[row] -= draft.adjoint(duals) / products[row]
    assert not draft.adjoint(duals).any()
    depth = 0 if draft.kind == "log infeasible" else 2.0 ** -draft.rng.integers(0, 7)
    draft.place([block.positive() * np.where(dual > 0, -depth, 1) for block, dual in pairs])
    # Mostly the dual is feasible; with a random cost it may be infeasible too.
    feasible = draft.adjoint([block.positive() for block in draft.blocks])
    draft.c = feasible if draft.rng.random() < 0.8 else fractions(draft.rng, draft.count)


def plant_unboundedness(draft):
    """A strictly feasible x and a direction that costs less than nothing, or exactly nothing.

    In the second case c comes from semidefinite duals, so no direction has a negative cost.
    """
    growth, direction = draft.plant_growth()
    draft.place([block.positive() for block in draft.blocks])
    pairs = zip(draft.blocks, growth, strict=True)
    draft.c = draft.adjoint([block.positive() * (rate == 0) for block, rate in pairs])
    assert draft.c @ direction == 0
    if draft.kind == "unbounded":
        map_to(draft.c[None], direction, -powers_of_two(draft.rng, 1))


PLANTERS = {
    "optimal": plant_optimum,
    "far optimum": plant_far_optimum,
    "infeasible": plant_infeasibility,
    "log infeasible": plant_infeasibility,
    "unbounded": plant_unboundedness,
    "log unbounded": plant_unboundedness,
}


def substitute(draft, transform):
    """Replace x by transform @ x, for a transform of full row rank."""
    draft.c, draft.A, draft.count = draft.c @ transform, draft.A @ transform, transform.shape[1]
    for block in draft.blocks:
        block.coefficients = block.coefficients @ transform


def append_variables(draft, columns):
    transform = np.hstack([np.eye(draft.count), columns])
    substitute(draft, draft.rng.permutation(transform, axis=1))


def append_equalities(draft, combinations):
    draft.A = np.vstack([draft.A, combinations @ draft.A])
    draft.b = np.concatenate([draft.b, combinations @ draft.b])


def add_zero_rows(draft):
    append_equalities(draft, np.zeros((1, len(draft.b))))
    draft.blocks.append(Block.rows(draft.rng, np.array([0.0, 1.0]), np.zeros((2, draft.count))))


def add_constant_block(draft):
    block = Block(draft.rng, draft.rng.random() < 0.5, "complex" in draft.traits, weighted=False)
    block.coefficients = np.zeros((len(block.atoms), draft.count))
    block.place(np.zeros(draft.count), block.positive() * (1 if block.in_G else block.subset()))
    draft.blocks.append(block)


def hide_equalities(draft):
    """Write A x = b as A x >= b, with the reverse of each row or of the rows' sum."""
    rows = len(draft.b)
    if rows:
        reverse = np.eye(rows) if draft.rng.random() < 0.5 else np.ones((1, rows))
        signs = np.vstack([np.eye(rows), -reverse])
        draft.blocks.append(Block.rows(draft.rng, -signs @ draft.b, signs @ draft.A))
        draft.A, draft.b = draft.A[:0], draft.b[:0]


def units(draft, count, decades=6):
    """Factors within 10^±decades; powers of two where an offset would magnify their round-off."""
    factors = 10 ** draft.rng.uniform(-decades, decades, count)
    return 2 ** np.round(np.log2(factors)) if "offset" in draft.traits else factors


def scale_rows(draft):
    factors = units(draft, len(draft.b))
    draft.A, draft.b = factors[:, None] * draft.A, factors * draft.b
    for block in draft.blocks:
        if block.is_matrix:
            block.scale(np.outer(roots := units(draft, block.order, decades=3), roots), roots)
        elif block.form == "diagonal":
            block.scale(units(draft, block.order))


def scale_blocks(draft):
    for block, root in zip(draft.blocks, units(draft, len(draft.blocks), decades=3), strict=True):
        block.scale(root**2, root)


DISGUISES = {
    "redundant equalities": lambda d: append_equalities(d, fractions(d.rng, (2, len(d.b)))),
    "hidden equalities": hide_equalities,
    "dependent variables": lambda d: append_variables(d, fractions(d.rng, (d.count, 2))),
    "unused variables": lambda d: append_variables(d, np.zeros((d.count, 1))),
    "zero rows": add_zero_rows,
    "constant block": add_constant_block,
    "scaled variables": lambda d: substitute(d, np.diag(units(d, d.count))),
    "scaled rows": scale_rows,
    "scaled blocks": scale_blocks,
}
TRAITS = ("complex", "weights", "offset", "no strict complementarity", *DISGUISES)


def drafted(seed, traits=None):
    rng = np.random.default_rng(seed)
    kind = CYCLE[seed % len(CYCLE)]
    drawn = tuple(trait for trait in TRAITS if rng.random() < TRAIT_CHANCE)
    traits = drawn if traits is None else tuple(traits)
    while True:
        draft = Draft(rng, kind, traits)
        try:
            PLANTERS[kind](draft)
            break
        except NoPivot:
            continue
    draft.cost = draft.c @ draft.x
    for trait, disguise in DISGUISES.items():
        if trait in traits:
            disguise(draft)
    return draft


def plant(seed, traits=None):
    """The problem of this seed; `traits` overrides those that the seed would draw."""
    draft = drafted(seed, traits)
    kind, traits = draft.kind, draft.traits
    limits = {"infeasible": np.inf, "unbounded": -np.inf}
    objective = draft.objective() if STATUS[kind] == "optimal" else limits[STATUS[kind]]
    return Planted(draft.problem(), kind, traits, float(objective))
