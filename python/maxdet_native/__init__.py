"""Determinant maximization: minimize c'x - log det G(x) subject to G(x) > 0, F(x) >= 0."""

from ._batch import solve_many
from ._blocks import Diagonal, LowRank, Matrix, SecondOrder
from ._errors import InfeasibleError, SolveError, UnboundedError
from ._formats.archive import load
from ._formats.sdpa_reader import read_sdpa
from ._formats.sdpa_writer import write_sdpa
from ._model import Answer, Constraint, Expression, Model, block, diag, logdet, norm, sum, trace
from ._native import __version__, build_info
from ._problem import Problem
from ._result import Certificate, Iteration, Result, Status
from ._solve import solve
from ._verify import Report, verify

__all__ = [
    "Answer",
    "Certificate",
    "Constraint",
    "Diagonal",
    "Expression",
    "InfeasibleError",
    "Iteration",
    "LowRank",
    "Matrix",
    "Model",
    "Problem",
    "Report",
    "Result",
    "SecondOrder",
    "SolveError",
    "Status",
    "UnboundedError",
    "__version__",
    "block",
    "build_info",
    "diag",
    "load",
    "logdet",
    "norm",
    "read_sdpa",
    "solve",
    "solve_many",
    "sum",
    "trace",
    "verify",
    "write_sdpa",
]
