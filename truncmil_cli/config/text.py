"""A config file's bytes to text, whatever editor saved them."""

import codecs
import logging
import re
from pathlib import Path

from .. import limits
from ..errors import Place, closest

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_START = "`truncmil new figure1` writes a config to start from."


def read_text(path: Path) -> str:
    """The text of a config file. Refuses one that is missing, too large, or all comments."""
    place = Place(str(path))
    try:
        if path.is_dir():
            raise place.error("this is a folder, not a config file", "Name a YAML file in it.")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        guess = closest(path.name, [other.name for other in path.parent.glob("*.y*ml")])
        remedy = f"Did you mean '{path.with_name(guess)}'?" if guess else _START
        raise place.error("no such file", remedy) from None
    except OSError as error:
        raise place.error(f"cannot be read: {error.strerror}", "Check the path.") from None
    if len(data) > limits.FILE_BYTES:
        cause = f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes"
        raise place.error(cause, f"Check that it is a config. {_START}")
    text = _decode(data, place)
    if not re.search(r"^\s*[^#\s]", text, re.MULTILINE):
        raise place.error("the file is empty", _START)
    return text


def _likely_encodings(data: bytes) -> list[str]:
    """The encodings to try, in order."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data:  # UTF-16 without a mark, where ASCII has a zero in every other byte
        zeros_come_second = data[1::2].count(0) > data[::2].count(0)
        return ["utf-16-le" if zeros_come_second else "utf-16-be"]
    return ["utf-8", "cp1252"]


def _decode(data: bytes, place: Place) -> str:
    for encoding in _likely_encodings(data):
        try:
            text = re.sub("\r\n?", "\n", data.decode(encoding))
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":  # a guess: other code pages decode without error too
            logging.getLogger("truncmil").warning("%s is not UTF-8; read as Windows-1252.", place)
        return re.sub(r"(?m)^```\w* *$", "", text)  # a fence copied from Markdown
    raise place.error("this is not text in UTF-8, UTF-16 or Windows-1252", "Save it as UTF-8.")
