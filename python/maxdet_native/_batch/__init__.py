"""Many problems in one call."""

from .dispatch import solve_many

__all__ = ["solve_many"]
