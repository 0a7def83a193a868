"""How much memory a problem may use, so that a larger one is refused before it starts."""

from __future__ import annotations

import math
import os
import sys
from functools import cache

from . import _cgroups

if sys.platform != "win32":
    import resource


def memory_limit() -> float:
    """Bytes: the least of the machine's memory, and the limits of the process and its group."""
    if sys.platform == "win32":
        return _installed()
    limit = _installed()
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limit = min(limit, cap)
    return limit


def require_memory(need: float, what: str) -> None:
    """Raise `MemoryError` if `what` needs more bytes than there are."""
    limit = memory_limit()
    if need > limit:
        needs = f"{what} needs about {need / 1e9:.3g} GB of memory"
        raise MemoryError(f"{needs}, but the limit is {limit / 1e9:.3g} GB")


@cache
def _installed() -> float:
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024.0 * kilobytes.value if known else math.inf
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), _cgroups.memory())
