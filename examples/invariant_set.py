"""The largest ellipse of states that a linear controller can hold, under limits on state and input.

The ellipse is x' inv(X) x <= 1, and the controller is u = Y inv(X) x.
"""

import maxdet_native as md
import numpy as np

A, B = np.array([[1, 0.2], [0, 1]]), np.array([[0.02], [0.2]])  # a cart: position and speed
limits, force = np.array([4, 2.5]), 0.5

model = md.Model()
X, Y = model.symmetric(2), model.matrix(1, 2)
closed = A @ X + B @ Y
model.require(
    md.block([[0.95 * X, closed.T], [closed, X]]) >> 0,  # each step shrinks the ellipse
    md.block([[force**2, Y], [Y.T, X]]) >> 0,
    md.diag(X) <= limits**2,
)
answer = model.maximize(md.logdet(X))

gain, shape = answer[Y] @ np.linalg.inv(answer[X]), np.linalg.cholesky(answer[X])
growth = np.linalg.norm(np.linalg.solve(shape, (A + B @ gain) @ shape), 2)
print(f"gain {gain[0].round(3)}, area {np.pi * np.linalg.det(shape):.2f}, invariant: {growth < 1}")
