"""The paper's applications. Each checks its data, centres and scales it, and states a model.

Each family has a folder, and imports from no other family. `ellipsoid` and `frames` lie beside
`shared`, not in it, because the pickle of an `Ellipsoid` names those two modules.
"""

from .channels.capacity import (
    Capacity,
    CrosstalkCapacity,
    FeedbackCapacity,
    channel_capacity,
    crosstalk_capacity,
    feedback_capacity,
)
from .design.exact import BestDesign, exact_design
from .design.optimal import Design, optimal_design
from .design.rounding import ExactDesign
from .ellipsoid import Ellipsoid
from .ellipsoids.covering import covering_ellipsoid
from .ellipsoids.enclosing import enclosing_ellipsoid
from .ellipsoids.inner import inner_ellipsoid
from .ellipsoids.inscribed import Rectangle, inscribed_ellipsoid, inscribed_rectangle
from .estimation.covariance import CovarianceEstimate, covariance_ml
from .estimation.estimator import Estimator, risk_averse_estimator
from .estimation.lasso import sparse_precision, sparse_precision_path
from .estimation.likelihood import ExponentialRates, MarkovChain, exponential_ml, markov_chain_ml
from .matrices.centers import Center, analytic_center, maximal_lower_bound
from .matrices.completion import contractive_completion, max_entropy_completion
from .matrices.quasi_newton import quasi_newton_update
from .moments.bounds import (
    MomentBounds,
    Moments,
    VarianceBound,
    moment_bounds,
    robust_moments,
    variance_bound,
)
from .shared.matrices import MatrixAnswer

__all__ = [
    "BestDesign",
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
    "exact_design",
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
    "sparse_precision_path",
    "variance_bound",
]
