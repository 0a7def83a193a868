"""Models that users write in CVXPY, with their side constraints, and chains in time."""
