"""Importing this module lets any CVXPY problem take `problem.solve(method="maxdet")`."""

try:
    import cvxpy as _cvxpy
except ModuleNotFoundError as error:
    if error.name != "cvxpy":
        raise
    raise ModuleNotFoundError(
        "maxdet_native.cvxpy needs CVXPY: pip install cvxpy", name="cvxpy"
    ) from None

from ._conic import MAXDET
from ._solve import solve

_cvxpy.Problem.register_solve("maxdet", solve)

__all__ = ["MAXDET", "solve"]
