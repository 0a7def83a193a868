"""The limits that Linux control groups put on this process, as under Docker, Slurm or systemd."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@cache
def memory() -> float:
    """Bytes, or infinity."""
    names = "memory.max", "memory.limit_in_bytes"
    return min(_numbers(folder / name)[0] for folder in _folders("memory") for name in names)


@cache
def processors() -> float:
    """The processor time for each second, or infinity."""
    least = math.inf
    for folder in _folders("cpu"):
        older = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for quota, *period in (_numbers(folder / "cpu.max"), older):
            least = min(least, quota / period[0] if period and quota < math.inf else math.inf)
    return least


def _folders(controller: str) -> Iterator[Path]:
    """Those of the process's own groups, and of all above them: each limit holds."""
    yield from (_ROOT, _ROOT / controller)
    for line in _text(_MEMBERSHIP).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own, mount = PurePosixPath(group.lstrip("/")), _ROOT / (controllers and controller)
            yield from (mount / each for each in (own, *own.parents))


def _numbers(path: Path) -> list[float]:
    """Infinity stands for "max", for -1 and for a missing file."""
    words = _text(path).split() or ["max"]
    return [int(word) if word.isdigit() and int(word) else math.inf for word in words]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
