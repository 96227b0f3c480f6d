"""From a study's name to the name of its folder.

A name is kept as it is wherever the system allows. Windows, and FAT or NTFS disks on any system,
forbid some signs and device names, and there the *portable* form of the name is used instead.
"""

import os
import re
import sys
import unicodedata
from pathlib import Path

WINDOWS = sys.platform == "win32"

_FORBIDDEN = re.compile(r'[<>:"|?*]|[. ]$')
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³])(?= *(\.|$))", re.I)


def portable(name: str) -> str:
    """The name within Windows' rules, which are the strictest: what? as what_3F, CON as CON_."""
    name = _FORBIDDEN.sub(lambda match: f"_{ord(match[0]):02X}", name)
    device = _DEVICE.match(name)
    return f"{device[0]}_{name[device.end() :]}" if device else name


def identity(name: str) -> str:
    """Equal for names that would share a folder on Windows or macOS."""
    return unicodedata.normalize("NFC", portable(name)).casefold()


def under(out: str | os.PathLike[str], name: str) -> Path:
    """OUT/NAME. A name that the locale cannot encode gets the bytes that it has in UTF-8."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        name = os.fsdecode(name.encode())
    return Path(out) / name


def locate(out: str | os.PathLike[str], name: str) -> Path:
    """The study's folder: under its portable name on Windows, or where only that one exists."""
    plain, safe = under(out, name), under(out, portable(name))
    # Unlike Path.is_dir, os.path.isdir answers no for a name that the system refuses.
    only_safe_exists = os.path.isdir(safe) and not os.path.isdir(plain)  # noqa: PTH112
    return safe if WINDOWS or only_safe_exists else plain
