"""The limits that a container or a batch job puts on this process, through Linux's control groups.

A process is in a group, and is bound by that group's limits and by those of all above it. Version 2
keeps a group's files in one folder, and version 1 has a tree of folders for each controller. Inside
a container, the root of the tree may be the container's own group. So every folder from the
process's own up to the root is read, and one that is missing is passed over.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_limit() -> float:
    """In bytes. Infinite if there is none."""
    limits = [
        size
        for folder in _folders("memory")
        for file in ("memory.max", "memory.limit_in_bytes")
        for size in _positive_numbers(folder / file)
    ]
    return min(limits, default=math.inf)


def cpu_quota() -> float:
    """In cores, such as 1.5 for `docker run --cpus 1.5`. Infinite if there is none.

    A group may run for a quota of microseconds in each period. Without a limit, the quota is "max"
    in version 2, and -1 in version 1.
    """
    cores = math.inf
    for folder in _folders("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            match [number for file in files for number in _positive_numbers(folder / file)]:
                case [quota, period]:
                    cores = min(cores, quota / period)
    return cores


def _folders(controller: str) -> Iterator[Path]:
    """Those in which a controller may keep limits on this process."""
    for line in _text(_OWN_GROUPS).splitlines():
        _, listed, path = line.split(":", 2)  # 4:cpu,cpuacct:/job, or 0::/job in version 2
        if not listed:
            roots = [_GROUPS]
        elif controller in listed.split(","):
            roots = [_GROUPS / listed, _GROUPS / controller]
        else:
            continue
        group = Path(path.lstrip("/"))
        yield from (root / each for root in roots for each in (group, *group.parents))


def _positive_numbers(file: Path) -> list[int]:
    return [int(word) for word in _text(file).split() if word.isdecimal() and int(word)]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
