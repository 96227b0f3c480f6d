"""Finished blocks on disk, so that no run is computed twice.

A record is a checksum and a block's packed sums. Whole blocks of a job share one file, each at the
place that its number gives; any other range of paths has a file of its own. Two runs of one job
therefore write the same bytes to the same places, and need no lock.
"""

import hashlib
import logging
import os
from pathlib import Path
from typing import NamedTuple

from ...errors import RunError
from ..jobs.job import Block
from ..jobs.sums import packed_size

_CHECKSUM_BYTES = 16
_LOG = logging.getLogger("truncmil")


class _Slot(NamedTuple):
    """Where a block's record lies, in bytes."""

    path: Path
    offset: int
    size: int


class Checkpoints:
    """The records in one folder. With `fresh`, none is read, but new ones are still written."""

    def __init__(self, folder: Path, *, fresh: bool) -> None:
        self.folder, self._fresh = folder, fresh
        self._damaged: set[Path] = set()

    def _locate(self, block: Block) -> _Slot:
        job = block.job
        size = _CHECKSUM_BYTES + packed_size(job)
        if block.count == job.block_size:
            number = block.first // job.block_size
            return _Slot(self.folder / f"{job.key}.sums", number * size, size)
        return _Slot(self.folder / f"{job.key}-{block.first}-{block.count}.sums", 0, size)

    def read(self, block: Block) -> bytes | None:
        """The block's packed sums, or None if they are missing. Damage is reported once a file."""
        if self._fresh:
            return None
        path, offset, size = self._locate(block)
        try:
            with path.open("rb") as file:
                file.seek(offset)
                record = file.read(size)
        except OSError:
            return None
        packed = record[_CHECKSUM_BYTES:]
        if record == _checksum(block, packed) + packed:
            return packed
        if any(record) and path not in self._damaged:  # zeros are a gap that nothing has filled
            self._damaged.add(path)
            _LOG.warning("The checkpoint %s is damaged; recomputing the blocks affected.", path)
        return None

    def write(self, block: Block, packed: bytes) -> None:
        """Save the block's packed sums. Raises RunError if the disk refuses."""
        path, offset, _ = self._locate(block)
        try:
            self.folder.mkdir(exist_ok=True)
            # No mode of `open` creates a file, keeps its contents and writes at any place.
            flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
            with os.fdopen(os.open(path, flags, 0o666), "r+b") as file:
                file.seek(offset)
                file.write(_checksum(block, packed) + packed)
        except OSError as error:
            raise RunError(
                f"cannot save a checkpoint in {self.folder}: {error.strerror}. "
                "Mend that, and the same command carries on from the blocks already saved."
            ) from None


def _checksum(block: Block, packed: bytes) -> bytes:
    """It covers the job and the paths too, so that a record in the wrong place is not believed."""
    identity = f"{block.job.key} {block.first} {block.count}".encode()
    return hashlib.sha256(identity + packed).digest()[:_CHECKSUM_BYTES]
