"""`maxdet` and `phase1`, called as in the 1996 MATLAB package of Wu, Vandenberghe and Boyd."""

from ._routines import maxdet, phase1

__all__ = ["maxdet", "phase1"]
