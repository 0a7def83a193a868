"""The errors that applications raise where there is no answer."""

from __future__ import annotations

from typing import Any

from ._blocks import Array
from ._result import Result
from ._verify import Report


class SolveError(RuntimeError):
    """No answer was proved. `result` holds what the solver reached.

    `direction` is in the caller's own coordinates, where one shows the cause: the normal of flat
    data, or a ray of an open polyhedron.
    """

    direction: Array | None = None
    _evidence: Any = None

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result

    def verify(self, tol: float | None = None) -> Report:
        """Recheck the proof that there is no optimum. It fails where nothing was proved."""
        if self._evidence is None:
            return Report(False, Result.tol if tol is None else tol)
        report: Report = self._evidence.report(self, tol)
        return report

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.args[0], self.result), vars(self)


class InfeasibleError(SolveError):
    """The constraints cannot all hold. `result.certificate` proves it."""


class UnboundedError(SolveError):
    """The objective improves without limit. `result.certificate` gives a direction."""
