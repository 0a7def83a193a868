"""Choose where to measure a cubic, when measurements on the right cost more."""

import maxdet_native as md
import numpy as np

t = np.linspace(-1, 1, 41)
candidates, cost = np.vander(t, 4), 2 + t

design = md.optimal_design(candidates, constraints=lambda w: [cost @ w <= 1.8])
for place, weight in zip(t, design.weights, strict=True):
    if weight > 1e-6:
        print(f"t = {place:5.2f}: weight {weight:.3f}")

counts, efficiency = md.optimal_design(candidates, criterion="A").round(12)
print(f"12 A-optimal runs: {counts[counts > 0]} at {t[counts > 0]}, efficiency {efficiency:.3f}")
