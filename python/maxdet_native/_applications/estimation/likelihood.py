"""Maximum likelihood for Markov chains and exponential distributions: section 2.7."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array
from ..._errors import UnboundedError
from ..._labels import Labels, columns, is_table
from ..._memory import require_memory
from ..._model.curved import log_sum
from ..._model.model import checked_pattern
from ..frames import scales
from ..shared import inputs
from ..shared.outcome import Constraints, Outcome, Statement
from ..shared.refusal import refuse_flat
from .conditions import are_rates, is_chain

# The model and the solver together keep about this many bytes for each transition.
_BYTES_PER_TRANSITION = 400


@dataclass(frozen=True, eq=False)
class MarkovChain(Outcome):
    """`matrix[i, j]` is the probability of going from i to j. `parameters` is a family's x."""

    matrix: Array
    parameters: Array | None
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class ExponentialRates(Outcome):
    """The rate of each coordinate, which is the inverse of its mean."""

    rates: Array
    log_likelihood: float


def markov_chain_ml(
    states: Any,
    state_count: int | None = None,
    pattern: ArrayLike | None = None,
    family: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> MarkovChain:
    """The transition probabilities under which the observed `states` are most likely.

    Args:
        states: a sequence of states numbered from 0, or a list of such sequences.
        state_count: the number of states, if the last ones were never seen.
        pattern: true for the transitions that are possible.
        family: m + 1 matrices, if the probabilities are `family[0] + sum_k x[k] * family[k + 1]`.
        constraints: a function of the matrix of probabilities, or of x if there is a family.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    pattern = _by_state(pattern)
    stack = None if family is None else check.array(family, "family", 3)
    if state_count is None and (stack is not None or pattern is not None):
        state_count = len(inputs.table(pattern, "pattern")) if stack is None else stack.shape[-1]
    counts = _transition_counts(states, state_count)
    N, seen = len(counts), counts > 0
    possible = np.ones((N, N), bool) if pattern is None else checked_pattern(pattern, (N, N))

    if stack is None:
        variable = P = model.matrix(N, N, pattern=possible)
    else:
        if stack.shape[1:] != (N, N) or len(stack) < 2:
            raise ValueError(f"family must have shape (m + 1, {N}, {N}), but has {stack.shape}")
        variable = model.vector(len(stack) - 1)
        slopes = stack[1:].reshape(len(variable), -1)
        P = (variable @ slopes).reshape(N, N) + stack[0]
        model.require(P[~possible] == 0)
    model.require(P[possible & ~seen] >= 0, _row_sums(P, stack, variable) == 1)
    model.constrain(lambda: (variable,))
    infeasible = "no chain of this form can make the observed transitions"
    for i, j in np.argwhere(seen & ~possible)[:1]:
        infeasible = f"the transition from {i} to {j} is observed, but pattern forbids it"
    answer = model.optimum(-log_sum(P[seen], counts[seen]), infeasible)

    matrix = np.where(possible, np.maximum(answer[P], 0), 0)
    matrix /= matrix.sum(axis=1, keepdims=True)
    parameters = None if stack is None else answer[variable]
    likelihood = float(counts[seen] @ np.log(matrix[seen]))
    evidence = model.evidence(answer.result, is_chain, counts, possible, stack)
    return MarkovChain(matrix, parameters, likelihood, result=answer.result, _evidence=evidence)


def _by_state(pattern: Any) -> Any:
    """A table whose labels are the numbers of the states, in their order."""
    if not is_table(pattern):
        return pattern
    labels = Labels()
    labels.name("s", list(range(len(pattern))), "the states")
    return labels.match(pattern, "pattern", "ss")


def _row_sums(P: Any, family: Array | None, x: Any) -> Any:
    """A family's rows may sum to one for every x. Their round-off must not constrain it."""
    if family is None:
        return P.sum(axis=1)
    sums = family.sum(axis=2)
    excess = sums - (np.arange(len(sums)) == 0)[:, None]
    excess[np.abs(excess) <= check.ASYMMETRY * np.abs(family).sum(axis=2)] = 0
    return x @ excess[1:] + excess[0] + 1


def _transition_counts(states: Any, state_count: int | None) -> Array:
    if isinstance(states, list | tuple) and states and isinstance(states[0], Sized):
        runs = {f"states[{i}]": run for i, run in enumerate(states)}
    elif getattr(states, "ndim", 0) == 2 and states.shape[1] > 1:
        runs = {f"states[{i}]": run for i, run in enumerate(np.asarray(states))}
    else:
        runs = {"states": states}
    runs = {name: inputs.vector(run, name) for name, run in runs.items()}
    N = int(max(run.max() for run in runs.values())) + 1
    if state_count is not None:
        N = check.whole_number(state_count, "state_count", 1)
    for name, run in runs.items():
        valid = (run >= 0) & (run < N) & (run % 1 == 0)
        inputs.require(valid, run, name, f"be a whole number from 0 to {max(N - 1, 0)}")
    require_memory(_BYTES_PER_TRANSITION * min(N, 2**64) ** 2, f"a chain with {N} states")
    steps = np.concatenate([run[:-1] * N + run[1:] for run in runs.values()]).astype(np.int64)
    if not len(steps):
        raise ValueError("states holds no transition: a sequence needs at least two states")
    return np.bincount(steps, minlength=N * N).reshape(N, N).astype(float)


def exponential_ml(
    samples: ArrayLike, *, constraints: Constraints = None, **options: Any
) -> ExponentialRates:
    """The rates of independent exponential distributions that make `samples` most likely: (21).

    Args:
        samples: one observation in each row.
        constraints: a function of the rates.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    rows = inputs.table(model.labels.match(samples, "samples", "-n"), "samples")
    inputs.require(rows >= 0, rows, "samples", "not be negative", samples)
    means = rows.mean(axis=0)
    units = scales(means) ** -2

    scaled = model.vector(len(means))
    model.constrain(lambda: (units * scaled,), "n")
    unbounded = ""
    if not means.all():
        idle = columns([means.argmin()], model.labels["n"])
        unbounded = f"{idle} of samples is all zero, so its rate has no limit"
        if constraints is None:
            refuse_flat(UnboundedError, unbounded, np.eye(len(means))[means.argmin()], means[None])
    answer = model.optimum((means * units) @ scaled - log_sum(scaled), "", unbounded)
    rates = units * answer[scaled]
    likelihood = len(rows) * float(np.log(rates).sum() - means @ rates)
    evidence = model.evidence(answer.result, are_rates, means, len(rows), suffice=True)
    return ExponentialRates(rates, likelihood, result=answer.result, _evidence=evidence)
