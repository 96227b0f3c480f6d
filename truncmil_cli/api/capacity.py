"""Refusing, before any work, paths that would not fit in memory or on disk."""

import math
import os
import shutil
from pathlib import Path

from ..engine.running.room import usable_memory
from ..errors import Place
from ..notation import byte_size


def require_room(what: str, memory: float, disk: float, out: str | os.PathLike[str] | None) -> None:
    rooms = {"memory": (memory, usable_memory())}
    if out is not None:
        existing = next(p for p in (Path(out), *Path(out).absolute().parents) if os.path.exists(p))  # noqa: PTH110
        rooms["disk"] = disk, shutil.disk_usage(existing).free
    for kind, (needed, free) in rooms.items():
        if needed > free:
            raise Place("simulate").error(
                f"{what} need {byte_size(needed)} of {kind}, but there is room for "
                f"{byte_size(free)}",
                f"Make it {math.ceil(needed / max(free, 1)):,} times smaller: store fewer of the "
                "--paths with --keep K, keep only every K-th point with --every K, or take a "
                "coarser --step or --grid.",
            )
