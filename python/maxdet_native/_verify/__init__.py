"""Rechecks a result in plain NumPy. Nothing here shares code with the core."""

from .report import Report, verify

__all__ = ["Report", "verify"]
