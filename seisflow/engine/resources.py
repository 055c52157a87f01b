"""The cores and memory that this process may use: the machine's, less any limit of a container or a Slurm job."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_SLURM_UNIT = 1 << 20  # bytes


def usable_cores() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, _slurm_cores()]
    for folder in _cgroup_folders("cpu"):
        quota = _numbers(folder / "cpu.max") or _numbers(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")
        if len(quota) == 2 and min(quota) > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(filter(None, limits))


def usable_memory() -> int:
    """In bytes."""
    limits = [
        _physical_memory(),
        _SLURM_UNIT * _setting("SLURM_MEM_PER_NODE"),
        _SLURM_UNIT * _setting("SLURM_MEM_PER_CPU") * _slurm_cores(),
    ]
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    return min(limit for limit in limits if limit > 0)


def _physical_memory() -> int:
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    import psutil  # a dependency on Windows only

    return int(psutil.virtual_memory().total)


def _slurm_cores() -> int:
    return _setting("SLURM_CPUS_PER_TASK") or _setting("SLURM_CPUS_ON_NODE")


def _setting(name: str) -> int:
    """A whole number from the environment, or zero."""
    text = os.environ.get(name, "").strip()
    return int(text) if text.isdecimal() else 0


def _numbers(*files: Path) -> list[int]:
    """What the files hold; nothing if one is missing or says "max"."""
    with suppress(OSError, ValueError):
        return [int(word) for file in files for word in file.read_text("ascii").split()]
    return []


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and all above it, in version 2 and version 1. A limit on any of them binds."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text("utf-8", "replace").splitlines()]
    except OSError:
        return
    for _, controllers, name in memberships:
        if not controllers or controller in controllers.split(","):
            root, group = _CGROUPS / controller if controllers else _CGROUPS, Path(name.lstrip("/"))
            yield from (root / part for part in (group, *group.parents))
