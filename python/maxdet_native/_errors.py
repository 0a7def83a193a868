"""The errors that applications raise where there is no answer."""

from __future__ import annotations

from typing import Any

from ._result import Result


class SolveError(RuntimeError):
    """No answer was proved. `result` holds what the solver reached."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.args[0], self.result)


class InfeasibleError(SolveError):
    """The constraints cannot all hold. `result.certificate` proves it."""


class UnboundedError(SolveError):
    """The objective improves without limit. `result.certificate` gives a direction."""
