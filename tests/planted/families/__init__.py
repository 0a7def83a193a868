"""Planted problems that are large enough, and of the right shape, to reach each special path.

A family chooses a primal and a dual point, and then the data for which they meet the optimality
conditions: G W = I, F Z = 0 and c = G*(W) + F*(Z) + A'y. It is a function of `rng` and `units`,
and returns the problem and its optimal value. `units(count, decades)` gives factors within
10^±decades for odd seeds, and ones for even seeds.

To add a family, write such a function under `@family`. The tests and the survey then include it.
"""

from . import general, presolve, specialists
from .planting import FAMILIES

__all__ = ["FAMILIES", "general", "presolve", "specialists"]
