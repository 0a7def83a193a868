"""For each application, a call on raw data and its judge. No judge uses `verify`.

Each function returns the call, and either the error that it must raise or a function that gives the
answer's errors in the units of its own parts. Those come from the optimality conditions or a closed
form. Where there is neither, they come from the same problem in plain units.
"""

from functools import partial

import maxdet_native as md
import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq, nnls

from tests.raw_units.tables import definite, table

CALLS = {}


def call(function):
    CALLS[function.__name__] = function
    return function


def apart(first, second):
    """Of two definite matrices, beside the diagonal of the second."""
    roots = np.sqrt(second.diagonal())
    return np.abs((first - second) / np.outer(roots, roots)).max()


def ellipsoids_apart(found, plain, scales, offsets):
    shape, square = found.shape / scales[:, None], plain.shape @ plain.shape.T
    shift = ((found.center - offsets) / scales - plain.center) / np.sqrt(square.diagonal())
    return apart(shape @ shape.T, square), np.abs(shift).max()


@call
def enclosing(rng):
    t, allow_flat = table(rng), rng.random() < 0.7
    run = partial(md.enclosing_ellipsoid, t.raw, allow_flat=allow_flat)

    def errors(found):
        z, w, k = t.plain[:, : t.rank], found.weights, t.rank
        z = z - w @ z
        spread = k * (z.T * w) @ z
        reach = np.einsum("ij,ji->i", z, np.linalg.solve(spread, z.T)).max()
        shape = (found.shape / t.scales[:, None])[:k]
        return reach - 1, apart(shape @ shape.T, spread), not found.contains(t.raw).all()

    return run, md.UnboundedError if t.is_flat and not allow_flat else errors


@call
def enclosing_along_the_axes(rng):
    t = table(rng, flat=False, widest=4)
    off = np.triu_indices(t.rank, 1)
    run = partial(md.enclosing_ellipsoid, constraints=lambda A, b: [A[off] == 0])

    def errors(found):
        outside = not found.contains(t.raw).all()
        return outside, *ellipsoids_apart(found, run(t.plain), t.scales, t.offsets)

    return partial(run, t.raw), errors


def polytope(rng):
    t = table(rng, flat=False, widest=4)
    A = np.vstack([t.plain, np.eye(t.rank), -np.eye(t.rank)])
    b, rows = rng.uniform(0.5, 3, len(A)), 10 ** rng.uniform(-5, 5, len(A))
    return t, (A, b), (rows[:, None] * A / t.scales, rows * (b + A @ (t.offsets / t.scales)))


@call
def inscribed(rng):
    t, plain, (A, b) = polytope(rng)

    def errors(found):
        outside = (A @ found.center + np.linalg.norm(A @ found.shape, axis=1) > b).any()
        return outside, *ellipsoids_apart(
            found, md.inscribed_ellipsoid(*plain), t.scales, t.offsets
        )

    return partial(md.inscribed_ellipsoid, A, b), errors


@call
def rectangle(rng):
    t, (A, b), raw = polytope(rng)

    def errors(found):
        lower, upper = ((corner - t.offsets) / t.scales for corner in (found.lower, found.upper))
        reaches = np.hstack([np.minimum(A, 0), np.maximum(A, 0)])
        room = b - reaches @ np.append(lower, upper)
        gradient = np.append(1 / (lower - upper), 1 / (upper - lower))
        return -room.min() * 1e5, nnls((reaches[room < 1e-3] / gradient).T, gradient**0)[1]

    return partial(md.inscribed_rectangle, *raw), errors


def on_ellipsoids(rng, function, of):
    t = table(rng, flat=False, widest=3)
    parts = [(rng.normal(0, 0.1, t.rank), np.eye(t.rank) + definite(rng, t.rank)) for _ in range(3)]
    raw = [md.Ellipsoid(c * t.scales + t.offsets, t.scales[:, None] * S) for c, S in parts]
    offsets = t.offsets * (3 if of == "sum" else 1)

    def errors(found):
        plain = function([md.Ellipsoid(*part) for part in parts], of)
        return ellipsoids_apart(found, plain, t.scales, offsets)

    return partial(function, raw, of), errors


