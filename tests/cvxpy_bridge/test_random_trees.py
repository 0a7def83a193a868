"""Random trees of atoms with parameters anywhere, against CVXPY's own rules and evaluation."""

import cvxpy as cp
import numpy as np
import pytest
from maxdet_native.cvxpy._survey import AFFINE, CONCAVE, CONVEX, PARAMETRIC, Survey
from numpy.testing import assert_allclose

SHAPES = (), (3,), (3, 3)
# For each number of dimensions, the ways to make it from a scalar s, a vector v and a matrix M.
# The zeros keep CVXPY from rewriting a chain of products as a `quad_form`.
LINEAR = [
    ["s() + s()", "s() * s()", "-s()", "(v() + 0) @ v()", "v()[1]", "M()[0, 2]", "cp.trace(M())",
     "cp.sum(M())", "s() / (1 + cp.square(s()))"],
    ["v() - v()", "v() + s()", "s() * v()", "cp.multiply(v(), v())", "(M() + 0) @ v()",
     "(v() + 0) @ M()", "cp.diag(M())", "cp.sum(M(), axis=0)", "M()[1]",
     "cp.hstack([s(), v()[1:]])", "cp.cumsum(v())", "v() / cp.exp(v())"],
    ["M() + M()", "M() - s()", "M() * s()", "(M() + 0) @ M()", "cp.multiply(M(), M())", "M().T",
     "cp.diag(v())", "cp.vstack([v()[None, :], M()[1:]])", "cp.hstack([M()[:, :1], M()[:, 1:]])",
     "cp.outer(v(), v())", "cp.diag(v()) @ M()", "M() @ cp.diag(v())",
     "cp.multiply(M(), v()[None, :])"],
]  # fmt: skip
CURVED = [
    ["cp.norm(v())", "cp.sum_squares(M())", "cp.min(v())", "cp.log_det(M())", "cp.sqrt(s())"],
    ["cp.abs(v())", "cp.log(v())", "cp.square(v())", "cp.maximum(v(), s())", "cp.huber(v())"],
    ["cp.exp(M())", "cp.minimum(M(), M())", "cp.entr(M())"],
]


class Trees:
    def __init__(self, seed, rules):
        self.rng, self.rules = np.random.default_rng(seed), rules
        self.variables = [cp.Variable(), cp.Variable(3), cp.Variable((3, 3))]
        self.parameters = [cp.Parameter(shape) for shape in SHAPES]

    def grow(self, ndim, depth):
        if depth == 0 or self.rng.random() < 0.2:
            constant = cp.Constant(self.rng.normal(size=SHAPES[ndim]))
            return (constant, self.parameters[ndim], self.variables[ndim])[self.rng.integers(3)]
        parts = {name: lambda k=k: self.grow(k, depth - 1) for k, name in enumerate("svM")}
        return eval(self.rng.choice(self.rules[ndim]), {"cp": cp} | parts)

    def affine(self, ndim):
        while not (tree := self.grow(ndim, 3)).is_affine():
            pass
        return tree


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_the_survey_has_cvxpys_curvatures_and_leaves(seed):
    trees = Trees(seed, [a + b + b for a, b in zip(LINEAR, CURVED, strict=True)])
    for _ in range(150):
        tree, survey = trees.grow(trees.rng.integers(3), 3), Survey()
        kind = survey.kind(tree)
        assert (kind <= PARAMETRIC) == tree.is_constant()
        assert (kind <= AFFINE or kind == CONVEX) == tree.is_convex()
        assert (kind <= AFFINE or kind == CONCAVE) == tree.is_concave()
        assert list(map(id, survey.variables)) == list(map(id, tree.variables()))
        assert set(map(id, survey.parameters)) == set(map(id, tree.parameters()))


@pytest.mark.parametrize("seed", range(40))
def test_an_affine_tree_has_its_value_after_every_change(seed):
    """The variables are fixed, and others are made equal to the trees."""
    trees, rng = Trees(seed, LINEAR), np.random.default_rng(seed)
    targets = [cp.Variable(shape) for shape in SHAPES]
    grown = [trees.affine(ndim) for ndim in range(3)]
    fixed = [each == rng.normal(size=each.shape) for each in trees.variables]
    ties = [targets[0] >= grown[0], targets[1] == grown[1], targets[2] >= grown[2]]
    problem = cp.Problem(cp.Minimize(targets[0] + cp.sum(targets[2]) + grown[0]), fixed + ties)
    for share in rng.permutation([0, 0.5, 1, 1, 1]):
        for each in trees.parameters:
            if each.value is None or rng.random() < 0.6:
                each.value = rng.normal(size=each.shape) * (rng.random(each.shape) < share)
        value = problem.solve(method="maxdet", warm_start=True)
        assert value == pytest.approx(problem.objective.value, rel=1e-6, abs=1e-6)
        for target, tree in zip(targets, grown, strict=True):
            assert_allclose(target.value, tree.value, rtol=1e-5, atol=1e-5)
