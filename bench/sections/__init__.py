"""The sections of the benchmark.

Each has `measure(run)`, which returns a record for each row, and `findings(records)`.
"""

from . import (
    batches,
    constraints,
    cvxpy_peers,
    estimators,
    exact,
    field,
    kernels,
    rates,
    reference,
    release,
    scale,
    sdplib,
    small,
    specialists,
    structure,
    threads,
    warm,
)

SECTIONS = {
    "cvxpy": cvxpy_peers,
    "reference": reference,
    "specialists": specialists,
    "sdplib": sdplib,
    "field": field,
    "rates": rates,
    "small": small,
    "warm": warm,
    "estimators": estimators,
    "exact": exact,
    "constraints": constraints,
    "structure": structure,
    "kernels": kernels,
    "threads": threads,
    "scale": scale,
    "batches": batches,
    "release": release,
}
