"""Choose doses for a logistic response with an unknown midpoint, for the worst of three guesses."""

import maxdet_native as md
import numpy as np

doses, midpoints = np.linspace(-8, 8, 81), (-3, 0, 3)
scenarios = [np.vander(doses, 2) / np.cosh((doses - m) / 2)[:, None] for m in midpoints]
local = [md.optimal_design(V).weights for V in scenarios]


def log_det(V, weights):
    return np.linalg.slogdet((V.T * weights) @ V)[1]


model = md.Model()
w, worst = model.vector(len(doses)), model.scalar()
model.require(w >= 0, md.sum(w) == 1)
for V, best in zip(scenarios, local, strict=True):
    model.require(md.logdet(V.T @ md.diag(w) @ V) - log_det(V, best) >= worst)
weights = model.maximize(worst)[w]

for name, design in (("robust", weights), ("middle guess", local[1])):
    pairs = zip(scenarios, local, strict=True)
    efficiency = np.exp(min(log_det(V, design) - log_det(V, best) for V, best in pairs) / 2)
    print(f"{name}: doses {doses[design > 1e-4].round(1)}, worst efficiency {efficiency:.2f}")
