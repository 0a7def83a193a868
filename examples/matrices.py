"""Fill in missing correlations, bound matrices from below, and update a sparse Hessian."""

import maxdet_native as md
import numpy as np

correlations = [[1, 0.5, np.nan], [0.5, 1, 0.4], [np.nan, 0.4, 1]]
print(md.max_entropy_completion(correlations).matrix.round(4))
print(md.max_entropy_completion(correlations, constraints=lambda X: [X[0, 2] <= 0]).matrix.round(4))

print(md.maximal_lower_bound([[[2, 1], [1, 2]], [[3, 0], [0, 1]]]).matrix.round(4))

tridiagonal = abs(np.subtract.outer(range(4), range(4))) <= 1
update = md.quasi_newton_update(np.eye(4), [1, 1, 0.5, 1], [2, 1, 1, 3], pattern=tridiagonal)
print(update.matrix.round(4))
