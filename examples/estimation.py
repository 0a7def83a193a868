"""Recover a chain of dependences from samples, and fit a Markov chain with prior knowledge."""

import maxdet_native as md
import numpy as np

samples = np.random.default_rng(0).standard_normal((500, 5))
for k in range(1, 5):
    samples[:, k] += 0.6 * samples[:, k - 1]
alphas = [0.6, 0.25, 0.02]
path = md.sparse_precision_path(np.corrcoef(samples.T), alphas)
for alpha, estimate in zip(alphas, path, strict=True):
    print(f"alpha {alpha}: edges", np.argwhere(np.triu(estimate.precision, 1)).tolist())

weather = [0, 0, 1, 1, 1, 0, 0, 0, 0, 1, 0, 0, 1, 1, 0]
chain = md.markov_chain_ml(weather, constraints=lambda P: [P[0, 0] >= 0.7])
print(chain.matrix.round(4))

A = [[1, 0], [1, 1], [1, 2], [1, 3]]
estimator = md.risk_averse_estimator(A, gamma=2, constraints=lambda M: [M[0, 3] == 0])
print(f"cost {estimator.cost:.4f} without the last measurement in the intercept")
