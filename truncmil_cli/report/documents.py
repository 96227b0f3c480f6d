"""Writes results as strict JSON, and reads them back with every value checked.

A *document* is a dataclass as a JSON object, with a `format` number. The dataclass is the only
description of the file: reading follows its fields' annotations. Unknown keys are ignored, and a
field with a default may be missing, so a file gains a key by gaining such a field.

Strict JSON has no NaN or infinity. They are written as null, which is read back as NaN, or as None
where the annotation allows that.
"""

import dataclasses
import json
import math
import platform
import types
import typing
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from ..analysis.records import OPTIONAL
from ..errors import Place
from ..version import __version__

FORMAT = 1

_CAUSE_CHARACTERS = 100  # an exception may quote any amount of a damaged file

_T = TypeVar("_T")


def versions() -> dict[str, str]:
    """The versions that a result's numbers may depend on."""
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "sympy")}
    return {"truncmil": __version__, "python": platform.python_version(), **libraries}


def to_json(value: Any) -> str:
    """Dataclasses, dicts, lists and tuples as strict JSON."""
    return json.dumps(_plain(value), indent=2, allow_nan=False) + "\n"


def document(record: Any) -> str:
    """The text of a dataclass's result file."""
    return to_json({"format": FORMAT, **_plain(record)})


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.metadata != OPTIONAL or getattr(value, field.name) != field.default
        }
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_document(path: Path, kind: type[_T]) -> _T:
    """The dataclass `kind`, from its file. A damaged or newer file raises `InputError`."""
    place = Place(str(path))
    try:
        data = json.loads(path.read_bytes())
        number = _typed(data["format"], int, "format")
        if number <= FORMAT:
            return typing.cast(_T, _typed(data, kind, "the file"))
    except OSError as error:
        raise place.error(f"cannot be read: {error.strerror}", "Check its permissions.") from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        cause = (
            f"{error} is missing" if isinstance(error, KeyError) else str(error)[:_CAUSE_CHARACTERS]
        )
        remedy = "Run its config again; saved blocks will be reused."
        raise place.error(f"damaged result: {cause}", remedy) from None
    cause = f"this result has format {number}, newer than this truncmil's {FORMAT}"
    raise place.error(cause, "Upgrade truncmil to read it.")


def _typed(value: Any, kind: Any, name: str) -> Any:
    """A JSON value as the annotation `kind` describes it. `name` is its key, for an error.

    The only union it knows is `X | None`, and the only tuple is `tuple[X, ...]`.
    """
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is types.UnionType:
        return None if value is None else _typed(value, arguments[0], name)
    if kind is float and value is None:
        return math.nan
    if kind is float and type(value) in (int, float):  # not isinstance, which would take a bool
        if not math.isfinite(value) or (name == "step" and value <= 0):
            raise ValueError(f"{name} is out of range")
        return float(value)
    if origin is tuple and isinstance(value, list):
        return tuple(_typed(item, arguments[0], name) for item in value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        wanted = [
            field
            for field in dataclasses.fields(kind)
            if field.name in value or field.default is dataclasses.MISSING
        ]
        return kind(**{f.name: _typed(value[f.name], f.type, f.name) for f in wanted})
    if type(value) is (origin or kind):
        return value
    raise TypeError(f"{name} has the wrong type")
