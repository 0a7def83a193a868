"""The command's arguments, its output and its exit codes."""

import argparse
import contextlib
import json
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._files import replacing
from .._formats.sdpa_reader import read_sdpa
from .._native import ISA, __version__
from .._options import METHODS
from .._problem import Problem, load
from .._result import Result, Status
from .._solve import solve

_BAD_INPUT = 1
_INTERRUPTED = 130  # What shells report for SIGINT.
_BROKEN_PIPE = 141  # And for SIGPIPE.
_UNFINISHED = 6
_EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.NEAR_OPTIMAL: 5,
}
_EPILOG = """exit codes: 0 optimal; 1 bad file or value; 2 bad usage; 3 infeasible; 4 unbounded;
5 near optimal; 6 stalled or at a limit; 130 interrupted"""
_SOLVE_OPTIONS = ("method", "tol", "gamma", "max_iterations", "time_limit", "threads", "verbose")
_SUMMARY = ("status", "message", "objective", "dual_objective", "gap", "iterations", "solve_time")
_ZIP_MAGIC = b"PK\x03\x04"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    arguments = _parser().parse_args(argv)
    try:
        return _solve_file(arguments)
    except BrokenPipeError:  # The reader has gone, so Python's last flush must go elsewhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"maxdet: {where}{error.strerror or error}", file=sys.stderr)
    except (ValueError, MemoryError) as error:
        print(f"maxdet: {str(error) or 'out of memory'}", file=sys.stderr)
    except KeyboardInterrupt:
        print("maxdet: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return _BAD_INPUT


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="maxdet", description="Determinant maximization.")
    parser.add_argument("--version", action="version", version=f"maxdet {__version__} ({ISA})")
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "solve",
        help="solve the problem in a file",
        description="Minimize c'x - log det G(x) subject to G(x) > 0 and F(x) >= 0.",
        epilog=_EPILOG,
    )
    add = command.add_argument
    add("file", type=Path, metavar="FILE", help="an SDPA file, or a problem saved as .npz")
    add(
        "--logdet",
        type=_block_numbers,
        nargs="+",
        action="extend",
        default=[],
        metavar="BLOCK",
        help="the SDPA blocks that form G, from 1 (default: the file's *logdet comment)",
    )
    add("--method", choices=METHODS, help="default: auto")
    add("--tol", type=float, help="relative accuracy (default: 1e-8)")
    add("--gamma", type=float, help="how far the path-following methods may leave the path")
    add("--max-iterations", type=int, metavar="N", help="the most Newton systems to factor")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    add("--threads", type=int, metavar="N", help="default: one for each processor")
    add("--json", action="store_true", help="print the summary and x as JSON")
    add("-o", "--output", type=Path, metavar="PATH", help="write the whole solution as JSON")
    add("-v", "--verbose", action="store_true", help="print each iteration")
    return parser


def _block_numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        hint = f"{text!r} is not a block number (FILE goes before --logdet)"
        raise argparse.ArgumentTypeError(hint) from None


def _solve_file(arguments: argparse.Namespace) -> int:
    problem = _read(arguments.file, [block for group in arguments.logdet for block in group])
    output = arguments.output
    if output and output.exists() and output.samefile(arguments.file):
        raise ValueError(f"--output would overwrite the problem {arguments.file}")
    options = {k: v for k, v in vars(arguments).items() if k in _SOLVE_OPTIONS and v is not None}

    # The output is opened first, so that a wrong path does not cost a whole solve.
    with replacing(output) if output else contextlib.nullcontext() as file:
        with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
            result = solve(problem, **options)
        if file:
            file.write(_json(result, "x", "W", "Z", "y", "certificate").encode() + b"\n")
    print(_json(result, "x") if arguments.json else _summary(result), flush=True)
    return _EXIT_CODES.get(result.status, _UNFINISHED)


def _read(path: Path, logdet: list[int]) -> Problem:
    saved = path.suffix.lower() == ".npz"
    if path.is_file():  # A look at the start of a pipe would consume it.
        with path.open("rb") as file:
            saved = saved or file.read(len(_ZIP_MAGIC)) == _ZIP_MAGIC
    if saved and logdet:
        raise ValueError(f"--logdet is for SDPA files, but {path} is a saved problem")
    return load(path) if saved else read_sdpa(path, logdet)


def _summary(result: Result) -> str:
    rows = {"status": f"{result.status}: {result.message}", "objective": f"{result.objective:.10g}"}
    if result.certificate is None:
        rows["dual objective"] = f"{result.dual_objective:.10g}"
        rows["gap"] = f"{result.gap:.2g}"
        rows["x"] = np.array2string(result.x, precision=7, threshold=8, max_line_width=200)
    rows["iterations"] = f"{result.iterations} in {result.solve_time:.3g} s"
    return "\n".join(f"{name:<15} {text}" for name, text in rows.items())


def _json(result: Result, *extras: str) -> str:
    fields = {name: getattr(result, name) for name in (*_SUMMARY, *extras)}
    if fields.get("certificate"):
        fields["certificate"] = vars(result.certificate)
    return json.dumps(_plain(fields), allow_nan=False)


def _plain(value: Any) -> Any:
    """The value in JSON's types, which have no infinity, NaN or complex number."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, np.ndarray):
        return None if isinstance(value, float) and not math.isfinite(value) else value
    if np.iscomplexobj(value):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
