"""Pictures of answers, with Matplotlib: `pip install maxdet-native[plot]`.

Each function draws on `ax`, or on a new figure if there is none, and returns the axes.
"""

from ._figures import convergence, design, ellipsoid, polytope

__all__ = ["convergence", "design", "ellipsoid", "polytope"]
