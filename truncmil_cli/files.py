"""Writes files so that neither a reader nor a crash ever meets half of one, or half of a set.

Everything is first written under a hidden *draft* name in the same folder, and then renamed, which
is atomic. `replace_file` does that for one file. `Swap` does it for a set, and keeps a journal so
that a set that was interrupted half way can be taken back.
"""

import contextlib
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import BinaryIO, TypeAlias

Content: TypeAlias = str | bytes | Callable[[BinaryIO], object]
"""Text, bytes, or a function that writes to an open file, for what is too large to hold twice."""
PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5)
"""Seconds between tries. On Windows, a virus scanner or an indexer holds a file for a moment."""
_JOURNAL = "journal"


def draft_in(folder: Path) -> Path:
    """A new hidden name in the folder.

    `tempfile` is not used, because in a folder that Windows denies, it goes on to try 2³¹ names.
    """
    return folder / f".{uuid.uuid4().hex}.draft"


def replace_file(path: Path, content: Content) -> None:
    """Writes one file whole, in place of any that is there."""
    draft = draft_in(path.parent)
    try:
        _write(draft, content)
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


class StuckError(OSError):
    """A file of the folder could not be replaced or removed. `filename` names it."""


class Swap:
    """A set of files that enters a folder whole, or not at all. Only one may be under way there.

    Call `write`, then `enter`, and always `close`. The draft folder holds each new file as
    NAME.new, and a link to each old one as NAME.old. While it also has a journal of the new names,
    the swap is unfinished, and `undo` takes it back: in this process or, after a crash, in the
    next.
    """

    def __init__(self, draft: Path) -> None:
        self._draft, self._folder = draft, draft.parent

    @classmethod
    def unfinished(cls, folder: Path) -> bool:
        """Whether a swap into the folder has begun and not ended."""
        return any(folder.glob(f".*.draft/{_JOURNAL}"))

    def write(self, contents: Mapping[str, Content]) -> None:
        """Writes the new files, by name, in the draft folder. The folder itself is not touched."""
        self._draft.mkdir()
        for name, content in contents.items():
            _write(self._draft / f"{name}.new", content)

    def enter(self, outdated: Iterable[str]) -> None:
        """Moves the new files in, and removes any `outdated` ones that they do not replace."""
        new = [path.stem for path in sorted(self._draft.glob("*.new"))]
        replace_file(self._draft / _JOURNAL, "\n".join(new))
        for name in dict.fromkeys([*new, *outdated]):
            path = self._folder / name
            try:
                if path.is_file():
                    _set_aside(path, self._draft / f"{name}.old")
                if name in new:
                    _patiently(Path.replace, self._draft / f"{name}.new", path)
                elif path.is_file():
                    _patiently(Path.unlink, path)
            except OSError as error:
                raise StuckError(error.errno, error.strerror, str(path)) from None
        _patiently(Path.unlink, self._draft / _JOURNAL)

    def undo(self) -> None:
        """Restores the old files, if the swap is unfinished. Safe to repeat, and to interrupt."""
        journal = self._draft / _JOURNAL
        if not journal.is_file():
            return
        new = journal.read_text("utf-8", "replace").splitlines()
        for path in list(self._folder.iterdir()):
            if path.name in new and not (self._draft / f"{path.name}.new").exists():
                _patiently(Path.replace, path, self._draft / f"{path.name}.new")
        for old in self._draft.glob("*.old"):
            if not (self._folder / old.stem).exists():
                _patiently(Path.replace, old, self._folder / old.stem)
        _patiently(Path.unlink, journal)

    def divert(self, folder: Path) -> None:
        """Puts the new files of a swap that was undone in another folder."""
        folder.mkdir(exist_ok=True)
        for path in self._draft.glob("*.new"):
            _patiently(Path.replace, path, folder / path.stem)

    def close(self) -> None:
        """Takes back the swap unless it finished, and removes its draft."""
        self.undo()
        shutil.rmtree(self._draft, ignore_errors=True)
        with contextlib.suppress(OSError):
            self._draft.unlink()  # a lone file's draft


def _write(path: Path, content: Content) -> None:
    with path.open("xb") as file:
        if callable(content):
            content(file)
        else:
            file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _set_aside(path: Path, backup: Path) -> None:
    try:
        backup.hardlink_to(path)  # so that a reader always finds the file
    except OSError:  # FAT and some network mounts have no links
        _patiently(Path.replace, path, backup)


def _patiently(action: Callable[..., object], *paths: Path) -> None:
    """Calls `action(*paths)`, and tries again after each of `PAUSES` while permission is denied."""
    for pause in PAUSES:
        with contextlib.suppress(PermissionError):
            action(*paths)
            return
        time.sleep(pause)
    action(*paths)


def holds(path: Path, text: str) -> bool:
    """Whether there is a file with just this text."""
    try:
        return path.read_bytes() == text.encode()
    except OSError:
        return False
