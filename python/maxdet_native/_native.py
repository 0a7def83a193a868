"""Loads the build of the core that suits this processor."""

from __future__ import annotations

import importlib
import importlib.util
import math
import os
import platform
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from . import _cgroups, _cpu


def _variants() -> list[str]:
    """The installed builds that this processor can run, fastest first."""
    return [
        isa for isa in _cpu.supported() if importlib.util.find_spec(f"{__package__}._core_{isa}")
    ]


def _chosen() -> str:
    variants, forced = _variants(), os.environ.get("MAXDET_ISA", "").lower()
    if not variants:
        raise ImportError("no build of the maxdet_native core runs on this processor; reinstall it")
    if forced and forced not in variants:
        raise ImportError(f"MAXDET_ISA is {forced!r}, but the builds that run here are {variants}")
    return forced or variants[0]


ISA = _chosen()
if TYPE_CHECKING:
    from . import _core as core
else:
    core = importlib.import_module(f"{__package__}._core_{ISA}")

__version__: str = core.version
__all__ = ["__version__", "build_info", "core", "default_threads"]


def default_threads() -> int:
    """The number of processors that this process may run on, within its quota of time."""
    if hasattr(os, "sched_getaffinity"):
        return math.ceil(min(len(os.sched_getaffinity(0)), _cgroups.processors()))
    return os.cpu_count() or 1


def build_info() -> dict[str, Any]:
    """The instruction set in use, the others that run here, the default threads, and versions."""
    return {
        "isa": ISA,
        "variants": _variants(),
        "threads": default_threads(),
        "version": __version__,
        "eigen": core.eigen_version,
        "compiler": core.compiler,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
