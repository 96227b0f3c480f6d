"""The points of a sweep: their values as numbers, and their names in messages and as folders.

A point's *setting* maps each swept key to its value there, as text. `sweep_reader` makes them.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ..errors import InputError, Mistake, Place
from ..maths.parser import Scope
from ..maths.tokens import plain_name, spelt_out
from .fields import Field
from .study import Axis
from .tree import Text

_FOLDER_CHARACTERS = 80  # which leaves room in the 260 that Windows allows a whole path
_DIGEST_CHARACTERS = 10


def number_in(value: str) -> Fraction | None:
    """The number that a swept value such as -1/2 or 2^-8 stands for, or None if it is no number."""
    try:
        return Field(Text(Place(), value), Place(), []).number(Scope({}))
    except InputError:
        return None


def axis_of(key: str, values: Sequence[str]) -> Axis:
    """A swept key, with its values as numbers too if every one of them is a number."""
    numbers = [float(each) for each in map(number_in, values) if each is not None]
    return Axis(key, tuple(values), tuple(numbers) if len(numbers) == len(values) else ())


def point_text(setting: Mapping[str, str]) -> str:
    """The setting as "truncation.scale = 10, seed = 1"."""
    return ", ".join(f"{key} = {value}" for key, value in setting.items())


def at_point(problem: Mistake, setting: Mapping[str, str]) -> Mistake:
    """The mistake, with a last line that says at which point it was met."""
    return replace(problem, remedy=f"{problem.remedy}\nThis is the sweep at {point_text(setting)}.")


def short_keys(keys: Sequence[str]) -> list[str]:
    """The last word of each key, where that tells it from the others. A list index stays on."""
    short = [re.split(r"\.(?=\D)", key)[-1] for key in keys]
    return [one if short.count(one) == 1 else key for one, key in zip(short, keys, strict=True)]


def folder_names(settings: Sequence[Mapping[str, str]]) -> list[str]:
    """A folder name for each point, such as epsilon=0.1,scale=100, that every system allows.

    A name that is too long, or that another point shares but for case, ends in a digest of its
    setting. It is never numbered by its place in the sweep, so that added values move nothing.
    """
    keys = [_portable(plain_name(key)).replace(".", "_") for key in short_keys(list(settings[0]))]
    names = []
    for setting in settings:
        pairs = zip(keys, setting.values(), strict=True)
        names.append(",".join(f"{key}={_portable(value)}" for key, value in pairs))
    uses = Counter(map(str.lower, names))
    return [
        name
        if uses[name.lower()] == 1 and len(name) <= _FOLDER_CHARACTERS
        else _with_digest(name, setting)
        for name, setting in zip(names, settings, strict=True)
    ]


def _portable(text: str) -> str:
    """The text with Greek letters spelt out, and _ for each run of other unsafe characters."""
    spelt = spelt_out(text.replace("−", "-"))
    return re.sub(r"[^A-Za-z0-9.+^-]+", "_", spelt).strip("_").rstrip(".")


def _with_digest(name: str, setting: Mapping[str, str]) -> str:
    digest = hashlib.sha256(ascii(list(setting.items())).encode()).hexdigest()
    suffix = f"-{digest[:_DIGEST_CHARACTERS]}"
    return name[: _FOLDER_CHARACTERS - len(suffix)] + suffix
