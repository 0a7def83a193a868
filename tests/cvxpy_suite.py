"""Run CVXPY's own tests with every `Problem.solve` sent to us.

python -m tests.cvxpy_suite [pytest's arguments]

A case is right if it passes, and refused if it ends in our `SolverError`. The tests that cannot
pass under any solve method are about CVXPY's own machinery, and are listed in cvxpy_suite.txt.
Its files for single solvers, and for geometric and quasiconvex programs, are left out.
"""

import os
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import cvxpy as cp
import maxdet_native.cvxpy
import pytest

OWN_SOLVE = cp.Problem.solve
# These ask for a transformation that only CVXPY's own `solve` makes.
TRANSFORMATIONS = ("gp", "qcp", "nlp", "requires_grad", "method")
SOLVER_FILES = (
    "gurobi|copt|mip_vars|openmp|valinvec|test_dgp|test_dqcp|nlp|derivative|clarabel|_solvers"
)
NOT_ABOUT_ANSWERS = [
    line.partition("#")[0].strip()
    for line in Path(__file__).with_suffix(".txt").read_text().splitlines()
    if line.partition("#")[0].strip()
]


class Redirection:
    def __init__(self):
        self.tally, self.faults, self.solves = Counter(), [], 0

    def solve(self, problem, *arguments, **options):
        if any(options.get(name) for name in TRANSFORMATIONS):
            return OWN_SOLVE(problem, *arguments, **options)
        self.solves += 1
        output = {name: options[name] for name in ("verbose", "solver_verbose") if name in options}
        return maxdet_native.cvxpy.solve(problem, time_limit=60, **output)

    def pytest_collection_modifyitems(self, items):
        def names(item):
            return {item.originalname, f"{item.parent.name}::{item.originalname}"}

        items[:] = [item for item in items if names(item).isdisjoint(NOT_ABOUT_ANSWERS)]

    def pytest_ignore_collect(self, collection_path):
        return bool(re.search(SOLVER_FILES, collection_path.name)) or None

    def pytest_runtest_setup(self):
        self.solves = 0
        cp.Problem.solve = lambda problem, *a, **k: self.solve(problem, *a, **k)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item, call):
        report = yield
        if call.when == "call" and self.solves:
            error = call.excinfo.value if report.failed and call.excinfo else None
            is_refusal = isinstance(error, cp.SolverError) and "maxdet" in str(error)
            kind = "refused" if is_refusal else "wrong" if report.failed else "right"
            self.tally[kind] += 1
            if kind == "wrong":
                self.faults.append(f"{item.nodeid}: {error!r:.200}")
        return report


def main():
    redirection, folder = Redirection(), Path(cp.__file__).parent / "tests"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # some of the tests write files
        quiet = ["-q", "--tb=no", "-rN", "-p", "no:cacheprovider", "-W", "ignore"]
        quiet.append("--continue-on-collection-errors")  # of the tests that need other packages
        pytest.main([str(folder), *quiet, "--rootdir", str(folder), *sys.argv[1:]], [redirection])
        os.chdir(folder)
    print(*redirection.faults, f"CVXPY {cp.__version__}: {dict(redirection.tally)}", sep="\n")
    return redirection.tally["right"] and not redirection.faults


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
