"""`load`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from ..activity import doing
from ..config.reader import read_study
from ..config.study import Study
from ..errors import Place
from ..schemes.fitting import fitted

Source: TypeAlias = Study | str | os.PathLike[str] | Mapping[str, object]


@doing("reading the config")
def load(source: Source, overrides: Mapping[str, object] | None = None) -> Study:
    """Read and validate a config, from a YAML file's path or from a dict.

    `overrides` replaces values by dotted key, as `--set` does: {"truncation.scale": 100}.
    Raises InputError, which lists every problem found.
    """
    if isinstance(source, Study):
        if not overrides:
            return source
        source = source.config
    if not isinstance(source, str | os.PathLike | Mapping):
        raise Place().error(f"a {type(source).__name__} is no config", "Give a path or a dict.")
    study = read_study(source, overrides or {})
    if study.sweep:
        sweep = replace(study.sweep, studies=tuple(map(fitted, study.points)))
        return replace(study, sweep=sweep)
    return fitted(study)


def load_one(source: Source, function: str) -> Study:
    """For a function whose result is of one study."""
    study = load(source)
    if study.sweep:
        raise study.sweep.place.error(
            f"`{function}` takes one study, but this sweep has {len(study.points):,} points",
            f"Call it on each of `load(config).points`, as `truncmil {function}` does.",
        )
    return study


def load_with(source: Source, **keys: object) -> Study:
    """With a function's keyword arguments in place of the config's own keys, unless None."""
    return load(source, {key: value for key, value in keys.items() if value is not None})
