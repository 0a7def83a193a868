"""The candidates of a design, in coordinates where their mean information is the identity."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ..._blocks import Array
from ..._labels import Labels, is_table
from ..._model import Expression, Model, block, trace
from ..._native import core
from ..ellipsoid import Ellipsoid, stacked
from ..frames import Frame, scales, whitening
from ..shared import inputs

# A share of the weight, or of an ellipsoid's squared radius, that is the solver's noise.
_NOISE = 1e-6


class Measurements(NamedTuple):
    """Rows v, each adding v v' to the information of the candidate that is its `owner`."""

    rows: Array
    owner: Array | None
    size: int

    def row_weights(self, weights: Any) -> Any:
        return weights if self.owner is None else weights[self.owner]

    def totals(self, by_row: Array) -> Array:
        """The sum over each candidate's rows."""
        return by_row if self.owner is None else np.bincount(self.owner, by_row, self.size)

    def squares(self, images: Array) -> Array:
        """For each candidate, the sum of the squared lengths of its rows' `images`."""
        return self.totals(np.einsum("ij,ij->i", images, images))

    def information(self, weights: Array) -> Array:
        return core.information(self.rows, self.row_weights(weights))

    def only(self, chosen: Array) -> Measurements:
        """The candidates with these sorted numbers."""
        if self.owner is None:
            return Measurements(self.rows.take(chosen, 0), None, len(chosen))
        kept = np.isin(self.owner, chosen)
        return Measurements(self.rows[kept], chosen.searchsorted(self.owner[kept]), len(chosen))


def checked(candidates: Any, labels: Labels) -> tuple[Measurements, bool]:
    """The measurements, and whether they are ellipsoids, with rows for the axes and the centre."""
    if isinstance(candidates, Ellipsoid):
        candidates = [candidates]
    listed = isinstance(candidates, list | tuple)
    if listed and any(isinstance(item, Ellipsoid) for item in candidates):
        centers, shapes, axis = stacked(candidates, "candidates")
        labels.name("p", axis, "candidates")
        return _grouped(np.concatenate([shapes.swapaxes(1, 2), centers[:, None]], axis=1)), True
    if listed and any(map(is_table, candidates)):
        candidates = [
            labels.match(v, f"candidates[{i}]", "p" if np.ndim(v) == 1 else "-p")
            for i, v in enumerate(candidates)
        ]
    labels.match(candidates, "candidates", "ip")
    try:
        array = np.asarray(candidates)
    except ValueError:
        return _ragged(candidates), False
    if array.ndim == 3 and array.size:
        return _grouped(check.array(candidates, "candidates")), False
    rows = inputs.table(candidates, "candidates")
    return Measurements(rows, None, len(rows)), False


def _grouped(stack: Array) -> Measurements:
    count, each, p = stack.shape
    return Measurements(stack.reshape(-1, p), np.arange(count).repeat(each), count)


def _ragged(candidates: Any) -> Measurements:
    parts = [np.atleast_2d(check.array(v, f"candidates[{i}]")) for i, v in enumerate(candidates)]
    for i, part in enumerate(parts):
        if part.shape[1:] != parts[0].shape[-1:] or not part.size:
            raise ValueError(
                f"candidates[{i}] has shape {part.shape}, but must be a vector of length "
                f"{parts[0].shape[-1]} like candidates[0], or a matrix with one in each row"
            )
    owner = np.arange(len(parts)).repeat([len(part) for part in parts])
    return Measurements(np.concatenate(parts), owner, len(parts))


def prior_rows(prior: Any, p: int) -> Array:
    """Rows whose information is the positive semidefinite `prior`."""
    if prior is None:
        return np.empty((0, p))
    matrix = inputs.symmetric(prior, "prior")
    if len(matrix) != p:
        raise ValueError(f"prior must be {p} x {p}, but has shape {matrix.shape}")
    units = scales(matrix.diagonal())
    values, vectors = np.linalg.eigh(matrix / units / units[:, None])
    if values[0] < -check.ASYMMETRY * abs(values[-1]):
        raise ValueError("prior must be positive semidefinite")
    real = values > 4 * p * np.finfo(float).eps * values[-1]
    return np.asarray((vectors[:, real] * np.sqrt(values[real])).T * units)


def frame_of(measurements: Measurements, prior: Array, threads: int) -> Frame:
    rows = measurements.rows
    if len(prior):
        rows = np.vstack([rows, np.sqrt(len(rows)) * prior])
    return whitening(rows, threads=threads)


class EllipsoidMoments:
    """A distribution on each ellipsoid `{c + S u}`, as the moments Y = E (u, 1)(u, 1)'.

    Any Y >= 0 with `E u'u = E 1` belongs to a distribution on the unit sphere. These Y are the
    multipliers of the blocks in (39), the ellipsoid that covers the union.
    """

    def __init__(self, model: Model, ellipsoids: Measurements, weights: Expression) -> None:
        p = len(ellipsoids.rows) // ellipsoids.size - 1
        self.moments = [model.symmetric(p + 1) for _ in range(ellipsoids.size)]
        model.require(weights == block([Y[p, p] for Y in self.moments]))
        for Y in self.moments:
            model.require(Y >> 0, trace(Y) == 2 * Y[p, p])
        maps = ellipsoids.rows.reshape(ellipsoids.size, p + 1, -1)
        self.information: Expression = _total(
            [T.T @ Y @ T for T, Y in zip(maps, self.moments, strict=True)]
        )

    def support(self, answer: Any, ellipsoids: Measurements) -> tuple[Array, Array, Array]:
        """Points with these moments, their weights, and the ellipsoid that each is on."""
        maps = np.split(ellipsoids.rows, ellipsoids.size)
        atoms = [
            (np.append(u, 1) @ T, weight, i)
            for i, (T, Y) in enumerate(zip(maps, self.moments, strict=True))
            for u, weight in _on_sphere(answer[Y])
        ]
        points, weights, owner = map(np.array, zip(*atoms, strict=True))
        return points, weights / weights.sum(), owner


def _total(parts: list[Expression]) -> Expression:
    half = len(parts) // 2
    return _total(parts[:half]) + _total(parts[half:]) if half else parts[0]


def _on_sphere(Y: Array) -> Iterator[tuple[Array, float]]:
    """Unit vectors and weights with the moments Y.

    Any chord through the mean m gives two points with that mean and the variance 1 - m'm along the
    chord. That is the trace of the covariance, so chords along its eigenvectors make it up.
    """
    weight = Y[-1, -1]
    if weight <= _NOISE:
        return
    mean = Y[-1, :-1] / weight
    variance = 1 - mean @ mean
    if variance * weight <= _NOISE * (1 - variance):
        yield mean / np.linalg.norm(mean), weight
        return
    values, vectors = np.linalg.eigh(Y[:-1, :-1] / weight - np.outer(mean, mean))
    used = values >= _NOISE * values[-1]
    for share, chord in zip(values[used] / values[used].sum(), vectors.T[used], strict=True):
        along = mean @ chord
        half = np.sqrt(along**2 + variance)
        for sign in (1, -1):
            yield (
                mean + (sign * half - along) * chord,
                weight * share * (1 + sign * along / half) / 2,
            )
