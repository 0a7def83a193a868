"""`Problem`: what it accepts, what it refuses, and that it cannot change."""

import copy
import pickle
from fractions import Fraction

import maxdet_native as md
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from tests.formats.samples import assert_same, everything
from tests.small_problems import stack

EYE = np.eye(2)
GOOD = stack(EYE, [EYE])
SKEWED = np.array([[0.0, 1.0], [0.0, 0.0]])
ROW = md.Diagonal([1], [[1]])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({}, "the problem is empty"),
        ({"c": [[1, 2]]}, r"c must be a vector, but has shape \(1, 2\)"),
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"c": [1, 2j]}, r"c\[1\] is 2j, but must be real"),
        ({"c": [1, [2, 3]]}, "c is not a rectangular array"),
        ({"c": ["1"]}, "c must hold numbers"),
        ({"c": [1, None]}, "c must hold numbers"),
        ({"c": np.ma.array([1, 2], mask=[0, 1])}, "c has masked entries"),
        ({"c": [1, 2], "G": GOOD}, r"G\[0\] is for 1 variables, but c is for 2"),
        ({"G": EYE}, r"G\[0\] must have shape \(m \+ 1, k, k\)"),
        ({"G": np.ones((2, 2, 3))}, r"G\[0\] must be square"),
        ({"F": [GOOD, None]}, r"F\[1\] must hold numbers, not None"),
        ({"F": [GOOD, stack(EYE, [[[1, 0], [np.inf, 1]]])]}, r"F\[1\]\[1, 1, 0\] is inf"),
        ({"F": [GOOD, stack(EYE, [SKEWED])]}, r"F\[1\]\[1\] is not symmetric: entry \(0, 1\)"),
        ({"G": stack(EYE, [[[0, 1j], [1j, 0]]])}, r"G\[0\]\[1\] is not Hermitian"),
        ({"G": stack(1j * EYE, [EYE])}, r"G\[0\]\[0\] is not Hermitian: entry \(0, 0\)"),
        ({"G": md.Matrix(SKEWED, [EYE])}, r"G\[0\].constant is not symmetric"),
        (
            {"G": md.Matrix(EYE, [EYE, sp.csr_array(SKEWED)])},
            r"G\[0\].coefficients\[1\] is not symmetric: entry \(0, 1\)",
        ),
        ({"G": md.Matrix(EYE, [np.eye(3)])}, r"coefficients must be matrices of shape \(2, 2\)"),
        ({"G": md.Matrix(EYE, [sp.eye(3)])}, r"coefficients\[0\] must have shape \(2, 2\)"),
        ({"G": md.Matrix(EYE, [sp.eye(2) * np.nan])}, r"coefficients\[0\]\[0, 0\] is nan"),
        ({"G": md.LowRank(EYE, np.ones((4, 3)))}, r"G\[0\].vectors has 3 columns"),
        ({"G": md.LowRank(EYE, EYE, np.eye(3))}, r"G\[0\].coefficients has 3 rows"),
        ({"F": md.Diagonal([1, 2], [[1]])}, r"F\[0\].A has 1 rows"),
        ({"F": md.Diagonal([1], sp.csr_array([[0, np.inf]]))}, r"F\[0\].A\[0, 1\] is inf"),
        ({"F": md.SecondOrder([], np.ones((0, 1)))}, "at least one row"),
        ({"G": md.SecondOrder([1], [[1]])}, r"G\[0\] is a second-order cone"),
        ({"G": GOOD, "A": [[1]]}, "A and b go together"),
        ({"G": GOOD, "A": [[1]], "b": [1, 2]}, "A has 1 rows, but b has length 2"),
        ({"G": GOOD, "A": [[1, 1]], "b": [1]}, "A is for 2 variables"),
        ({"G": GOOD, "weights": [1, 2]}, "weights has 2 entries, but G has 1"),
        ({"G": [GOOD, ROW], "weights": [1, 0]}, r"weights\[1\] is 0.0, but must be positive"),
        ({"G": GOOD, "weights": [[1, 2]]}, r"G\[0\] takes one number"),
    ],
)
def test_bad_data_are_named(parts, message):
    with pytest.raises((TypeError, ValueError), match=message):
        md.Problem(**parts)


@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_asymmetry_is_judged_in_the_matrix_s_own_units(storage, scale):
    def problem(error):
        return md.Problem(G=md.Matrix(EYE, [storage(scale * (1 + error * SKEWED))]))

    kept = sp.csr_array(problem(1e-14).G[0].coefficients[0]).toarray()
    assert kept[0, 1] == kept[1, 0] == pytest.approx(scale, rel=1e-13, abs=0)
    with pytest.raises(ValueError, match="not symmetric"):
        problem(1e-6)


@pytest.mark.parametrize(
    "block",
    [
        GOOD.tolist(),
        [GOOD],
        [EYE, EYE],
        (EYE, sp.identity(2)),
        GOOD.astype(np.int8),
        GOOD.astype(np.float32),
        GOOD.astype(">f8"),
        np.asfortranarray(GOOD),
        np.repeat(GOOD, 2, axis=2)[:, :, ::2],
        md.Matrix(pd.DataFrame(EYE), [sp.coo_matrix(([0.5, 1, 0.5], ([0, 1, 0], [0, 1, 0])))]),
        md.LowRank(sp.identity(2), EYE, [[Fraction(1)], [1]]),
    ],
)
def test_every_spelling_of_a_block_is_the_same_problem(block):
    assert_same(md.Problem(pd.Series([3]), G=block), md.Problem([3.0], G=GOOD))


def test_the_caller_s_arrays_are_copied_and_left_writable():
    c, G, A = np.ones(1), GOOD.copy(), sp.csr_array([[2.0]])
    problem = md.Problem(c, G, A=A, b=c)
    c[:] = G[:] = A.data[:] = 7
    assert_same(problem, md.Problem([1], GOOD, A=[[2]], b=[1]))


@pytest.mark.parametrize(
    "via", [lambda p: p, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))]
)
def test_a_problem_and_its_copies_cannot_be_changed(via):
    problem = via(everything())
    assert_same(problem, everything())
    with pytest.raises(AttributeError, match="immutable"):
        problem.c = np.zeros(3)
    with pytest.raises(AttributeError, match="immutable"):
        del problem.G
    with pytest.raises(AttributeError):
        problem.G[0].constant = EYE
    parts = [part for block in problem.G + problem.F for part in vars(block).values()]
    for part in (problem.c, problem.A.data, problem.b, problem.weights[1], *parts):
        assert not (isinstance(part, np.ndarray) and part.flags.writeable)


def test_the_repr_gives_the_shapes():
    text = "Problem(variables=1, G=[Matrix(2)], F=[Diagonal(1)], equalities=0)"
    assert repr(md.Problem(G=GOOD, F=ROW)) == text
