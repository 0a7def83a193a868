"""Section 7: the semidefinite program that finds a strictly feasible point."""

from __future__ import annotations

import numpy as np

from .._blocks import Array
from ._cones import Orthant, Product
from ._program import Program


def relaxation(program: Program, x: Array, room: float) -> tuple[Program, Array, float]:
    """Minimize s with `B(x) + s I >= 0`, for B = diag(G, F); and a start (x, s) and its t.

    The central path needs a bounded set, so the trace of B may grow only to `room` times its size.
    """
    identity, eigenvalues = program.cone.identity, program.cone.eigenvalues(program.value(x))
    size = np.abs(eigenvalues).max() or 1.0
    bound = room * size * program.cone.degree
    traces = program.coefficients @ identity
    cone = Product([*program.cone.cones, Orthant(1)])
    relaxed = Program(
        np.append(np.zeros(len(x)), 1),
        0.0,
        cone,
        np.append(program.constant, bound - program.constant @ identity),
        np.block([[program.coefficients, -traces[:, None]], [identity, 0]]),
        np.zeros(cone.degree),
        np.zeros(len(cone.identity)),
    )
    return relaxed, np.append(x, 2 * size), cone.degree / size


def infeasibility(program: Program, relaxed_dual: Array) -> Array | None:
    """Duals that prove the program infeasible, if the relaxation's can do without its bound."""
    dual: Array = relaxed_dual[:-1] - relaxed_dual[-1] * program.cone.identity
    proves = program.constant @ dual < 0 and program.cone.eigenvalues(dual).min() >= 0
    return dual if proves else None
