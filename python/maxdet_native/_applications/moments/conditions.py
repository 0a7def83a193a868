"""What `verify` checks of moments."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._blocks import Array
from ..._problem import Problem
from ..._verify import verify
from ..shared.evidence import Findings, differences, envelope, relative, shortfall


class Limits(NamedTuple):
    """The caller's bounds on E t, E t^2, ..., and the size that each moment has in the model."""

    low: Array
    high: Array
    sizes: Array

    def check(self, moments: Array, solved: Array) -> dict[str, Any]:
        sizes, own = np.maximum(self.sizes, np.abs(solved)), moments[: len(self.low)]
        index = np.arange(len(moments) // 2 + 1)
        hankel, terms = (np.append(1, each)[index + index[:, None]] for each in (moments, sizes))
        return {
            "bounds": relative(
                np.maximum(self.low - own, own - self.high), sizes[: len(own)]
            ).max(),
            "distribution": shortfall(hankel, envelope(terms)),
            "moments": differences(moments, solved, sizes).max(),
        }

    def mean(self, polynomial: Array, moments: Array) -> tuple[float, float]:
        """Its expected value, and the size of its terms."""
        values = np.append(1, moments)[: len(polynomial)]
        sizes = np.maximum(np.append(1, self.sizes)[: len(polynomial)], np.abs(values))
        return float(polynomial @ values), float(np.abs(polynomial) @ sizes)


def are_moments(answer: Any, limits: Limits, solved: Array) -> Findings:
    return Findings(limits.check(answer.moments, solved))


def is_variance(answer: Any, limits: Limits, solved: Array, p: Array) -> Findings:
    square, size = limits.mean(np.convolve(p, p), answer.moments)
    error = differences(answer.variance, square - limits.mean(p, answer.moments)[0] ** 2, size)
    return Findings(limits.check(answer.moments, solved) | {"variance": error})


def is_range(
    answer: Any, limits: Limits, solved: list[Array | None], p: Array, upper_problem: Problem
) -> Findings:
    residuals = {"upper_result": 0 if verify(upper_problem, answer.upper_result) else np.inf}
    found: dict[str, Any] = {}
    for end, infinity, own in zip(("lower", "upper"), (-np.inf, np.inf), solved, strict=True):
        value, moments = getattr(answer, end), getattr(answer, f"{end}_moments")
        if own is None:
            found[end] = 0 if value == infinity else np.inf
            continue
        found[end] = differences(value, *limits.mean(p, moments))
        found |= {f"{end}_{name}": each for name, each in limits.check(moments, own).items()}
    return Findings(found | residuals)
