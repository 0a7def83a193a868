"""The limits of the process's own control group, and of those above it."""

import math
import os

import maxdet_native as md
import pytest
from maxdet_native import _cgroups, _memory

UNIFIED = {
    "cgroup": "0::/slurm/job/step\n",
    "slurm/memory.max": "max\n",
    "slurm/job/memory.max": "2000000\n",
    "slurm/job/cpu.max": "50000 100000\n",
    "slurm/job/step/memory.max": "3000000\n",
    "slurm/job/step/cpu.max": "max 100000\n",
    "other/memory.max": "1000\n",
}
SEPARATE = {
    "cgroup": "4:memory:/job\n2:cpu,cpuacct:/a:b\n1:name=systemd:/other\n",
    "memory/memory.limit_in_bytes": "9223372036854771712\n",
    "memory/job/memory.limit_in_bytes": "2000000\n",
    "cpu/cpu.cfs_quota_us": "-1\n",
    "cpu/cpu.cfs_period_us": "100000\n",
    "cpu/a:b/cpu.cfs_quota_us": "50000\n",
    "cpu/a:b/cpu.cfs_period_us": "100000\n",
}
# A container sees its own group at the root, whatever the host calls it.
CONTAINER = {"cgroup": "0::/docker/1f\n", "memory.max": "2000000", "cpu.max": "50000 100000"}


@pytest.fixture
def mount(tmp_path, monkeypatch):
    def forget():
        for cached in (_cgroups.memory, _cgroups.processors, _memory._installed):
            cached.cache_clear()

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(_cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(_cgroups, "_MEMBERSHIP", tmp_path / "cgroup")
    forget()
    yield write
    forget()


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux has control groups")
@pytest.mark.parametrize("files", [UNIFIED, SEPARATE, CONTAINER])
def test_the_tightest_limit_holds(mount, files):
    mount(files)
    assert (_memory.memory_limit(), _cgroups.processors()) == (2e6, 0.5)
    assert md.build_info()["threads"] == 1


def test_without_the_files_there_is_no_limit(mount):
    assert _cgroups.memory() == _cgroups.processors() == math.inf
