import sys
import warnings

import maxdet_native as md
import pytest


@pytest.fixture(autouse=True)
def every_solve_is_verified(monkeypatch):
    """Each optimum and certificate behind an answer passes `verify`, and nothing warns."""
    solve = md.solve

    def checked(problem, **options):
        result = solve(problem, **options)
        if result.status in ("optimal", "infeasible", "unbounded"):
            report = md.verify(problem, result)
            assert report.ok, (result.status, report)
        return result

    for name, module in list(sys.modules.items()):
        if name.startswith("maxdet_native._") and getattr(module, "solve", None) is solve:
            monkeypatch.setattr(module, "solve", checked)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield
