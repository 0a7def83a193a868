"""Round a polygon from inside and from outside, and bound where a disturbed system can go."""

import maxdet_native as md
import numpy as np

A, b = [[-1, 0], [0, -1], [1, 2], [3, 1]], [0, 0, 8, 9]
vertices = [[0, 0], [3, 0], [2, 3], [0, 4]]
inner, outer = md.inscribed_ellipsoid(A, b), md.enclosing_ellipsoid(vertices)
print(f"the polygon's area is between {inner.volume:.3f} and {outer.volume:.3f}")

disc = md.inscribed_ellipsoid(A, b, constraints=lambda C, d: [C[0, 0] * np.eye(2) == C])
print(f"its largest disc has radius {disc.semi_axes[0]:.3f}")

box = md.inscribed_rectangle(A, b, contains=[2.5, 0.5])
print(f"its largest rectangle around (2.5, 0.5) ends at {box.upper.round(3)}")

# After ten steps of x <- F x + u with norm(u) <= 0.1, the state is in a sum of ellipsoids.
F = np.array([[0.9, 0.4], [-0.2, 0.8]])
steps = [md.Ellipsoid([0, 0], 0.1 * np.linalg.matrix_power(F, k)) for k in range(10)]
reached, bound = md.inner_ellipsoid(steps, of="sum"), md.covering_ellipsoid(steps, of="sum")
print(f"the reachable set's area is between {reached.volume:.3f} and {bound.volume:.3f}")
