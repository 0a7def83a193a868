"""Small problems with known answers, for the tests of the solver's interface."""

import maxdet_native as md
import numpy as np

from bench import ours, workloads

METHODS = ("auto", "primal-dual", "long-step", "fixed-reduction", "splitting")
# x = (X11, X12, X22), and for Hermitian X also the imaginary part of X12.
SYMMETRIC = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1.0]]])
HERMITIAN = np.array([*SYMMETRIC, [[0, 1j], [-1j, 0]]])


def stack(constant, coefficients):
    return np.array([constant, *coefficients])


def random_problem(seed=0, size=10):
    """The paper's family, in which x = 0 is strictly feasible."""
    return ours.standard_form(workloads.generate("random", size, size, size, seed=seed))


def below(bound, basis=SYMMETRIC):
    """Maximize log det X with X <= bound: X is the bound, and both duals are its inverse."""
    return md.Problem(G=stack(0 * basis[0], basis), F=stack(bound, -basis))


def water_filling(power):
    """Channels of gains 4 and 1. For power >= 3/4, x = (power + 5/4) / 2 - (1/4, 1)."""
    limits = md.Diagonal([0, 0, power], [[1, 0], [0, 1], [-1, -1]])
    return md.Problem(G=md.Diagonal([1, 1], np.diag([4, 1])), F=limits)


def infeasible():
    """x >= 1 and x <= 0."""
    return md.Problem([1], F=md.Diagonal([-1, 0], [[1], [-1]]))


def unbounded():
    """Maximize log x."""
    return md.Problem(G=md.Diagonal([0], [[1]]))


def solved(problem, status="optimal", **options):
    """The result, which must have this status and pass `verify`."""
    result = md.solve(problem, **options)
    assert result.status == status, result.message
    report = md.verify(problem, result)
    assert report.ok, report
    return result
