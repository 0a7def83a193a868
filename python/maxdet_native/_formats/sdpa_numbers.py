"""The numbers of an SDPA file, and the lines on which they stand."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .files import FormatError

_SEPARATORS = "\t\f\v,;(){}[]"
_BLANK_SEPARATORS = str.maketrans(_SEPARATORS, " " * len(_SEPARATORS))
_FORTRAN_EXPONENTS = str.maketrans("dD", "ee")
_WITHOUT_NUMBERS = str.maketrans("", "", "0123456789+-.eE \n")
_TYPOGRAPHY = {
    "\N{MINUS SIGN}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
}

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_COMMENT_MARKS = '*"#%'
# A whole line, or words after the numbers. A quoted number and `2 * 3` are not comments.
_COMMENT = re.compile(r'^ *(?:[*#%]|"(?![-+.0-9eE" ]*$)).*|(?<= )[*"#%] *[A-Za-z].*', re.MULTILINE)
_QUOTED_CHARACTERS = 30


def cleaned(text: str) -> str:
    """The text with a blank for each separator, and its lines where they were."""
    if not text.isascii():
        for typeset, plain in _TYPOGRAPHY.items():
            text = text.replace(typeset, plain)
        text = text.encode("ascii", "replace").decode("ascii")
    return text.translate(_BLANK_SEPARATORS)


def without_comments(text: str) -> str:
    """Cleaned text with its comments blanked."""
    return _COMMENT.sub("", text) if any(mark in text for mark in _COMMENT_MARKS) else text


def is_number(word: str) -> bool:
    """Whether the word is a number in C's or Fortran's notation."""
    return _NUMBER.fullmatch(word) is not None


def number(word: str, line: int) -> float:
    """The finite number that the word spells."""
    if is_number(word) and math.isfinite(value := float(word.translate(_FORTRAN_EXPONENTS))):
        return value
    raise FormatError(line, f"{word[:_QUOTED_CHARACTERS]!r} is not a finite number")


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
        table = _table(self.text.replace("\n", " "))
        if table is not None:
            return table.ravel()
        return np.array([number(word, line) for line, words in self.lines() for word in words])

    def rows(self, fields: tuple[str, ...]) -> NDArray[np.float64]:
        """One row for each line that is not blank, with one number for each field."""
        table = _table(self.text)
        if table is not None and table.shape[1] == len(fields):
            return table
        rows = []
        for line, words in self.lines():
            rows.append([number(word, line) for word in words])
            if len(words) != len(fields):
                hint = (
                    "; decimals need a point, not a comma" if len(words) == len(fields) + 1 else ""
                )
                raise FormatError(
                    line,
                    f"an entry has {len(fields)} numbers ({', '.join(fields)}), "
                    f"but this line has {len(words)}{hint}",
                )
        return np.array(rows).reshape(-1, len(fields))


def _table(text: str) -> NDArray[np.float64] | None:
    """The fast path: None unless the text is a table of finite numbers."""
    text = text.translate(_FORTRAN_EXPONENTS)
    if not text or text.isspace() or text.translate(_WITHOUT_NUMBERS):
        return None
    try:
        table = np.loadtxt(text.split("\n"), comments=None, ndmin=2)
    except ValueError:
        return None
    return table if np.isfinite(table).all() else None
