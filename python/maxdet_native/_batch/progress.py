"""The progress line of `solve_many`."""

from __future__ import annotations

from .._status_line import StatusLine

_BAR_WIDTH = 24


class Progress:
    def __init__(self, total: int, wanted: bool | None) -> None:
        self._line, self._total, self._done = StatusLine(wanted if total else False), total, 0

    def advance(self, count: int) -> None:
        self._done += count
        if self._line.is_due:
            self._line.draw(self._text())

    def close(self) -> None:
        if self._total:
            self._line.close(self._text())

    def _text(self) -> str:
        done, total, elapsed = self._done, self._total, self._line.elapsed
        bar = "#" * (_BAR_WIDTH * done // total)
        text = f"[{bar:.<{_BAR_WIDTH}}] {done}/{total} problems, {elapsed:.1f} s"
        if 0 < done < total:
            text += f", about {elapsed * (total - done) / done:.0f} s left"
        return text
