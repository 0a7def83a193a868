"""The sections of the benchmark.

Each has `measure(run)`, which returns a record for each row, and `findings(records)`.
"""

from . import batches, cvxpy_peers, kernels, reference, release, scale, sdplib, specialists, threads

SECTIONS = {
    "cvxpy": cvxpy_peers,
    "reference": reference,
    "specialists": specialists,
    "sdplib": sdplib,
    "kernels": kernels,
    "threads": threads,
    "scale": scale,
    "batches": batches,
    "release": release,
}
