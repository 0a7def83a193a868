"""Designs on grids, where whole classes of candidates tie."""

from itertools import product

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native import optimal_design as unverified_optimal_design
from maxdet_native._applications.design.symmetry import Classes

from tests.applications.design.test_exact import quadratic, two_level, values
from tests.applications.tools import close, normal

GRID = quadratic(*5 * [[-1, 0, 1]])


def is_by_classes(design):
    return "classes" in design.verify().conditions


@pytest.mark.parametrize("criterion", "AEI")
def test_a_full_factorial_is_optimal(criterion):
    design = md.optimal_design(two_level(13), criterion)
    assert is_by_classes(design) and design.information == close(np.eye(14))


def test_the_e_design_on_a_cube_has_a_least_eigenvalue_of_a_fifth():
    design = md.optimal_design(quadratic(*7 * [[-1, 0, 1]]), "E")
    assert is_by_classes(design) and np.linalg.eigvalsh(design.information)[0] == close(0.2)


@pytest.mark.parametrize(
    ("criterion", "rows"), [("A", range(21)), ("D", range(1, 6)), ("A", [6]), ("E", [1, 2])]
)
def test_classes_reach_the_value_of_a_grid_without_ties(criterion, rows):
    K = np.eye(21)[list(rows)]
    design = md.optimal_design(GRID, criterion, contrasts=K)
    nudged = GRID * (1 + 1e-8 * normal(len(GRID), 1))
    other = md.optimal_design(nudged, criterion, contrasts=K, warm_start=design, tol=1e-6)
    assert is_by_classes(design) and not is_by_classes(other)
    assert values(design.information, criterion, K) == close(
        values(other.information, criterion, K), 1e-5
    )


def test_classes_serve_only_under_constraints_that_they_meet():
    V = two_level(7)
    assert is_by_classes(md.optimal_design(V, "A", constraints=lambda w: [w <= 0.1]))
    design = md.optimal_design(V, "A", constraints=lambda w: [w[:64].sum() <= 0.25])
    assert not is_by_classes(design) and design.information[0, 1] == close(0.5)


def test_verify_rejects_classes_that_are_too_coarse(monkeypatch):
    one = Classes(np.zeros(len(GRID), int), np.array([len(GRID)]))
    monkeypatch.setattr(Classes, "found", lambda *_: one)
    assert not unverified_optimal_design(GRID, "E").verify()


def test_signs_of_one_length_are_one_class():
    design = md.optimal_design(list(product((-1, 1), repeat=8)), "A", prior=np.eye(8))
    assert is_by_classes(design) and design.information == close(2 * np.eye(8))
