"""The JSON Schema of a config, made from `keys`. Editors use it for completion and help."""

import json
import re
from collections.abc import Iterable
from typing import Any

from .keys import SECTIONS, Key


def json_schema(schemes: Iterable[str]) -> str:
    """The schema as text. `schemes` are the names that an editor should offer."""
    parts = {name: _section(keys) for name, keys in SECTIONS.items()}
    parts["scheme"] = {"anyOf": [{"enum": list(schemes)}, {"type": "string"}]}
    parts["method"]["additionalProperties"] = {"type": ["string", "number"]}  # the options
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "truncmil config"}
    whole = head | parts.pop("config") | {"$defs": parts}
    return json.dumps(whole, indent=2, ensure_ascii=False) + "\n"


def _section(keys: dict[str, Key]) -> dict[str, Any]:
    return {
        "type": "object",
        "additionalProperties": False,
        "required": [name for name, key in keys.items() if key.required],
        "properties": {
            name: {"description": _description(key), **key.shape} for name, key in keys.items()
        },
    }


def _description(key: Key) -> str:
    """The key's meaning and default, with each link to the manual reduced to its words."""
    text = f"{key.meaning}."
    if default := key.default or key.otherwise:
        text += f" Default: {default}."
    return re.sub(r"\[([^\]]*)\]\(\w+\.md[^)]*\)", r"\1", text)
