"""Ellipsoids and rectangles around, and inside, other sets."""
