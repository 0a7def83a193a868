"""Reading text as editors save it."""

import codecs
import gzip
import zlib
from pathlib import Path

from .._memory import require_memory

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 24
# The text, its cleaned copies and the table of numbers, for the shortest possible entries.
_BYTES_PER_CHARACTER = 16
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FormatError(ValueError):
    """A fault in a text file, at a line counted from 1."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def read_text(path: Path) -> str:
    """The file's text, decompressed and decoded, with every line ending in a line feed."""
    text = _decode(_read_bytes(path)).rstrip("\x1a")  # DOS editors end a file with Ctrl-Z.
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FormatError(line, "this is binary data, not text")
    return text


def _read_bytes(path: Path) -> bytes:
    """The contents, read in chunks so that a small file cannot expand to fill the memory."""
    chunks: list[bytes] = []
    size = 0
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_MAGIC) else file
        try:
            while chunk := stream.read1(_CHUNK_BYTES):
                chunks.append(chunk)
                if (size + len(chunk)) // _CHUNK_BYTES > size // _CHUNK_BYTES:
                    require_memory(_BYTES_PER_CHARACTER * (size + len(chunk)), f"reading {path}")
                size += len(chunk)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            line = sum(chunk.count(b"\n") for chunk in chunks) + 1
            raise FormatError(line, f"the gzip data are damaged or cut short ({error})") from None
    return b"".join(chunks)


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:2].count(0) == 1:  # An ASCII character in unmarked UTF-16.
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if encoding is None:
        raw = raw.removeprefix(codecs.BOM_UTF8)
        try:
            return raw.decode("utf-8")
        except UnicodeDecodeError:
            return raw.decode("latin-1")  # Code pages agree on numbers; only comments differ.
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise FormatError(line, f"the {encoding.upper()} text is damaged or cut short") from None
