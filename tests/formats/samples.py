"""Small problems for the tests of files, and a way to compare two problems."""

import maxdet_native as md
import numpy as np
import scipy.sparse as sp
from maxdet_native._blocks import Cones, ImageNorms, Mixed, SparseStack
from maxdet_native._verify.operators import value

# Minimize x1 + x2 subject to [[x1, 1], [1, x2]] >= 0 and x1 >= 2: x = (2, 1/2).
SPARSE = """\
"A 2 x 2 block {and} 1 bound
2 = mDIM
2 = nBLOCK
{2, -1} = bLOCKsTRUCT
{1.0, 1.0}
0 1 1 2 -1.0
0 2 1 1 2.0
1 1 1 1 1.0
1 2 1 1 1.0
2 1 2 2 1.0
"""
DENSE = """\
*The same problem
2
2
(2, -1)
1 1
{ {{0, -1},
   {-1, 0}} {2} }
{ {{1, 0}, {0, 0}} {1} }
{ {{0, 0}, {0, 1}} {0} }
"""
EXPECTED = md.Problem(
    [1, 1],
    F=[
        np.array([[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]]),
        md.Diagonal([-2], [[1, 0]]),
    ],
)


def real_blocks():
    """One block in three variables for each kind and storage that SDPA can hold."""
    square = np.array([[2.0, 1 / 3], [1 / 3, 5.0]])
    vectors = np.array([[1.0, 0.1], [0.0, 2.0], [-1.0, 1e-7]])
    rows = np.array([[1.0, 0.0, -2.5], [0.0, 1e-300, 0.0], [3.0, 0.0, 1e20]])
    entries = SparseStack.from_triplets(3, 2, [0, 2], [1, 1], [0, 1], [0.7, -4.0])
    return [
        np.array([square, np.eye(2), 0 * square, -square]),
        md.Matrix(square, entries),
        md.LowRank(square, vectors),
        md.LowRank(square, vectors, rows),
        Mixed(square, entries, vectors, sp.csr_array(rows)),
        md.Diagonal([1, 0, 3], rows),
        md.Diagonal([1, 0, 3], sp.csr_array(rows)),
    ]


def everything():
    """A problem with every kind of block. The archive of version 1 holds exactly this."""
    rows = np.arange(9.0).reshape(3, 3)
    blocks = real_blocks()
    hermitian = np.array([[2, 1j], [-1j, 3]])
    return md.Problem(
        [1, -2, 0.5],
        G=[blocks[0], blocks[5], md.LowRank(hermitian, [[1, 1j], [2, 0], [0, 1 - 1j]])],
        F=[
            *blocks[1:],
            md.Matrix(hermitian, [sp.csr_array(hermitian * k) for k in range(3)]),
            md.SecondOrder([5, 0, 1], rows),
            Cones([5, 0, 1], sp.csr_array(rows), [2, 1]),
            ImageNorms([1, 2, 3], rows, rows[:, :2], [[0, 1], [1, 2]]),
        ],
        A=sp.csr_array([[1.0, 0.0, 1.0]]),
        b=[2],
        weights=[2.5, [1, 2, 3], 0.5],
    )


def assert_same(found, expected, rtol=0.0):
    """The same data, whatever the storage."""
    m = len(expected.c)
    assert (len(found.G), len(found.F)) == (len(expected.G), len(expected.F))
    np.testing.assert_array_equal(found.c, expected.c)
    np.testing.assert_array_equal(found.b, expected.b)
    np.testing.assert_array_equal(found.A @ np.eye(m), expected.A @ np.eye(m))
    for one, other in zip(found.weights, expected.weights, strict=True):
        np.testing.assert_array_equal(one, other)
    for one, other in zip(found.G + found.F, expected.G + expected.F, strict=True):
        for x in np.vstack([np.zeros(m), np.eye(m)]):
            np.testing.assert_allclose(value(one, x), value(other, x), rtol=rtol)
