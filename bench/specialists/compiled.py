"""The specialists in C++, on one thread. They are built on first use, for this processor."""

import ctypes
import hashlib
import os
import subprocess
import sysconfig
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.child import Facts, Task
from bench.scores import lasso_objective, log_det
from bench.workloads import Arrays

FLAGS = (
    "-std=c++17 -O3 -march=native -DNDEBUG -fPIC -shared "
    "-fassociative-math -fno-signed-zeros -fno-trapping-math -fno-math-errno"
)
BUILT = Path(__file__).parents[2] / "build/specialists"
TOLERANCE = 1e-7  # in the greatest variance
LASSO_TOLERANCE = 1e-4  # in a column of the covariance, which gives about 1e-8 in the objective
# A working set takes this many violators for each dimension, and closes this fraction of the gap.
BATCH, GAP_FRACTION = 4.0, 0.03


class BuildError(Exception):
    pass


def compile_with(*arguments: Any) -> str:
    try:
        done = subprocess.run(["g++", *FLAGS.split(), *arguments], capture_output=True, text=True)
    except OSError as error:
        raise BuildError(f"g++ does not run: {error}") from None
    if done.returncode:
        raise BuildError(f"g++ failed: {done.stderr.strip()[:400]}")
    return done.stdout


@cache
def library(name: str) -> ctypes.CDLL:
    source = Path(__file__).with_name(f"{name}.cpp")
    macros = "".join(sorted(compile_with("-dM", "-E", "-x", "c++", os.devnull).splitlines()))
    if "__AVX2__" not in macros:
        raise BuildError("this processor has no AVX2")
    built = BUILT / f"{hashlib.sha1((source.read_text() + FLAGS + macros).encode()).hexdigest()}.so"
    if not built.exists():
        eigen = Path(sysconfig.get_path("purelib"), "cmeel.prefix/include/eigen3")
        if not eigen.is_dir():
            raise BuildError("the package cmeel-eigen is not installed")
        BUILT.mkdir(parents=True, exist_ok=True)
        unfinished = built.with_suffix(f".{os.getpid()}")
        compile_with("-isystem", eigen, source, "-o", unfinished)
        unfinished.replace(built)
    return ctypes.CDLL(str(built))


def build() -> None:
    """Raises BuildError with the cause."""
    library("design")
    library("lasso")


AS_ARGUMENT = {
    float: ctypes.c_double,
    int: ctypes.c_int,
    np.ndarray: lambda array: ctypes.c_void_p(array.ctypes.data),
}


def call(function: Any, *arguments: Any) -> np.ndarray:
    """Returns the last argument, which the function fills."""
    function.restype = ctypes.c_long
    if function(*(AS_ARGUMENT[type(each)](each) for each in arguments)) < 0:
        raise ArithmeticError("no convergence")
    return arguments[-1]


def wolfe_atwood(V: np.ndarray, lift: bool = False, batch: float = 0.0) -> np.ndarray:
    """The D-optimal weights of the rows. `lift` appends a coordinate 1."""
    V, method = np.ascontiguousarray(V, float), library("design").design_wolfe_atwood
    return call(method, *V.shape, V, int(lift), TOLERANCE, batch, GAP_FRACTION, np.zeros(len(V)))


def rex(V: np.ndarray, lift: bool = False) -> np.ndarray:
    V, method = np.ascontiguousarray(V, float), library("design").design_rex
    gamma = 4.0 if len(V) > 100 * V.shape[1] ** 2 else 1.0
    return call(method, *V.shape, V, int(lift), TOLERANCE, gamma, 0, 0, np.zeros(len(V)))


def enclosing(V: np.ndarray, designer: Callable[..., np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the shape of the least enclosing ellipsoid."""
    w = designer(V, lift=True)
    w, points = w[w > 0], V[w > 0]
    center = w @ points
    return center, np.linalg.cholesky(V.shape[1] * ((points - center).T * w) @ (points - center))


def lasso(S: np.ndarray, alpha: float) -> np.ndarray:
    """The precision matrix of the graphical lasso."""
    S = np.ascontiguousarray(S, float)
    return call(library("lasso").lasso, len(S), S, float(alpha), LASSO_TOLERANCE, np.empty_like(S))


DESIGNERS = {
    "working set": partial(wolfe_atwood, batch=BATCH),
    "REX": rex,
    "Wolfe-Atwood": wolfe_atwood,
}


def task(name: str, family: str, d: Arrays) -> Task:
    """As for ours, the answer is timed and its score is not."""

    def score(answer: Any) -> Facts:
        if family == "precision":
            return {"value": float(lasso_objective(d, answer))}
        if family == "mvee":
            return {"value": float(np.log(answer[1].diagonal()).sum())}
        return {"value": -log_det((d["V"].T * answer) @ d["V"])}

    build()
    if family == "precision":
        return Task(partial(lasso, d["S"], d["alpha"]), score)
    if family == "mvee":
        return Task(partial(enclosing, d["V"], DESIGNERS[name]), score)
    return Task(partial(DESIGNERS[name], d["V"]), score)
