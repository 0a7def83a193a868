"""Bounds from the moments of a random variable."""
