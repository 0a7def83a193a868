"""One line on standard error that a long call keeps up to date."""

from __future__ import annotations

import sys
import time

# A call that ends sooner than this shows nothing.
_QUIET_SECONDS = 0.5
REDRAW_SECONDS = 0.1


class StatusLine:
    """Unless `wanted` says otherwise, it appears only on a terminal, and not at once."""

    def __init__(self, wanted: bool | None = None) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self.is_enabled = on_terminal if wanted is None else wanted
        self._start, self._width = time.monotonic(), 0
        self._next_draw = 0.0 if wanted else _QUIET_SECONDS

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def is_due(self) -> bool:
        return self.is_enabled and self.elapsed >= self._next_draw

    def draw(self, text: str, end: str = "") -> None:
        print(f"\r{text:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width, self._next_draw = len(text), self.elapsed + REDRAW_SECONDS

    def close(self, text: str) -> None:
        """End the line with this text, if it has appeared."""
        if self._width:
            self.draw(text, "\n")
