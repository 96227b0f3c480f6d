"""Finds stored results and draws them again, for `truncmil plot`.

A file's name says what kind of result it holds. Files may be old, or damaged, so one that cannot be
drawn is reported and the rest still are.
"""

import logging
import math
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, Place, RunError
from . import folders
from .documents import read_document
from .estimate import Estimate, estimate_plots
from .moments import Statistics
from .result import FORMATS, Result, result_plots
from .sweep import Summary
from .tables import rows_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESULT, _ESTIMATE, _SWEEP = "result.json", "estimate.json", "sweep.json"
_MOMENTS, _PATHS = "moments.json", "paths.npz"
_STORED = (_RESULT, _ESTIMATE, _SWEEP, _MOMENTS, _PATHS)
_PNG = ("png",)


def find(root: Path) -> list[Path]:
    """The result files in or below a folder, but for those that wait in a study's UNSAVED."""
    if root.name in _STORED and root.is_file():
        folders.mend(root.parent)
        return [root]
    for draft in list(root.rglob(".*.draft")):
        folders.mend(draft.parent)
    found = []
    for path in sorted(path for name in _STORED for path in root.rglob(name)):
        study = path.parent.parent
        if path.parent != root and path.parent.name == folders.UNSAVED and _is_claimed(study):
            notice = "The latest results for %s are in %s. Run their command again to move them in."
            logging.getLogger("truncmil").warning(notice, study, path.parent)
        else:
            found.append(path)
    if not found:
        cause = f"no {_RESULT} in or below this folder" if root.is_dir() else "no such folder"
        raise Place(str(root)).error(cause, "Name the folder that `truncmil run` wrote to.")
    return found


def _is_claimed(folder: Path) -> bool:
    """Is it a study's folder, rather than the parent of a study that is named like UNSAVED?"""
    return any((folder / name).exists() for name in (*_STORED, folders.CHECKPOINTS))


def read_result(path: Path) -> Result:
    """A result.json, checked to have the rows that its fits and its costs refer to."""
    result = read_document(path, Result)
    curves = [rows_of(fit, result.errors) for fit in result.fits]
    steps = [row.step for row in result.errors]
    if not (curves and all(curves) and all(map(math.isfinite, steps))):
        raise _damaged(path, "rows are missing")
    timed = {(cost.method, cost.step) for cost in result.costs if cost.seconds > 0}
    if result.costs and timed != {(row.method, row.step) for row in result.errors}:
        raise _damaged(path, "rows are missing")
    return result


def _read_estimate(path: Path) -> Estimate:
    estimate = read_document(path, Estimate)
    if not (estimate.estimates and all(each.levels for each in estimate.estimates)):
        raise _damaged(path, "rows are missing")
    return estimate


def _damaged(path: Path, cause: str) -> InputError:
    return Place(str(path)).error(f"damaged result: {cause}", "Run its config again.")


def redraw(
    roots: Sequence[Path], formats: tuple[str, ...], *, overlay: bool
) -> Iterator[Path | InputError | RunError]:
    """Draws every result under `roots`. Yields each plot's path, and each error, as it comes.

    Without `formats`, a plot gets those that its command writes. With `overlay`, the convergence
    studies are also drawn in one figure.
    """
    studies: list[tuple[str, Result]] = []
    for path in dict.fromkeys(path for root in roots for path in find(root)):
        try:
            if path.name == _RESULT:
                result = read_result(path)
                plots = result_plots(result, formats or FORMATS)
                studies.append((path.resolve().parent.name, result))
            else:
                plots = _other_plots(path, formats)
            yield from _write(path.parent, plots)
        except (InputError, RunError) as error:
            yield error
        except (ArithmeticError, LookupError, TypeError, ValueError):
            yield _damaged(path, "its numbers make no sense")
    if overlay and studies:
        from .plots.convergence import convergence_figure
        from .plots.style import render

        figure = convergence_figure([(name, each.fits, each.errors) for name, each in studies])
        home = roots[0] if len(roots) == 1 and roots[0].is_dir() else roots[0].parent
        yield from _write(home, render(figure, "overlay", formats or FORMATS))


def _other_plots(path: Path, formats: tuple[str, ...]) -> dict[str, bytes]:
    """The plots of any stored file but result.json, by file name."""
    from .plots.style import render

    if path.name == _ESTIMATE:
        return estimate_plots(_read_estimate(path), formats or _PNG)
    if path.name == _SWEEP:
        return render(read_document(path, Summary).figure(), "sweep", formats or FORMATS)
    if path.name == _MOMENTS:
        return render(read_document(path, Statistics).figure(), "moments", formats or _PNG)
    figure = _paths_figure(path)
    return render(figure, "paths", formats or _PNG) if figure else {}


def _paths_figure(path: Path) -> "Figure | None":
    """The figure of a paths.npz, or None if no path was kept.

    An early file has no names for the state, and no barriers.
    """
    from .plots.paths import paths_figure

    try:
        with np.load(path, allow_pickle=False) as file:
            times, states, methods = file["t"], file["Y"], file["methods"].tolist()
            numbered = [f"component {i + 1}" for i in range(states.shape[3])]
            names = file["state"].tolist() if "state" in file else numbered
            barriers = file["barriers"].tolist() if "barriers" in file else []
            steps = file.get("steps")
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        raise _damaged(path, "it does not hold whole paths") from None
    return paths_figure(times, states, names, methods, barriers, steps) if states.size else None


def _write(folder: Path, plots: dict[str, bytes]) -> list[Path]:
    if plots:
        folders.publish_plots(folder, plots)
    return [folder / name for name in plots]
