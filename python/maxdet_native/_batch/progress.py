"""The progress line of `solve_many`."""

from __future__ import annotations

import sys
import time

# A batch that ends sooner than this shows nothing.
_QUIET_SECONDS = 0.5
REDRAW_SECONDS = 0.1
_BAR_WIDTH = 24


class Progress:
    """One line on standard error. By default it appears only on a terminal, for a slow batch."""

    def __init__(self, total: int, wanted: bool | None) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._enabled = total > 0 and (on_terminal if wanted is None else wanted)
        self._total, self._done, self._width = total, 0, 0
        self._start = time.monotonic()
        self._next_draw = 0.0 if wanted else _QUIET_SECONDS

    def advance(self, count: int) -> None:
        self._done += count
        if self._enabled and time.monotonic() - self._start >= self._next_draw:
            self._draw("")

    def close(self) -> None:
        if self._width:
            self._draw("\n")

    def _draw(self, end: str) -> None:
        done, total, elapsed = self._done, self._total, time.monotonic() - self._start
        bar = "#" * (_BAR_WIDTH * done // total)
        line = f"[{bar:.<{_BAR_WIDTH}}] {done}/{total} problems, {elapsed:.1f} s"
        if 0 < done < total:
            line += f", about {elapsed * (total - done) / done:.0f} s left"
        print(f"\r{line:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width, self._next_draw = len(line), elapsed + REDRAW_SECONDS
