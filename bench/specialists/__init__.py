"""The specialized algorithms that we are timed against. They take no side constraints."""
