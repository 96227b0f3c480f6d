"""Adds the plots to results that were saved without them.

Matplotlib takes longer than a small study's paths. So a command saves and shows its numbers first,
and then calls `draw`.
"""

import os
from pathlib import Path

from ..activity import doing
from .estimate import Estimate
from .folder_names import locate
from .paths import Paths, draw_paths
from .result import Result
from .sweep import Sweep, publish_sweep


def draw(
    result: Result | Estimate | Paths | Sweep, out: str | os.PathLike[str], *, marks: bool
) -> None:
    """Leaves OUT/NAME as `result.save(out, marks=marks)` would have."""
    with doing("drawing the plots"):
        if isinstance(result, Sweep):
            _draw_sweep(result, locate(out, result.config["name"]), marks=marks)
        else:
            _draw_one(result, out, marks=marks)


def _draw_sweep(sweep: Sweep, folder: Path, *, marks: bool) -> None:
    """The sweep's own plots come first, since those are the ones that its user is waiting for."""
    publish_sweep(sweep, folder, plot=True, marks=marks)
    for number, result in enumerate(sweep.results, start=1):
        with doing(f"drawing point {number:,} of {len(sweep.results):,}"):
            _draw_one(result, folder, marks=marks)


def _draw_one(
    result: Result | Estimate | Paths, out: str | os.PathLike[str], *, marks: bool
) -> None:
    if isinstance(result, Paths):  # whose files may be gigabytes, and so are not written again
        draw_paths(result, locate(out, result.name), marks=marks)
    else:
        result.save(out, marks=marks)
