"""The way back, from a result to the values and the duals that CVXPY expects."""

from __future__ import annotations

from typing import Any

import numpy as np
from cvxpy.reductions.solution import Solution

from .._model import Constraint
from .._result import Result
from ._options import STATUSES
from ._translation import Dual, Translation
from ._variables import reader


class Reading:
    """The multipliers of scalar constraints, of which a loop has many, are read block by block."""

    def __init__(self, translation: Translation) -> None:
        self._assembly, self._sign = translation.assembly, translation.sign
        self._variables = [(each.id, reader(each, own)) for each, own in translation.variables]
        self._relations: list[tuple[int, Constraint]] = []
        self._others: list[tuple[int, Dual]] = []
        scalars: dict[int, list[tuple[int, int, float]]] = {}
        for key, dual in translation.duals.items():
            if not isinstance(dual, Constraint):
                self._others.append((key, dual))
            elif place := self._assembly.scalar_place(dual):
                scalars.setdefault(place[0], []).append((key, *place[1:]))
            else:
                self._relations.append((key, dual))
        self._scalars = []
        for block, members in scalars.items():
            keys, entries, divisors = zip(*members, strict=True)
            self._scalars.append((block, keys, np.array(entries), np.array(divisors)))

    def solution(self, result: Result, statistics: dict[str, Any]) -> Any:
        assembly, values = self._assembly, {}
        if result.certificate is None:
            x = assembly.completed(result.x, False)
            values = {key: read(x) for key, read in self._variables}
        duals = {key: dual(assembly, result) for key, dual in self._others}
        for key, relation in self._relations:
            value = assembly.dual(relation, result)
            duals[key] = value if value.ndim else value.item()
        for block, keys, entries, divisors in self._scalars:
            duals.update(
                zip(keys, (result.Z[block].take(entries) / divisors).tolist(), strict=True)
            )
        optimum = np.float64(self._sign * (result.objective + assembly.constant))
        return Solution(STATUSES[result.status], optimum, values, duals, statistics)