@call
def covering(rng):
    return on_ellipsoids(rng, md.covering_ellipsoid, rng.choice(["union", "sum"]))


@call
def inner(rng):
    return on_ellipsoids(rng, md.inner_ellipsoid, rng.choice(["intersection", "sum"]))


def design(rng, criterion, cap=1):
    """No shift of weight within the caps gains, to first order."""
    t = table(rng)
    V = np.column_stack([np.ones(len(t.raw)), t.raw])
    side = {"constraints": lambda w: [w <= cap]} if cap < 1 else {}

    def errors(found):
        w, U = found.weights, np.column_stack([V[:, 0], t.plain])
        T = np.diag(np.append(1, 1 / t.scales))  # U = V T
        T[0, 1:] = -t.offsets / t.scales
        root = np.linalg.inv(np.linalg.qr(np.sqrt(w)[:, None] * U, mode="r"))
        images = U @ root if criterion == "D" else U @ root @ (T @ root).T
        if criterion == "E":  # where the least eigenvalue is simple
            values, vectors = np.linalg.eigh((T @ root) @ (T @ root).T)
            images = images @ vectors[:, -1:] * (values[-2] < 0.9 * values[-1])
        gains = np.square(images).sum(axis=1)
        best = np.sort(gains)[::-1] @ np.clip(1 - cap * np.arange(len(w)), 0, cap)
        return (best - gains @ w) / (best or 1), 1e4 * abs(w.sum() - 1), 1e4 * (w.max() - cap)

    run = partial(md.optimal_design, V, criterion, **side)
    return run, md.InfeasibleError if t.is_flat else errors


CALLS |= {f"design_{name}": partial(design, criterion=name) for name in "DAE"}
CALLS["design_capped"] = partial(design, criterion="D", cap=0.5)


def design_for_predictions(rng, criterion):
    """The variances at some rows do not depend on the units, nor on a column that is a total."""
    t = table(rng)
    V, U = (np.column_stack([np.ones(len(t.raw)), X]) for X in (t.raw, t.plain[:, : t.rank]))
    rows = rng.permutation(len(V))[: rng.integers(1, t.rank + 2)]
    name = "region" if criterion == "I" else "contrasts"

    def value(w):
        half = np.linalg.pinv(np.sqrt(w)[:, None] * U, 1e-10).T @ U[rows].T
        variances = np.linalg.eigvalsh(half.T @ half)
        means = {"D": np.exp(np.log(variances).mean()), "E": variances[-1]}
        return means.get(criterion, variances.sum())

    def errors(found):
        plain = md.optimal_design(U, criterion, **{name: U[rows]})
        return (1e2 * abs(value(found.weights) / value(plain.weights) - 1),)

    return partial(md.optimal_design, V, criterion, **{name: V[rows]}), errors


CALLS |= {f"design_{c}_predictions": partial(design_for_predictions, criterion=c) for c in "DEI"}


def inverse_errors(found):
    roots = np.sqrt(found.covariance.diagonal())
    W, X = found.covariance / np.outer(roots, roots), found.precision * np.outer(roots, roots)
    L = np.linalg.cholesky(W)
    return np.abs(L.T @ X @ L - np.eye(len(L))).max() - 1e-15 * np.abs(X).sum()


@call
def lasso(rng):
    S = table(rng, widest=8).covariance
    alpha = rng.choice([0.1, 0.1 * np.median(S.diagonal()), 0.5 * np.median(np.abs(S))])
    sizes = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    alpha = max(alpha, 1e-12 * sizes.max())  # any less is lost in the rounding of S

    def errors(found):
        signs = np.sign(found.precision) * (1 - np.eye(len(S)))
        excess = np.abs(found.covariance - S - alpha * signs) - alpha * (found.precision == 0)
        return ((excess - 1e-14 * sizes) / np.minimum(alpha, sizes)).max(), inverse_errors(found)

    return partial(md.sparse_precision, S, alpha), errors


