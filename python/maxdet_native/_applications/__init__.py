"""The paper's applications. Each checks its data, centres and scales it, and states a model."""

from .centers import Center, analytic_center, maximal_lower_bound
from .channels import (
    Capacity,
    CrosstalkCapacity,
    FeedbackCapacity,
    channel_capacity,
    crosstalk_capacity,
    feedback_capacity,
)
from .completion import contractive_completion, max_entropy_completion
from .covariance import CovarianceEstimate, covariance_ml, sparse_precision
from .covering import covering_ellipsoid
from .design import Design, optimal_design
from .ellipsoid import Ellipsoid
from .enclosing import enclosing_ellipsoid
from .estimator import Estimator, risk_averse_estimator
from .inner import inner_ellipsoid
from .inscribed import Rectangle, inscribed_ellipsoid, inscribed_rectangle
from .likelihood import ExponentialRates, MarkovChain, exponential_ml, markov_chain_ml
from .matrices import MatrixAnswer
from .moments import (
    MomentBounds,
    Moments,
    VarianceBound,
    moment_bounds,
    robust_moments,
    variance_bound,
)
from .quasi_newton import quasi_newton_update
from .rounding import ExactDesign

__all__ = [
    "Capacity",
    "Center",
    "CovarianceEstimate",
    "CrosstalkCapacity",
    "Design",
    "Ellipsoid",
    "Estimator",
    "ExactDesign",
    "ExponentialRates",
    "FeedbackCapacity",
    "MarkovChain",
    "MatrixAnswer",
    "MomentBounds",
    "Moments",
    "Rectangle",
    "VarianceBound",
    "analytic_center",
    "channel_capacity",
    "contractive_completion",
    "covariance_ml",
    "covering_ellipsoid",
    "crosstalk_capacity",
    "enclosing_ellipsoid",
    "exponential_ml",
    "feedback_capacity",
    "inner_ellipsoid",
    "inscribed_ellipsoid",
    "inscribed_rectangle",
    "markov_chain_ml",
    "max_entropy_completion",
    "maximal_lower_bound",
    "moment_bounds",
    "optimal_design",
    "quasi_newton_update",
    "risk_averse_estimator",
    "robust_moments",
    "sparse_precision",
    "variance_bound",
]
