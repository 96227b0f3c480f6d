"""Makes a study's result folder, and replaces the results in it.

`claim` is called before a run, so that a folder that cannot be written is found at once. `publish`
then replaces a whole set of files with a `Swap`, under a lock, so that two runs never mix their
files. If an old file cannot be replaced, as when a spreadsheet has it open, the new set is not
lost, but goes in a subfolder.
"""

import contextlib
import errno
import logging
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..activity import doing
from ..errors import Place, RunError, quote
from ..files import Content, StuckError, Swap, draft_in
from .folder_names import locate, portable, under

if TYPE_CHECKING:
    from filelock import BaseFileLock

CHECKPOINTS = ".blocks"
UNSAVED = "unsaved"
"""Holds the results that could not take the place of the folder's own."""
PLOT_FORMATS = ("png", "pdf", "svg", "eps")
QUIET_SECONDS = 2.0
"""How long to wait for a lock before saying so."""
LOCK_SECONDS = 600.0
"""How much longer to wait before giving up. Another run may be writing gigabytes of paths."""
_LOCK = ".lock"
_MARKER = ".lock-marker"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
_BAD_NAME = (errno.EINVAL, errno.EILSEQ, errno.ENOENT)  # from FAT, NTFS and SMB mounts
_LOG = logging.getLogger("truncmil")


def plot_names(*stems: str) -> list[str]:
    """Every name that plots with these stems can have. New results make them all outdated."""
    return [f"{stem}.{ending}" for stem in stems for ending in PLOT_FORMATS]


def claim(out: str | os.PathLike[str], name: str) -> Path:
    """Makes the folder OUT/NAME, checks that it can take files and a lock, and returns it."""
    folder = locate(out, name)
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:  # the disk may have stricter rules than the system
            if error.errno not in _BAD_NAME:
                raise
            folder = under(out, portable(name))
            folder.mkdir(parents=True, exist_ok=True)
        probe = draft_in(folder)
        probe.touch(exist_ok=False)
        with contextlib.suppress(OSError):  # another run may have swept it away
            probe.unlink()
        with _locked(folder):
            pass
    except (OSError, ValueError) as error:
        cause = f"results cannot be written here: {_reason(error)}"
        raise Place(str(folder)).error(cause, "Choose another folder with --out.") from None
    if portable(name) != name:
        _LOG.warning(
            "Windows and its disks cannot have a folder called %s. There, the results go in %s.",
            quote(name),
            quote(portable(name)),
        )
    return folder


@doing("saving the results")
def publish(folder: Path, contents: Mapping[str, Content], outdated: Iterable[str] = ()) -> None:
    """Writes `contents` and removes the `outdated` files, all or none.

    If none, it raises `RunError`, and keeps the new files in UNSAVED. A later success clears them.
    """
    with _swapping(folder, contents) as swap:
        spare, names = folder / UNSAVED, [*contents, *outdated]
        try:
            swap.enter(names)
        except StuckError as error:
            swap.undo()
            kept = f"The folder still has its earlier results, and the new ones are in {spare}."
            try:
                _remove(spare, names)
                swap.divert(spare)
            except OSError:
                kept = "The folder still has its earlier results."
            raise RunError(f"{_advice(error)} {kept}") from None
        with contextlib.suppress(OSError):
            _remove(spare, names)
            spare.rmdir()


def publish_plots(folder: Path, plots: Mapping[str, Content]) -> None:
    """Replaces the plots of stored results, all or none."""
    with _swapping(folder, plots) as swap:
        swap.enter(())


def mend(folder: Path) -> None:
    """Takes back the half of a set that a killed run left. Call it before reading the folder."""
    if Swap.unfinished(folder):
        publish_plots(folder, {})  # taking the lock is what mends it


def _remove(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)


@contextlib.contextmanager
def _swapping(folder: Path, contents: Mapping[str, Content]) -> Iterator[Swap]:
    """A swap of `contents`, written and ready to enter the locked folder. Raises `RunError`."""
    try:
        with _locked(folder), contextlib.closing(Swap(draft_in(folder))) as swap:
            swap.write(contents)
            yield swap
    except StuckError as error:
        raise RunError(_advice(error)) from None
    except OSError as error:
        raise RunError(
            f"cannot write the results in {folder}: {_reason(error)}. "
            "Mend that, and run the same command again."
        ) from None


def _advice(error: StuckError) -> str:
    remedy = "Mend that"
    if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
        remedy = "It is open in another program, or read-only. Close it or make it writable"
    cause = f"cannot replace {error.filename}: {_reason(error)}"
    return f"{cause}. {remedy}, and run the same command again."


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(".")


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Holds the folder's lock, and first clears away any drafts that killed runs left in it."""
    import filelock

    try:
        _require_flock(folder)
        lock = _acquire(filelock.FileLock(folder / _LOCK))
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        lock = _acquire(filelock.SoftFileLock(folder / _MARKER))  # held for as long as it exists
    try:
        for draft in list(folder.glob(".*.draft")):
            Swap(draft).close()
        yield
    finally:
        lock.release()


def _require_flock(folder: Path) -> None:
    """Raises ENOSYS where the mount has no `flock`, as Lustre may not.

    filelock would not raise it. It would take the mere existence of `.lock` for the lock, and so
    wait for a file that an earlier run left behind.
    """
    if sys.platform == "win32":
        return
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno == errno.ENOSYS:  # any other trouble is for the real lock to report
            raise


def _acquire(lock: "BaseFileLock") -> "BaseFileLock":
    try:
        lock.acquire(timeout=QUIET_SECONDS)
    except TimeoutError:
        _LOG.warning("Waiting for another run's lock. If none is going, delete %s.", lock.lock_file)
        try:
            lock.acquire(timeout=LOCK_SECONDS)
        except TimeoutError:
            raise TimeoutError(f"{lock.lock_file} stayed locked for {LOCK_SECONDS:g} s") from None
    return lock