@call
def limited_variances(rng):
    """S = W + W diag(multipliers) W, where only the variances at their limits have multipliers."""
    t = table(rng)
    S = t.covariance
    limit = rng.choice([1, np.median(S.diagonal())]) if rng.random() < 0.7 else S.diagonal() / 2

    def errors(found):
        W = found.covariance
        roots, cuts = np.sqrt(W.diagonal()), S.diagonal() / W.diagonal()
        slopes = np.outer(roots, roots) * (cuts + cuts[:, None]) / 2  # of S, in the units of W
        at_limit = W[W.diagonal() > 0.999 * limit]
        terms = (at_limit[:, :, None] * at_limit[:, None] / slopes).reshape(-1, S.size)
        terms = np.vstack([terms / terms.max(axis=1, keepdims=True), np.zeros(S.size)])
        left = nnls(terms.T, ((S - W) / slopes).ravel())[1]
        return left, 1e3 * (W.diagonal() / limit - 1).max(), inverse_errors(found)

    run = partial(md.covariance_ml, S, max_variance=limit)
    return run, md.UnboundedError if t.is_flat else errors


def with_pattern(rng):
    S = table(rng, flat=False, widest=8).covariance
    marks = np.triu(rng.random(S.shape) < 0.5)
    return S, marks | marks.T | np.eye(len(S), dtype=bool)


@call
def pattern(rng):
    S, known = with_pattern(rng)

    def errors(found):
        fitted = np.where(known, found.covariance, S)
        return apart(fitted, S), found.precision[~known].any(), inverse_errors(found)

    return partial(md.covariance_ml, S, known), errors


@call
def completion(rng):
    S, known = with_pattern(rng)

    def errors(found):
        roots = np.sqrt(S.diagonal())
        inverse = np.linalg.inv(found.matrix / np.outer(roots, roots))
        return apart(inverse * known, inverse), (found.matrix != S)[known].any()

    return partial(md.max_entropy_completion, np.where(known, S, np.nan)), errors


@call
def contraction(rng):
    t = table(rng, flat=False, widest=4)
    A = t.raw[:4] / np.linalg.norm(t.raw[:4], 2) * rng.choice([0.5, 0.999])
    free = rng.random(A.shape) < 0.3

    def errors(found):
        B = found.matrix
        gradient = np.linalg.solve(np.eye(len(B)) - B @ B.T, B)
        return np.abs(gradient * free).max() / (1 + np.abs(gradient).max()), (B != A)[~free].any()

    return partial(md.contractive_completion, np.where(free, np.nan, A)), errors


@call
def lower_bound(rng):
    """In the basis that makes both diagonal, it takes the less of each pair of entries."""
    scales = table(rng, flat=False, widest=4).scales
    A, B, units = definite(rng, len(scales)), definite(rng, len(scales)), np.outer(scales, scales)
    values, vectors = eigh(A, B)
    expected = B @ vectors * np.minimum(values, 1) @ vectors.T @ B * units
    run = partial(md.maximal_lower_bound, [A * units, B * units])
    return run, lambda found: [apart(found.matrix, expected)]


@call
def center(rng):
    t, (A, b), raw = polytope(rng)

    def errors(found):
        rows = A / (b - A @ ((found.x - t.offsets) / t.scales))[:, None]
        return [np.abs(rows.sum(axis=0) / np.linalg.norm(rows, axis=0)).max()]

    return partial(md.analytic_center, md.Diagonal(raw[1], -raw[0])), errors


@call
def quasi_newton(rng):
    scales = table(rng, flat=False).scales
    H, s = definite(rng, len(scales)), rng.standard_normal(len(scales))
    g, units = definite(rng, len(scales)) @ s * 10 ** rng.uniform(-2, 2), np.outer(scales, scales)
    bfgs = H - np.outer(H @ s, H @ s) / (s @ H @ s) + np.outer(g, g) / (g @ s)
    run = partial(md.quasi_newton_update, H * units, s / scales, g * scales)
    return run, lambda found: [apart(found.matrix, bfgs * units)]


@call
def estimator(rng):
    t = table(rng, flat=False, widest=4)
    A = t.raw[: rng.integers(2, 9)]
    units = np.linalg.norm(A, axis=0)
    inverse = np.linalg.pinv(A / units) / units[:, None]

    def errors(found):
        return np.linalg.norm(found.matrix - inverse, axis=1) / np.linalg.norm(inverse, axis=1)

    run = partial(
        md.risk_averse_estimator, A, np.linalg.norm(inverse, 2) * 10 ** rng.uniform(0.1, 4)
    )
    return run, errors if len(A) >= t.rank else md.InfeasibleError


