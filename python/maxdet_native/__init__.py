"""Determinant maximization: minimize c'x - log det G(x) subject to G(x) > 0, F(x) >= 0."""

import importlib as _importlib
import types as _types

from ._applications import (
    BestDesign,
    Capacity,
    Center,
    CovarianceEstimate,
    CrosstalkCapacity,
    Design,
    Ellipsoid,
    Estimator,
    ExactDesign,
    ExponentialRates,
    FeedbackCapacity,
    MarkovChain,
    MatrixAnswer,
    MomentBounds,
    Moments,
    Rectangle,
    VarianceBound,
    analytic_center,
    channel_capacity,
    contractive_completion,
    covariance_ml,
    covering_ellipsoid,
    crosstalk_capacity,
    enclosing_ellipsoid,
    exact_design,
    exponential_ml,
    feedback_capacity,
    inner_ellipsoid,
    inscribed_ellipsoid,
    inscribed_rectangle,
    markov_chain_ml,
    max_entropy_completion,
    maximal_lower_bound,
    moment_bounds,
    optimal_design,
    quasi_newton_update,
    risk_averse_estimator,
    robust_moments,
    sparse_precision,
    sparse_precision_path,
    variance_bound,
)
from ._batch import solve_many
from ._blocks import Diagonal, Exponential, LogDet, LowRank, Matrix, SecondOrder
from ._errors import InfeasibleError, SolveError, UnboundedError
from ._formats.sdpa_reader import read_sdpa
from ._formats.sdpa_writer import write_sdpa
from ._model import Answer, Constraint, Expression, Model, block, diag, logdet, norm, sum, trace
from ._native import __version__, build_info
from ._problem import Problem, load
from ._result import Certificate, Iteration, Result, Status
from ._solve import solve
from ._solver import Solver
from ._verify import Report, verify

__all__ = [
    "Answer",
    "BestDesign",
    "Capacity",
    "Center",
    "Certificate",
    "Constraint",
    "CovarianceEstimate",
    "CrosstalkCapacity",
    "Design",
    "Diagonal",
    "Ellipsoid",
    "Estimator",
    "ExactDesign",
    "Exponential",
    "ExponentialRates",
    "Expression",
    "FeedbackCapacity",
    "InfeasibleError",
    "Iteration",
    "LogDet",
    "LowRank",
    "MarkovChain",
    "Matrix",
    "MatrixAnswer",
    "Model",
    "MomentBounds",
    "Moments",
    "Problem",
    "Rectangle",
    "Report",
    "Result",
    "SecondOrder",
    "SolveError",
    "Solver",
    "Status",
    "UnboundedError",
    "VarianceBound",
    "__version__",
    "analytic_center",
    "block",
    "build_info",
    "channel_capacity",
    "contractive_completion",
    "covariance_ml",
    "covering_ellipsoid",
    "crosstalk_capacity",
    "diag",
    "enclosing_ellipsoid",
    "exact_design",
    "exponential_ml",
    "feedback_capacity",
    "inner_ellipsoid",
    "inscribed_ellipsoid",
    "inscribed_rectangle",
    "load",
    "logdet",
    "markov_chain_ml",
    "max_entropy_completion",
    "maximal_lower_bound",
    "moment_bounds",
    "norm",
    "optimal_design",
    "quasi_newton_update",
    "read_sdpa",
    "risk_averse_estimator",
    "robust_moments",
    "solve",
    "solve_many",
    "sparse_precision",
    "sparse_precision_path",
    "sum",
    "trace",
    "variance_bound",
    "verify",
    "write_sdpa",
]


def __getattr__(name: str) -> _types.ModuleType:
    """The submodules load at their first use."""
    if name in ("classic", "plot", "reference"):
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
