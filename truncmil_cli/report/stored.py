"""Finds stored results and draws them again, for `truncmil plot`.

A file's name says what kind of result it holds. Files may be old, or damaged, so one that cannot be
drawn is reported and the rest still are.
"""

import logging
import math
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, Place, RunError
from . import folders
from .documents import read_document
from .estimate import Estimate, estimate_plots
from .marks import NO_MARKS, Marks
from .migration import migrated, points_in
from .moments import Statistics
from .result import FORMATS, Result, marks_of, result_plots
from .sweep import figure_of_orders, figure_of_values
from .sweep_orders import Summary
from .sweep_values import SweepValues, values_of
from .tables import rows_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESULT, _ESTIMATE, _SWEEP = "result.json", "estimate.json", "sweep.json"
_MOMENTS, _PATHS = "moments.json", "paths.npz"
_VALUES = "sweep_values.json"
_STORED = (_RESULT, _ESTIMATE, _SWEEP, _VALUES, _MOMENTS, _PATHS)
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
    methods, reference = {fit.method for fit in result.fits}, result.reference
    if reference.method:
        methods.add(reference.method)
    return replace(result, warnings=migrated(result.warnings, methods, steps, reference.step))


def _read_estimate(path: Path) -> Estimate:
    estimate = read_document(path, Estimate)
    if not (estimate.estimates and all(each.levels for each in estimate.estimates)):
        raise _damaged(path, "rows are missing")
    methods = {each.method for each in estimate.estimates}
    return replace(estimate, warnings=migrated(estimate.warnings, methods))


def _read_statistics(path: Path) -> Statistics:
    statistics = read_document(path, Statistics)
    methods = {row.method for row in statistics.moments}
    return replace(statistics, warnings=migrated(statistics.warnings, methods))


def _read_values(path: Path) -> SweepValues | None:
    """The values of a sweep, or None if its folder turns out to hold no sweep.

    The first release stored no sweep_values.json, so there they are gathered from the points.
    """
    if path.exists():
        return read_document(path, SweepValues)
    folder = path.parent
    if (folder / _SWEEP).exists():
        summary = read_document(folder / _SWEEP, Summary)
        files = {
            order.values: folder / Path(order.folder).name / _RESULT for order in summary.orders
        }
        results = {point: read_result(file) for point, file in files.items() if file.exists()}
        return values_of(summary.axes, results) if results else None
    for name, read in ((_ESTIMATE, _read_estimate), (_MOMENTS, _read_statistics)):
        axes, homes = points_in(file.parent for file in folder.glob(f"*/{name}"))
        if homes:
            return values_of(axes, {point: read(home / name) for point, home in homes.items()})
    return None


def _to_draw(root: Path) -> list[Path]:
    """The files that `find` gives, and a sweep_values.json in each folder that may be a sweep's."""
    found = find(root)
    sweeps = [path.parent for path in found if path.name == _SWEEP]
    sweeps += [path.parent.parent for path in found if root in path.parent.parents]
    return [*found, *(folder / _VALUES for folder in sweeps)]


def _damaged(path: Path, cause: str) -> InputError:
    return Place(str(path)).error(f"damaged result: {cause}", "Run its config again.")


def redraw(
    roots: Sequence[Path], formats: tuple[str, ...], *, overlay: bool, marks: bool = True
) -> Iterator[Path | InputError | RunError]:
    """Draws every result under `roots`. Yields each plot's path, and each error, as it comes.

    Without `formats`, a plot gets those that its command writes. With `overlay`, the convergence
    studies are also drawn in one figure.
    """
    studies: list[tuple[str, Result]] = []
    for path in dict.fromkeys(path for root in roots for path in _to_draw(root)):
        try:
            if path.name == _RESULT:
                result = read_result(path)
                plots = result_plots(result, formats or FORMATS, marks=marks)
                studies.append((path.resolve().parent.name, result))
            else:
                plots = _other_plots(path, formats, marks=marks)
            yield from _write(path.parent, plots)
        except (InputError, RunError) as error:
            yield error
        except (ArithmeticError, LookupError, TypeError, ValueError):
            yield _damaged(path, "its numbers make no sense")
    if overlay and studies:
        from .plots.convergence import NamedStudy, convergence_figure
        from .plots.style import render

        figure = convergence_figure(
            [
                NamedStudy(name, each.fits, each.errors, marks_of(each, marks))
                for name, each in studies
            ]
        )
        home = roots[0] if len(roots) == 1 and roots[0].is_dir() else roots[0].parent
        yield from _write(home, render(figure, "overlay", formats or FORMATS))


def _other_plots(path: Path, formats: tuple[str, ...], *, marks: bool) -> dict[str, bytes]:
    """The plots of any stored file but result.json, by file name."""
    from .plots.style import render

    if path.name == _ESTIMATE:
        return estimate_plots(_read_estimate(path), formats or _PNG, marks=marks)
    if path.name == _SWEEP:
        figure = figure_of_orders(read_document(path, Summary), marks=marks)
        return render(figure, "sweep", formats or FORMATS)
    if path.name == _VALUES:
        values = _read_values(path)
        if values is None:
            return {}
        return render(figure_of_values(values, marks=marks), path.stem, formats or FORMATS)
    if path.name == _MOMENTS:
        return render(_read_statistics(path).figure(marks=marks), "moments", formats or _PNG)
    moments = path.with_name(_MOMENTS)  # which holds the warnings of the paths too
    shown = Marks(_read_statistics(moments).warnings) if marks and moments.exists() else NO_MARKS
    of_paths = _paths_figure(path, shown)
    return render(of_paths, "paths", formats or _PNG) if of_paths else {}


def _paths_figure(path: Path, marks: Marks = NO_MARKS) -> "Figure | None":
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
    if not states.size:
        return None
    return paths_figure(times, states, names, methods, barriers, steps, marks)


def _write(folder: Path, plots: dict[str, bytes]) -> list[Path]:
    if plots:
        folders.publish_plots(folder, plots)
    return [folder / name for name in plots]