@call
def exponential(rng):
    samples = np.abs(table(rng).raw)
    expected = 1 / samples.mean(axis=0)
    expected[:2] = 1 / samples[:, :2].mean()
    run = partial(md.exponential_ml, samples, constraints=lambda rates: [rates[0] == rates[1]])
    return run, lambda found: np.abs(found.rates / expected - 1)


@call
def markov(rng):
    runs = np.column_stack([np.tile([0, 1, 2, 0, 2, 1], 2), 10 ** rng.uniform(0, 4, 12)]).astype(
        int
    )
    states, counts = np.append(runs[:, 0].repeat(runs[:, 1]), 0), np.zeros((3, 3))
    np.add.at(counts, (states[:-1], states[1:]), 1)
    expected = counts / counts.sum(axis=1, keepdims=True)
    run = partial(md.markov_chain_ml, states)
    return run, lambda found: np.abs(found.matrix - expected).ravel() / (expected.ravel() + 1e-5)


def water_filling(marginal, total, highest):
    """The powers at which every `marginal(level)` has the same level."""
    level = brentq(lambda t: marginal(np.exp(t)).sum() - total, -80, np.log(highest), xtol=1e-15)
    return marginal(np.exp(level))


@call
def channel(rng):
    noise = table(rng, flat=False).scales ** 2
    n, power = len(noise), rng.choice([1, np.median(noise)])
    if rng.random() < 0.5:
        run = partial(md.channel_capacity, np.diag(noise), channel_power=power)
        return run, lambda found: np.abs(found.covariance.diagonal() / power - 1)
    excess = noise - noise.min()
    x = water_filling(lambda level: np.maximum(level - excess, 0), n * power, 2 * n * power)
    capacity = np.log1p(x / noise).sum() / 2

    def errors(found):
        return np.abs(found.covariance - np.diag(x)).max() / power, abs(
            found.capacity / capacity - 1
        )

    return partial(md.channel_capacity, np.diag(noise), power), errors


@call
def crosstalk(rng):
    r = table(rng, flat=False).scales
    a, power = rng.uniform(0, 0.5, len(r)), rng.choice([1, np.median(r)])

    def powers(level):  # where (r + a x) (r + (1 + a) x) = r (level + the least r)
        A, B, C = a * (1 + a), r * (1 + 2 * a), r * np.maximum(level - (r - r.min()), 0)
        return 2 * C / (B + np.sqrt(B**2 + 4 * A * C))

    x = water_filling(powers, len(r) * power, 1e30)
    run = partial(md.crosstalk_capacity, r, a, power)
    return run, lambda found: np.abs(found.powers - x) / power


@call
def feedback(rng):
    """Feedback cannot lose, nor more than double the capacity, and the units cancel."""
    unit, R, power = 10 ** rng.uniform(-10, 10), definite(rng, 3), 10 ** rng.uniform(-3, 3)

    def errors(found):
        plain, without = md.feedback_capacity(R, power), md.channel_capacity(R, power).capacity
        ratio = found.capacity / without
        return 1 - ratio, ratio - 2, apart(found.output_covariance / unit, plain.output_covariance)

    return partial(md.feedback_capacity, unit * R, unit * power), errors


@call
def moments(rng):
    """On an interval, with a given mean, the most variance is at the two ends."""
    t = table(rng, flat=False)
    low, high, mean = t.raw[:, 0].min(), t.raw[:, 0].max(), t.raw[:, 0].mean()
    most, bounds = (high - mean) * (mean - low), ([mean, -np.inf], [mean, np.inf])
    match rng.integers(3):
        case 0:
            run = partial(md.variance_bound, *bounds, support=(low, high))
            return run, lambda found: [abs(found.variance / most - 1)]
        case 1:
            run = partial(md.robust_moments, *bounds, support=(low, high))
            return run, lambda found: [abs((found.moments[1] - mean**2) / most - 1)]
    run = partial(md.moment_bounds, [mean**2, -2 * mean, 1], *bounds, support=(low, high))
    return run, lambda found: [abs(found.lower / most), abs(found.upper / most - 1)]
