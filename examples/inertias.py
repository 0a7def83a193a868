"""Fit the inertias of a robot's links to noisy torques, so that each could be a real body.

A link's mass and moments make a 4 x 4 pseudo-inertia, which is positive definite for any real body.
The torques are linear in these. A log det pulls each towards its drawing, and keeps it definite.
"""

import maxdet_native as md
import numpy as np

rng, upper = np.random.default_rng(0), np.triu_indices(4)
drawings = [mass * np.diag([0.05, 0.004, 0.002, 1]) for mass in (4, 3, 1.5)]
true = np.concatenate([1.1 * J[upper] for J in drawings])
regressor = rng.standard_normal((60, len(true)))  # in practice, from the recorded motion
torques = regressor @ true + 0.1 * rng.standard_normal(60)

model = md.Model()
links = [model.symmetric(4) for _ in drawings]
misfit = md.norm(regressor @ md.block([J[upper] for J in links]) - torques)
pairs = zip(links, drawings, strict=True)
divergence = sum(md.trace(np.linalg.inv(D) @ J) - md.logdet(J) for J, D in pairs)
answer = model.minimize(misfit + 0.02 * divergence)

fitted = np.linalg.eigvalsh([answer[J] for J in links])
plain = np.zeros((3, 4, 4))
plain[:, *upper] = np.linalg.lstsq(regressor, torques, rcond=None)[0].reshape(3, 10)
unconstrained = np.linalg.eigvalsh(plain, "U")
print(f"least squares gives {(unconstrained[:, 0] < 0).sum()} impossible links of 3")
print(f"with log det, every link is physical: {(fitted > 0).all()}")
