"""Recovers what the first release did not store, so that its results are drawn like new ones.

Its warnings have their `method` and `steps` only in the message, so this is the one place that
reads a warning's words. Where those say nothing, a warning bears on every method, or every step.

Its sweeps of `estimate` and `simulate` have their keys and values only in their folders' names.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from ..analysis.records import ResultWarning
from ..config.study import Axis
from ..config.sweeps import axis_of
from ..notation import step_text

_STEP = r"(\d[\d^/.e+-]*\d|\d)"
_STEPS = re.compile(rf"\bat steps? {_STEP}(?: to {_STEP})?")
_IN_THE_REFERENCE = " in the reference"
_POINT_FOLDER = re.compile(r"[\w.+^-]+=[\w.+^-]+(,[\w.+^-]+=[\w.+^-]+)*")


def migrated(
    warnings: Iterable[ResultWarning],
    methods: Collection[str],
    steps: Collection[float] = (),
    reference_step: float | None = None,
) -> tuple[ResultWarning, ...]:
    """The warnings of a result with these methods and, if it is a convergence study, steps."""
    found = []
    for warning in warnings:
        named = [label for label in methods if warning.message.startswith(f"{label}: ")]
        if warning.method or warning.steps or not named:
            found.append(warning)
            continue
        method = max(named, key=len)  # one label may begin with another
        text = warning.message.removeprefix(method)
        found.append(replace(warning, method=method, steps=_steps(text, steps, reference_step)))
    return tuple(found)


def _steps(text: str, steps: Collection[float], reference_step: float | None) -> tuple[float, ...]:
    """The steps in such words as "at steps 2^-4 to 2^-6 and in the reference"."""
    known = {step_text(step): step for step in steps}
    found: set[float] = set()
    for first, last in _STEPS.findall(text):
        ends = [known.get(first), known.get(last or first)]
        if ends[0] is None or ends[1] is None:
            return ()
        found.update(step for step in steps if ends[1] <= step <= ends[0])
    if reference_step is not None and _IN_THE_REFERENCE in text:
        found.add(reference_step)
    return tuple(sorted(found, reverse=True))


def points_in(folders: Iterable[Path]) -> tuple[tuple[Axis, ...], dict[tuple[str, ...], Path]]:
    """The axes of the sweep whose points have these folders, such as K=90,r=0.1, and each point's.

    There are no points unless the names share their keys.
    """
    settings = {
        folder: dict(pair.split("=") for pair in folder.name.split(","))
        for folder in sorted(folders)
        if _POINT_FOLDER.fullmatch(folder.name)
    }
    key_lists = {tuple(setting) for setting in settings.values()}
    if len(key_lists) != 1:
        return (), {}
    axes = tuple(
        _axis(key, tuple(dict.fromkeys(setting[key] for setting in settings.values())))
        for key in key_lists.pop()
    )
    return axes, {tuple(setting.values()): folder for folder, setting in settings.items()}


def _axis(key: str, values: tuple[str, ...]) -> Axis:
    """A folder's name has 1_2 for 1/2, but also for 1*2, so a value with _ in it stays text."""
    if any("_" in value for value in values):
        return Axis(key, values, ())
    return axis_of(key, values)
