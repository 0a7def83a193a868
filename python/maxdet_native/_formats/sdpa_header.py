"""The header of an SDPA file: comments, sizes and the cost vector."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._memory import require_memory
from .files import FormatError
from .sdpa_numbers import Passage, cleaned, is_number, number, without_comments

_TOP_COMMENTS = re.compile(r'(?: *+(?:[*"#%].*+)?\n)*+')
_LOGDET = re.compile(r'^ *[*"#%][ *]*logdet[ :=]*(?<![a-z])([-+]?[0-9].*)', re.M | re.I)
_EXTENSION = re.compile(r"^ *\* *(INTEGER|RANK1)[ *]*$", re.M)
_LABEL = re.compile(r'=|(?<= )[*"#%!:<](?! *[0-9])')
_FLOAT_BYTES = 8
# Keeps the square of a size, in the estimate of memory, within floating-point range.
_LARGEST_SIZE = 1e100
# A solve keeps at least the value, the dual, their factors and their steps for each block.
_ARRAYS_PER_BLOCK = 6


@dataclass(frozen=True)
class Header:
    """Everything before the matrices. A negative size marks a diagonal block."""

    c: NDArray[np.float64]
    sizes: NDArray[np.int64]
    logdet: tuple[int, ...]
    cost: Passage
    body: Passage


def parse_header(text: str) -> Header:
    """Split a file's text into its header and its body."""
    text = cleaned(text)
    if extension := _EXTENSION.search(text) if "*" in text else None:
        line = text.count("\n", 0, extension.start()) + 1
        raise FormatError(line, f"*{extension[1]} constraints are not convex and cannot be solved")
    top = _TOP_COMMENTS.match(text)
    start = top.end() if top else 0
    cursor = _Cursor(without_comments(text[start:]), text.count("\n", 0, start))

    (m,) = cursor.integers(1, "the number of variables")
    if m < 1:
        raise FormatError(cursor.line, f"the number of variables must be positive, not {m}")
    if m > len(text):  # The file cannot even hold c, so its size is the likelier fault.
        require_memory(_FLOAT_BYTES * m * m, f"line {cursor.line}: a problem in {m} variables")
    (count,) = cursor.integers(1, "the number of blocks")
    if count < 1:
        raise FormatError(cursor.line, f"the number of blocks must be positive, not {count}")
    if count > len(text):
        need = _ARRAYS_PER_BLOCK * _FLOAT_BYTES * count
        require_memory(need, f"line {cursor.line}: a problem with {count} blocks")
    sizes = cursor.integers(count, "the block sizes")
    if 0 in sizes:
        raise FormatError(cursor.line, f"block {sizes.index(0) + 1} has size 0")
    require_memory(
        _ARRAYS_PER_BLOCK * _FLOAT_BYTES * sum(k * k if k > 0 else -k for k in sizes),
        f"line {cursor.line}: a problem with a block of order {max(map(abs, sizes))}",
    )
    cost = cursor.take(m, "the cost vector c")
    body = Passage(cursor.text[cursor.position :], cursor.line + 1)
    logdet = _logdet_comment(text, count)
    return Header(cost.numbers(), np.array(sizes, dtype=np.int64), logdet, cost, body)


def _logdet_comment(text: str, count: int) -> tuple[int, ...]:
    """The blocks named by comments such as `*logdet 1 2`."""
    blocks: list[int] = []
    for comment in _LOGDET.finditer(text) if "logdet" in text.lower() else ():
        for word in comment[1].replace('"', " ").split():
            if not (word.isdigit() and 1 <= float(word) <= count):
                raise FormatError(
                    text.count("\n", 0, comment.start()) + 1,
                    f"logdet takes block numbers from 1 to {count}, not {word!r}",
                )
            blocks.append(int(word))
    return tuple(blocks)


class _Cursor:
    """Takes the header's items one after another. Each begins on a new line."""

    def __init__(self, text: str, lines_before: int) -> None:
        self.text = text
        self.position = 0
        self.line = lines_before

    def take(self, count: int, item: str) -> Passage:
        """The next `count` words, on as many lines as they need; a label after them is dropped."""
        first_line = self.line + 1
        lines: list[str] = []
        missing = count
        while missing:
            if self.position >= len(self.text):
                cause = f"the file ends before {item}"
                if missing < count:
                    cause = f"the file ends in {item}, after {count - missing} of {count} numbers"
                raise FormatError(max(self.line, 1), cause)
            words, label = self._next_line()
            if len(words) > missing and is_number(words[missing]):
                found = count - missing + sum(map(is_number, words))
                raise FormatError(
                    self.line,
                    f"{item}: {found} numbers by the end of this line, instead of {count}",
                )
            words = words[:missing]
            missing -= len(words)
            if missing and (label or not is_number(words[-1] if words else "0")):
                found = count - missing - sum(not is_number(word) for word in words)
                raise FormatError(
                    self.line, f"found text after {found} of the {count} numbers of {item}"
                )
            lines.append(" ".join(words))
        return Passage("\n".join(lines), first_line)

    def integers(self, count: int, item: str) -> list[int]:
        """The next `count` numbers, which must be whole."""
        values = []
        for line, words in self.take(count, item).lines():
            for word in words:
                if not is_number(word) or not (value := number(word, line)).is_integer():
                    raise FormatError(line, f"expected a whole number for {item}, not {word!r}")
                if abs(value) > _LARGEST_SIZE:
                    raise FormatError(line, f"{value:g} is far too large for {item}")
                values.append(int(value))
        return values

    def _next_line(self) -> tuple[list[str], bool]:
        """The words before any label, and whether there is a label."""
        end = self.text.find("\n", self.position)
        end = len(self.text) if end < 0 else end
        content, *label = _LABEL.split(self.text[self.position : end], maxsplit=1)
        self.position = end + 1
        self.line += 1
        return content.split(), bool(label)
