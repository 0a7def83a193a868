"""The numbers of an SDPA file, and the lines on which they stand."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .text import FormatError

_SEPARATORS = "\t\f\v,;(){}[]"
_BLANK_SEPARATORS = str.maketrans(_SEPARATORS, " " * len(_SEPARATORS))
_FORTRAN_EXPONENTS = str.maketrans("dD", "ee")
_TYPOGRAPHY = {
    "\N{MINUS SIGN}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
}

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_COMMENT_MARKS = '*"#%'
# A quoted number and `2 * 3` are not comments.
_COMMENT_LINE = re.compile(r'\n *+(?:[*#%]|"(?![-+.0-9eE" ]*$)).*', re.MULTILINE)
_TRAILING_COMMENT = re.compile(r'[*"#%](?<= .) *+[A-Za-z].*')
_QUOTED_CHARACTERS = 30
# Up to this many characters, a layout that fails costs more than the right one saves.
_SHORT_TEXT = 1000
_ENTRY = np.dtype([("indices", np.int32, 4), ("value", np.float64)])


def cleaned(text: str) -> str:
    """The text with a blank for each separator, and its lines where they were."""
    if not text.isascii():
        for typeset, plain in _TYPOGRAPHY.items():
            text = text.replace(typeset, plain)
        text = text.encode("ascii", "replace").decode("ascii")
    return text.translate(_BLANK_SEPARATORS)


def without_comments(text: str) -> str:
    """Cleaned text with its comments blanked."""
    if not any(mark in text for mark in _COMMENT_MARKS):
        return text
    return _TRAILING_COMMENT.sub("", _COMMENT_LINE.sub("\n", "\n" + text)[1:])


def is_number(word: str) -> bool:
    """Whether the word is a number in C's or Fortran's notation."""
    return _NUMBER.fullmatch(word) is not None


def number(word: str, line: int) -> float:
    """The finite number that the word spells."""
    if is_number(word) and math.isfinite(value := float(word.translate(_FORTRAN_EXPONENTS))):
        return value
    raise FormatError(line, f"{quoted(word)} is not a finite number")


def quoted(word: str) -> str:
    """The start of the word, for a message."""
    return repr(word[:_QUOTED_CHARACTERS])


@dataclass(frozen=True)
class Passage:
    """Cleaned text without comments. Lines are counted only when an error has to name one."""

    text: str
    first_line: int

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the words of each line that is not blank."""
        for line, content in enumerate(self.text.split("\n"), self.first_line):
            if words := content.split():
                yield line, words

    def last_line(self) -> int:
        """The last line that is not blank."""
        text = self.text.rstrip()
        return self.first_line + text.count("\n") if text else max(self.first_line - 1, 1)

    def line_of(self, position: int) -> int:
        """The line of the word at this position, counted from 0."""
        for line, words in self.lines():
            position -= len(words)
            if position < 0:
                return line
        return self.last_line()

    def numbers(self) -> NDArray[np.float64]:
        """All the numbers, whatever the line breaks."""
        table = self._grid if self._grid is not None else _table(self.text.replace("\n", " "))
        if table is not None:
            return table.ravel()
        return np.array([number(word, line) for line, words in self.lines() for word in words])

    def rows(self, fields: tuple[str, ...]) -> NDArray[np.float64]:
        """One row for each line that is not blank, with one number for each field."""
        if self._grid is not None and self._grid.shape[1] == len(fields):
            return self._grid
        rows = []
        for line, words in self.lines():
            rows.append([number(word, line) for word in words])
            if len(words) != len(fields):
                cause = f"an entry has {len(fields)} numbers ({', '.join(fields)}), "
                cause += f"but this line has {len(words)}"
                if len(words) == len(fields) + 1:
                    cause += "; decimals need a point, not a comma"
                raise FormatError(line, cause)
        return np.array(rows).reshape(-1, len(fields))

    @cached_property
    def _grid(self) -> NDArray[np.float64] | None:
        return _table(self.text)


def _table(text: str) -> NDArray[np.float64] | None:
    """The fast path: None unless the text is a table of finite numbers."""
    if not text or text.isspace():
        return None
    if "d" in text or "D" in text:
        text = text.translate(_FORTRAN_EXPONENTS)
    lines = text.split("\n")
    for layout in _layouts() if len(text) > _SHORT_TEXT else [np.dtype(np.float64)]:
        try:
            table = np.loadtxt(lines, layout, comments=None, ndmin=2)
        except ValueError:
            continue
        if layout is _ENTRY:
            table = np.hstack([table["indices"][:, 0], table["value"]])
        return table.astype(np.float64, copy=False) if np.isfinite(table).all() else None
    return None


@cache
def _layouts() -> tuple[np.dtype[Any], ...]:
    """The kinds of line to try. Integers parse fastest, but old NumPy would cut 0.5 to 0."""
    with warnings.catch_warnings(action="ignore"):
        try:
            np.loadtxt(["0.5"], np.int64)
        except ValueError:
            return _ENTRY, np.dtype(np.int64), np.dtype(np.float64)
    return (np.dtype(np.float64),)
