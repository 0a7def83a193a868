"""What a design is to make large, and the checked data that it is judged on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ..._blocks import Array
from ..._errors import InfeasibleError
from ..._labels import entry
from ..._native import core
from ..frames import EPSILON, Frame, exact_whitening, svd
from ..shared import inputs
from ..shared.outcome import Statement, warn
from ..shared.refusal import dependence, refuse_flat
from .candidates import Measurements, frame_of, prior_rows

# Half of the digits: as near as a unit vector can be placed to the range of a computed M.
_OUTSIDE = 1e-7
# The estimate of the noise is a worst case, and a larger one would merge distinct candidates.
_MOST_NOISE = 1e-3
# A prior whose round-off is more than this, beside the information, can change a design.
_DOUBTFUL = 1e-3
# Moments with eigenvalues above this fraction keep their digits in a Cholesky factor.
_WELL_SPREAD = 1e-6


class Criterion(NamedTuple):
    """The determinant ("D"), trace ("A") or largest eigenvalue ("E") of `K' M^- K`.

    M is whitened, as `whitener @ M @ whitener.T`, and so are the rows of `prior`. The `contrasts`
    are orthogonal columns, of unit length for "D", or None for all the parameters. `noise` is the
    relative error of a whitened vector, which is large in raw units such as years.
    """

    name: str
    whitener: Array
    prior: Array
    contrasts: Array | None
    noise: float

    @property
    def outside(self) -> float:
        """A unit vector this near to a subspace lies in it."""
        return max(_OUTSIDE, self.noise)

    @property
    def K(self) -> Array | None:
        """Of full column rank. None stands for the determinant of M itself."""
        return self.whitener if self.contrasts is None and self.name != "D" else self.contrasts

    @property
    def span(self) -> Array:
        """An orthonormal basis of what the range of M must hold."""
        if self.contrasts is None:
            return np.eye(len(self.whitener))
        return np.asarray(self.contrasts / np.linalg.norm(self.contrasts, axis=0))

    @property
    def is_smooth(self) -> bool:
        """Whether it has a gradient wherever it is positive."""
        return self.name != "E" and (self.K is None or self.K.shape[1] >= len(self.K))

    def whitened(self, given: Measurements) -> Measurements:
        origin = np.zeros(given.rows.shape[1])
        return given._replace(rows=core.coordinates(given.rows, origin, self.whitener, False, 1))

    def of_weights(self, whitened: Measurements, weights: Array) -> float:
        """The `value` of a design, with the prior."""
        return self.value(whitened.information(weights) + self.prior.T @ self.prior)

    def value(self, information: Array) -> float:
        """The criterion as a concave function of degree one, or 0 if K is not estimable.

        That is `det^(-1/s)`, `1 / trace` or `1 / largest eigenvalue`. The prior is not added.
        """
        half, K = self.inverse_root(information), self.K
        if half is None:
            return 0.0
        if K is None:
            return float(np.exp(np.linalg.slogdet(information)[1] / len(information)))
        if self.name == "D":
            return float(np.exp(-2 * np.log(np.linalg.svd(half @ K, compute_uv=False)).mean()))
        return float(np.linalg.norm(half @ K, 2 if self.name == "E" else None) ** -2)

    def inverse_root(self, information: Array) -> Array | None:
        """H such that H'H is a generalized inverse, or None if K is not estimable."""
        values, vectors = np.linalg.eigh(information)
        noise = self.noise**2 if self.span.shape[1] < len(values) else 0
        real = values > max(4 * len(values) * EPSILON, noise) * max(values[-1], 0)
        if not real.all() and np.linalg.norm(vectors.T[~real] @ self.span) > self.outside:
            return None
        return np.asarray((vectors[:, real] / np.sqrt(values[real])).T)


class Setup(NamedTuple):
    """The candidates and the prior's rows as they were given, and whitened (`criterion.prior`)."""

    given: Measurements
    whitened: Measurements
    prior: Array
    criterion: Criterion
    are_ellipsoids: bool
    wanted: str  # what is to be estimated, for messages
    is_doubtful: bool  # whether round-off hides part of the prior


