"""A problem solved from the answer to a neighbour of it."""

from dataclasses import replace

import maxdet_native as md
import numpy as np


def neighbour(problem, rng, change):
    """Its costs, constants and right sides move by about this fraction."""

    def moved(values):
        noise = rng.standard_normal(values.shape)
        return values * (1 + change * (noise + noise.T) / 2)

    def blocks(given):
        return [replace(block, constant=moved(block.constant)) for block in given]

    parts = blocks(problem.G), blocks(problem.F), problem.A, moved(problem.b), problem.weights
    return md.Problem(moved(problem.c), *parts)


def solve_warm(problem, rng, change, **options):
    solver = md.Solver(neighbour(problem, rng, change), **options)
    solver.solve(verbose=False)
    solver.update(problem)
    return solver.solve()


def change_for(seed):
    """From round-off to a half."""
    return (1e-2, 1e-4, 1e-2, 1e-8, 0.5, 1e-12, 0.1)[seed % 7]


def solve_warm_by_seed(problem, seed, **options):
    return solve_warm(problem, np.random.default_rng(seed), change_for(seed), **options)
