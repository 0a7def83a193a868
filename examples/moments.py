"""What the first, second and fourth moments say of the third."""

import maxdet_native as md
import numpy as np

lower, upper = [0, 1, -np.inf, 0], [0, 1, np.inf, 3]
skewness = md.moment_bounds([0, 0, 0, 1], lower, upper)
print(f"{skewness.lower:.4f} <= E t^3 <= {skewness.upper:.4f}")
print(f"the variance of t^2 is at most {md.variance_bound(lower, upper, [0, 0, 1]).variance:.4f}")
print("a central guess of the moments:", md.robust_moments(lower, upper).moments.round(4))