def set_up(
    model: Statement,
    candidates: tuple[Measurements, bool],
    criterion: str,
    prior: Any,
    contrasts: Any,
    region: Any,
    runs: int = 1,
    source: str = "the candidates",
) -> Setup:
    """Check the other arguments. The whitened coordinates span only what can be estimated.

    The `prior` is shared among this many `runs`. Messages call the candidates `source`.
    """
    inputs.one_of(criterion, "criterion", ("D", "A", "E", "I"))
    if region is not None and criterion != "I":
        raise ValueError(f"region is for the criterion 'I', not {criterion!r}")
    if contrasts is not None and criterion == "I":
        raise ValueError("the criterion 'I' takes a region, not contrasts")
    given, are_ellipsoids = candidates
    if are_ellipsoids and criterion == "I" and region is None:
        raise ValueError("the criterion 'I' needs a region if the candidates are ellipsoids")
    p, threads = given.rows.shape[1], model.threads_for(given.rows)
    known = prior_rows(model.labels.match(prior, "prior", "pp"), p) / np.sqrt(runs)
    name, table = ("region", region) if criterion == "I" else ("contrasts", contrasts)
    wanted = None if table is None else _functions(model, table, name, p)

    frame = frame_of(given, known, threads)
    if frame.rank < p:
        source = f"{source}{' and the prior' * (prior is not None)} have rank {frame.rank}"
        rows = np.vstack([given.rows, known])
        if wanted is not None:
            _require_estimable(wanted, name, table, rows, frame, source)
        elif criterion != "I" or not frame.rank:
            cause = dependence(frame.null[0], np.abs(rows).max(axis=0), model.labels["p"], "zero")
            message = f"{source}, so no design can estimate all {p} parameters: {cause}"
            refuse_flat(InfeasibleError, message, frame.null[0], rows)
    whitened = given._replace(rows=frame.coordinates(given.rows, threads=threads))

    K = None
    if wanted is not None:
        K = _columns(wanted, frame.coordinates(wanted), frame, criterion)
    elif criterion == "I":
        if not given.rows.any():
            raise ValueError("the candidates are all zero, so the criterion 'I' needs a region")
        K = _columns(given.rows, whitened.rows, frame, criterion)
    noise = 4 * p * EPSILON * _magnification(frame, np.linalg.norm(frame.axes, axis=1))
    is_doubtful = EPSILON * _magnification(frame, np.linalg.norm(known, axis=0)) ** 2 > _DOUBTFUL
    if is_doubtful:
        warn("in these units round-off hides part of the prior: centre the candidates' variables")
    name = criterion.replace("I", "A")
    goal = Criterion(name, frame.inverse, frame.coordinates(known), K, min(noise, _MOST_NOISE))
    words = "every parameter" if contrasts is None else "the contrasts"
    words = "every prediction" if criterion == "I" else words
    return Setup(given, whitened, known, goal, are_ellipsoids, words, is_doubtful)


def _magnification(frame: Frame, sizes: Array) -> float:
    """The most that whitening makes of a vector whose entries have these sizes."""
    return float((np.abs(frame.inverse) @ sizes).max(initial=0.0))


def _functions(model: Statement, table: Any, name: str, p: int) -> Array:
    """Linear functions of the parameters, one in each row."""
    if isinstance(table, list | tuple):
        table = [model.labels.match(row, f"{name}[{i}]", "p") for i, row in enumerate(table)]
    else:
        table = model.labels.match(table, name, "p" if getattr(table, "ndim", 2) == 1 else "-p")
    rows = check.array(table, name)
    if rows.ndim < 2 and (p == 1 or rows.size == p):
        rows = rows.reshape(-1, p)
    if rows.ndim != 2 or rows.shape[1] != p or not rows.size:
        raise ValueError(
            f"{name} must be a vector of length {p} like a candidate, or a matrix with one in "
            f"each row, but has shape {rows.shape}"
        )
    if not rows.any():
        raise ValueError(f"{name} must not be all zero")
    return rows


def _require_estimable(
    wanted: Array, name: str, table: Any, rows: Array, frame: Frame, source: str
) -> None:
    """Refuse a function that is no combination of the `rows`, in the units of their columns."""
    sizes = np.abs(rows).max(axis=0)
    lengths = np.linalg.norm(wanted[:, sizes > 0] / sizes[sizes > 0], axis=1)
    parts = wanted @ frame.null.T
    outside = np.linalg.norm(parts, axis=1) > _OUTSIDE * lengths
    outside |= wanted[:, sizes == 0].any(axis=1)
    if outside.any():
        i = int(outside.argmax())
        which = entry(name, [i], table) if len(wanted) > 1 else name
        message = f"{source}, and no design can estimate {which}: it is no combination of them"
        refuse_flat(InfeasibleError, message, parts[i] @ frame.null, rows)


def _columns(wanted: Array, whitened: Array, frame: Frame, criterion: str) -> Array | None:
    """Independent, orthogonal columns K that have the criterion of the functions `wanted`.

    "A" and "E" depend only on K K', and "D" only on the range of K.
    """
    count = len(whitened) if criterion == "I" else 1
    moments = core.information(whitened, np.full(len(whitened), 1 / count))
    values, vectors = np.linalg.eigh(moments)
    if values[0] > _WELL_SPREAD * values[-1]:
        return None if criterion == "D" else np.asarray(vectors * np.sqrt(values))

    # Whitening may leave independent functions nearly parallel, so the raw ones give the rank.
    used = wanted.any(axis=1)
    units = np.linalg.norm(frame.axes, axis=1)
    scaled = wanted[used] / np.where(units > 0, units, 1)
    scaled /= np.abs(scaled).max(axis=1, keepdims=True)
    rank = min(exact_whitening(scaled, np.zeros(len(units))).rank, frame.rank)
    if criterion != "D":
        vectors, values, _ = svd(whitened.T / np.sqrt(count))
        return np.asarray(vectors[:, :rank] * values[:rank])
    directions = whitened[used] / np.linalg.norm(whitened[used], axis=1, keepdims=True)
    return None if rank == frame.rank else svd(directions.T)[0][:, :rank]
