"""What is not affine, not convex or not well formed is refused where it is written."""

import maxdet_native as md
import numpy as np
import pytest

REFUSALS = [
    ("x * x", TypeError, "product of variables"),
    ("X @ x", TypeError, "product of variables"),
    ("x[0] * md.logdet(X)", TypeError, "product of variables"),
    ("x**2", TypeError, "power"),
    ("1 / x", TypeError, "division by a variable"),
    ("x / [1, 0]", ZeroDivisionError, "divided by zero"),
    ("x < 1", TypeError, "strict"),
    ("x != 1", TypeError, "not a convex"),
    ("0 <= x <= 1", TypeError, "two constraints"),
    ("x + [1, np.nan]", ValueError, r"constant\[1\] is nan"),
    ("x >= np.inf", ValueError, "finite"),
    ("x + 'a'", TypeError, "numbers"),
    ("x + np.ones(3)", ValueError, r"\(2,\) \(3,\)"),
    ("np.ones(3) @ x", ValueError, r"shapes \(3,\) and \(2,\)"),
    ("md.sum([x[0], x[1]])", TypeError, "block"),
    ("md.sum([[x[0], x[1]]])", TypeError, "block"),
    ("md.trace(x)", ValueError, "square"),
    ("md.block([[X, x], [x, 1]])", ValueError, "do not fit"),
    ("md.norm(X, axis=2)", ValueError, "axis"),
    ("X >> 1", ValueError, "multiple of the identity"),
    ("M >> 0", ValueError, r"not symmetric: entries \(0, 1\) and \(1, 0\)"),
    ("X << [[1, 2], [0, 1]]", ValueError, r"entry \(0, 1\)"),
    ("md.logdet(np.array([[1, 2], [3, 4]]) @ X)", ValueError, "not symmetric"),
    ("md.logdet(1j * X)", ValueError, "not Hermitian"),
    ("md.logdet(x)", ValueError, "square"),
    ("H[0, 1] <= 1", TypeError, "real"),
    ("np.trace(X)", TypeError, "numpy.trace does not take expressions"),
    ("md.logdet(X) <= 0", ValueError, "upper bound on a logdet is not convex"),
    ("md.norm(x) >= 1", ValueError, "not convex"),
    ("md.norm(x) == 1", ValueError, "not convex"),
    ("md.logdet(X) - md.logdet(2 * X)", ValueError, "neither convex nor concave"),
    ("model.minimize(md.logdet(X))", ValueError, "logdet has the wrong sign.*subtracted"),
    ("model.maximize(-md.logdet(X))", ValueError, "logdet has the wrong sign.*added"),
    ("model.maximize(md.norm(x))", ValueError, "norm has the wrong sign"),
    ("model.minimize(x)", ValueError, "scalar"),
    ("model.require(True)", TypeError, "not bool"),
    ("model.require(x)", TypeError, "not Expression"),
    ("model.require(stranger >= 0)", ValueError, "another model"),
    ("x + stranger", ValueError, "different models"),
    ("model.vector(-1)", ValueError, "length"),
    ("model.symmetric(2.5)", TypeError, "order"),
    ("model.symmetric(2, pattern=[[1, 1], [0, 1]])", ValueError, "pattern is not symmetric"),
]


@pytest.mark.parametrize(("code", "error", "words"), REFUSALS, ids=[row[0] for row in REFUSALS])
def test_a_mistake_is_named(code, error, words):
    model = md.Model()
    names = {"md": md, "np": np, "model": model, "stranger": md.Model().vector(2)}
    names |= {"x": model.vector(2), "M": model.matrix(2, 2)}
    names |= {"X": model.symmetric(2), "H": model.hermitian(2)}
    with pytest.raises(error, match=words):
        eval(code, names)
