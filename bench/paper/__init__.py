"""The paper's Figures 1 to 9, from our solver: `python -m bench.paper`."""
