"""The header of an SDPA file: comments, sizes and the cost vector."""

import itertools
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._memory import require_memory
from .sdpa_numbers import Passage, cleaned, is_number, quoted, without_comments
from .text import FormatError

_TOP_COMMENTS = re.compile(r'(?: *+(?:[*"#%].*+)?\n)*+')
_LOGDET = re.compile(r'^ *[*"#%][ *]*logdet[ :=]*(?<![a-z])([-+]?[0-9].*)', re.M | re.I)
_EXTENSION = re.compile(r"^ *\* *(INTEGER|RANK1)[ *]*$", re.M)
# As in `2mDIM`. Two letters tell it from an exponent, and from a mistyped digit.
_JOINED_LABEL, _LONGEST_LABEL = re.compile(r"[0-9]([A-Za-z_]{2}\w*)\Z"), 80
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

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """How many numbers each block has in a dense matrix."""
        return np.where(self.sizes > 0, self.sizes**2, -self.sizes)

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """Where each block begins among them."""
        return np.cumsum(self.lengths) - self.lengths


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
    """The blocks named by comments such as `*logdet 1 2`.

    One with words in it is prose, unless it begins just as `write_sdpa` begins its own.
    """
    blocks: list[int] = []
    for comment in _LOGDET.finditer(text) if "logdet" in text.lower() else ():
        words, line = comment[1].replace('"', " ").split(), text.count("\n", 0, comment.start()) + 1
        wrong = [word for word in words if not (word.isdigit() and 1 <= float(word) <= count)]
        if not wrong:
            blocks += map(int, words)
        elif all(map(is_number, words)) or (comment[0][1:7] == "logdet" and words[0].isdigit()):
            raise FormatError(
                line, f"logdet takes block numbers from 1 to {count}, not {wrong[0]!r}"
            )
    return tuple(blocks)


class _Cursor:
    """Takes the header's items one after another. Each begins on a new line."""

    def __init__(self, text: str, lines_before: int) -> None:
        self.text = text
        self.position = 0
        self.line = lines_before

    def take(self, count: int, item: str) -> Passage:
        """The next `count` numbers, on as many lines as they need. A label may follow them."""
        most = min(count, len(self.text))
        words = re.compile(rf"(?:\s*+[-+.0-9][^\s=]*+){{0,{most}}}+")
        match = words.match(self.text, self.position)
        assert match is not None
        joined_label = _JOINED_LABEL.search(match[0][-_LONGEST_LABEL:])
        stop = match.end() - (len(joined_label[1]) if joined_label else 0)
        passage = Passage(self.text[self.position : stop], self.line + 1)
        self.line = passage.last_line()
        if (found := len(passage.text.split())) < count:
            rest = Passage(self.text[match.end() :], passage.first_line + match[0].count("\n"))
            progress = f", after {found} of its {count} numbers" if found else ""
            for line, (word, *_) in rest.lines():
                raise FormatError(line, f"found {quoted(word)} in place of {item}{progress}")
            raise FormatError(self.line, f"the file ends at {item}{progress}")

        end = self.text.find("\n", match.end())
        self.position = len(self.text) if end < 0 else end + 1
        label = self.text[stop : self.position].partition("=")[0].split()
        if extra := len(list(itertools.takewhile(is_number, label))):
            cause = f"{item} should be {count} number{'s' * (count > 1)}"
            raise FormatError(self.line, f"{cause}, but this line makes it {count + extra}")
        return passage

    def integers(self, count: int, item: str) -> list[int]:
        """The next `count` numbers, which must be whole."""
        passage = self.take(count, item)
        values = passage.numbers()
        for at in np.flatnonzero((values != np.floor(values)) | (np.abs(values) > _LARGEST_SIZE)):
            raise FormatError(passage.line_of(int(at)), f"{item} cannot be {values[at]:g}")
        return list(map(int, values.tolist()))
