"""Problems written with matrix variables and affine expressions."""

from .answer import Answer
from .constraint import Constraint
from .curved import logdet, norm
from .expression import Expression
from .functions import block, diag, sum, trace
from .model import Model

__all__ = [
    "Answer",
    "Constraint",
    "Expression",
    "Model",
    "block",
    "diag",
    "logdet",
    "norm",
    "sum",
    "trace",
]
