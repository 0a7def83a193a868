"""Centres, bounds, completions and updates of matrices."""
