"""Figure 6: step 2 of the long-step method, replayed from one of the solver's central points."""

import maxdet_native as md
import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq, minimize_scalar

from bench.paper.experiments import central_point


class Predictor:
    """The bound (58) along the tangents at x*(t), for one dense block in each of G and F."""

    def __init__(self, problem: md.Problem, t: float) -> None:
        x, blocks = central_point(problem, t), (*problem.G, *problem.F)
        values = [B.constant + np.tensordot(x, B.coefficients, 1) for B in blocks]
        G, F = (np.linalg.solve(S, B.coefficients) for S, B in zip(values, blocks, strict=True))
        hessian = t * np.einsum("iab,jba->ij", G, G) + np.einsum("iab,jba->ij", F, F)
        dx = np.linalg.solve(hessian, np.einsum("iaa->i", G) - problem.c)
        changes = (np.tensordot(dx, B.coefficients, 1) for B in blocks)
        rate_G, rate_F = (eigh(*pair)[0] for pair in zip(changes, values, strict=True))
        # The generalized eigenvalues of (59), from W = G^-1 and Z = F^-1 / t.
        self.t, self.rates = t, [(rate_G, rate_F), (-rate_G, -rate_F - 1 / t)]

    def term(self, side: int, t_next: float, step: float) -> float:
        """What the primal step (side 0) or the dual step (side 1) adds to the bound."""
        rate_G, rate_F = (step * rate for rate in self.rates[side])
        slope = rate_G.sum() + rate_F.sum() / self.t
        return t_next * (slope - np.log1p(rate_G).sum()) - np.log1p(rate_F).sum()

    def bound(self, t_next: float, p: float, q: float) -> float:
        ratio, n = t_next / self.t, len(self.rates[0][1])
        return n * (ratio - 1 - np.log(ratio)) + self.term(0, t_next, p) + self.term(1, t_next, q)

    def best_step(self, side: int, t_next: float) -> float:
        longest = -1 / np.concatenate(self.rates[side]).min()
        return minimize_scalar(lambda h: self.term(side, t_next, h), bounds=(0, longest)).x

    def rounds(self, gamma: float, count: int) -> list[tuple[float, float, float]]:
        """(t+, p, q) after step 2a, and after each round of steps 2b and 2c."""
        found, t_next, steps = [], self.t, (0.0, 0.0)
        for _ in range(count + 1):
            t_next = brentq(lambda t, *h: self.bound(t, *h) - gamma, t_next, 1e6 * t_next, steps)
            found.append((t_next, *steps))
            steps = self.best_step(0, t_next), self.best_step(1, t_next)
        return found
