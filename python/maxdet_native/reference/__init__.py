"""The paper's two methods in dense NumPy: an oracle for the core, and a baseline to time it by."""

from ._solve import solve

__all__ = ["solve"]
