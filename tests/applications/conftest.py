import functools
import sys
import warnings

import maxdet_native as md
import pytest


def verifying(application):
    @functools.wraps(application)
    def checked(*arguments, **options):
        try:
            answer = application(*arguments, **options)
        except (md.InfeasibleError, md.UnboundedError) as error:
            assert error.verify().ok, (error, error.verify())
            raise
        for each in answer if isinstance(answer, list) else [answer]:
            assert each.verify().ok, each.verify()
        return answer

    return checked


@pytest.fixture(autouse=True)
def every_solve_is_verified(monkeypatch):
    """Each answer and refusal passes `verify`, as does the solve behind it, and nothing warns."""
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
    for name in md._applications.__all__:
        if name.islower():
            monkeypatch.setattr(md, name, verifying(getattr(md, name)))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield
