"""Our side of each family: the public call that a user would make, from arrays to answer."""

from typing import Any

import maxdet_native as md
import numpy as np

from bench.workloads import Arrays


def standard_form(d: Arrays) -> md.Problem:
    return md.Problem(d["c"], d["G"], d["F"])


def solve(family: str, d: Arrays, **options: Any) -> Any:
    match family:
        case "random":
            return md.solve(standard_form(d), **options)
        case "sdplib":
            return md.solve(md.read_sdpa(d["path"]), **options)
        case "mvee":
            return md.enclosing_ellipsoid(d["V"], **options)
        case "mvie":
            return md.inscribed_ellipsoid(d["A"], d["b"], **options)
        case "cover":
            ellipsoids = list(map(md.Ellipsoid, d["centers"], d["shapes"]))
            return md.covering_ellipsoid(ellipsoids, **options)
        case "rectangle":
            return md.inscribed_rectangle(d["A"], d["b"], **options)
        case "design":
            return md.optimal_design(d["V"], **options)
        case "design+cap":
            return md.optimal_design(d["V"], constraints=lambda w: [w <= d["cap"]], **options)
        case "design+budget":
            return md.optimal_design(
                d["V"], constraints=lambda w: [d["cost"] @ w <= d["budget"]], **options
            )
        case "design9010":
            return md.optimal_design(d["V"], spread=(0.1, 0.9), **options)
        case "completion":
            return md.max_entropy_completion(np.where(d["known"], d["S"], np.nan), **options)
        case "precision":
            return md.sparse_precision(d["S"], d["alpha"], **options)
        case "channel":
            return md.channel_capacity(d["R"], channel_power=d["power"], **options)
        case "feedback":
            return md.feedback_capacity(d["R"], d["power"], **options)
    raise ValueError(f"unknown family {family!r}")
