"""Choose where to measure a cubic, when measurements on the right cost more."""

import maxdet_native as md
import numpy as np

t = np.linspace(-1, 1, 41)
candidates, cost = np.vander(t, 4), 2 + t

design = md.optimal_design(candidates, constraints=lambda w: [cost @ w <= 1.8])
for place, weight in zip(t, design.weights, strict=True):
    if weight > 1e-6:
        print(f"t = {place:5.2f}: weight {weight:.3f}")

best = md.exact_design(candidates, 12, "I", constraints=lambda n: [cost @ n <= 20])
used = best.counts > 0
print(f"12 runs for prediction, within a budget of 20: {best.counts[used]} at {t[used]}")
print(f"efficiency {best.efficiency:.3f}, proved the best: {best.proved}")
