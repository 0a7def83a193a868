"""The data of a problem as one `.npz` file, with no pickle inside.

The member `manifest` is JSON text that holds the version and the problem's structure. In it, a
string names the member that holds an array, and an object within the problem has a `kind` from
`_KINDS`.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from tokenize import TokenError
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array

from ._blocks import (
    Array,
    Cones,
    Diagonal,
    Exponential,
    Framed,
    ImageNorms,
    LogBlock,
    LogDet,
    LowRank,
    Matrix,
    Mixed,
    SecondOrder,
    SparseStack,
)
from ._files import PathLike, as_path, replacing
from ._memory import require_memory

Built = TypeVar("Built")

# Version 2 adds the kinds "framed", "log_det" and "exponential". A file without them stays in
# version 1, for earlier releases.
VERSION = 2
_FORMAT = "maxdet_native problem"
# The arrays as read, and the copies that `Problem` makes as it checks them.
_COPIES_WHILE_LOADING = 2

# These names are the file format: changing one needs a new version.
PARTS = ("c", "G", "F", "A", "b", "weights")
_KINDS: dict[str, tuple[type, tuple[str, ...]]] = {
    "matrix": (Matrix, ("constant", "coefficients")),
    "low_rank": (LowRank, ("constant", "vectors", "coefficients")),
    "mixed": (Mixed, ("constant", "entries", "vectors", "coefficients")),
    "framed": (Framed, ("constant", "entries", "vectors")),
    "diagonal": (Diagonal, ("constant", "A")),
    "second_order": (SecondOrder, ("constant", "A")),
    "cones": (Cones, ("constant", "A", "sizes")),
    "image_norms": (ImageNorms, ("constant", "A", "vectors", "matrix")),
    "log_det": (LogDet, ("constant", "A", "matrix")),
    "exponential": (Exponential, ("constant", "A")),
    "sparse_stack": (SparseStack, ("count", "order", "variable", "row", "column", "value")),
    "csr": (csr_array, ("data", "indices", "indptr", "shape")),
}
# What zipfile, NumPy, json and the checks of `Problem` raise on damaged contents.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, TokenError, SyntaxError),
    *(LookupError, AttributeError, TypeError, ValueError, OverflowError),
)


def write(parts: Mapping[str, Any], path: PathLike) -> None:
    """Write a problem's `PARTS` to exactly this path, which never holds a partly written file."""
    arrays: dict[str, Any] = {}
    problem = {"kind": "problem"} | {key: _pack(parts[key], key, arrays) for key in PARTS}
    version = (
        2 if any(isinstance(block, Framed | LogBlock) for block in parts["G"] + parts["F"]) else 1
    )
    manifest = {"format": _FORMAT, "version": version, "problem": problem}
    arrays["manifest"] = np.frombuffer(json.dumps(manifest).encode(), np.uint8)
    with replacing(as_path(path)) as file:
        np.savez(file, **arrays)


def read(path: PathLike, build: Callable[..., Built]) -> Built:
    """`build(**parts)` for the parts in a file. If it refuses them, the file counts as damaged."""
    path = as_path(path)
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
                require_memory(_COPIES_WHILE_LOADING * size, f"loading {path}")
                manifest = _manifest(archive)
                if manifest["version"] in range(1, VERSION + 1):
                    return build(**_parts(manifest["problem"], archive))
        except _DAMAGE as error:
            cause = error.args[0] if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is damaged, or is not a saved problem: {cause}") from None
    raise ValueError(
        f"{path} is in version {manifest['version']} of the format, but this release reads only "
        f"versions up to {VERSION}: install a newer maxdet_native"
    )


def _manifest(archive: zipfile.ZipFile) -> Mapping[str, Any]:
    manifest: Mapping[str, Any] = json.loads(_member(archive, "manifest").tobytes())
    if manifest["format"] != _FORMAT:
        raise ValueError("its manifest is for another format")
    return manifest


def _parts(node: Any, archive: zipfile.ZipFile) -> dict[str, Any]:
    if not isinstance(node, dict) or node["kind"] != "problem":
        raise ValueError("its manifest describes no problem")
    return {key: _unpack(node[key], lambda name: _member(archive, name)) for key in PARTS}


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as stream:
        try:
            array: Array = np.lib.format.read_array(stream, allow_pickle=False)
        except MemoryError:  # The archive as a whole fits.
            raise ValueError(f"{name} claims more numbers than it holds") from None
        if stream.read(1):  # Reaching the end is also what makes zipfile test the checksum.
            raise ValueError(f"{name} holds more numbers than it claims")
    return array


def _pack(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """The value as JSON, with its arrays moved into `arrays`."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return name
    if isinstance(value, tuple):
        return [_pack(item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    for kind, (cls, fields) in _KINDS.items():
        if isinstance(value, cls):
            parts = {key: _pack(getattr(value, key), f"{name}.{key}", arrays) for key in fields}
            return {"kind": kind, **parts}
    return value.item() if isinstance(value, np.generic) else value


def _unpack(node: Any, member: Callable[[str], Array]) -> Any:
    if isinstance(node, str):
        return member(node)
    if isinstance(node, list):
        return tuple(_unpack(item, member) for item in node)
    if not isinstance(node, dict):
        return node
    cls, fields = _KINDS[node["kind"]]
    parts = [_unpack(node[key], member) for key in fields]
    if cls is csr_array:
        data, indices, indptr, shape = parts
        return csr_array((data, indices, indptr), shape=shape)
    return cls(*parts)
