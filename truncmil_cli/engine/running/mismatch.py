"""Differences between the packages on this machine and those on a Dask cluster.

Many differences do no harm, so none is refused. But any is the likely cause of a failure, and Dask
seldom says so. The first one that is seen is therefore named in any later error.
"""

from collections.abc import Mapping
from typing import Any

from ...errors import RunError

REINSTALL = "Install the same truncmil on the scheduler, on every worker and here."

_COMPARED = {"distributed": 3, "dask": 3, "python": 2, "numpy": 2}
"""How many leading numbers of each package's version are compared."""


class Mismatch:
    """The first difference seen. Versions are given as Dask reports them."""

    def __init__(self, ours: Mapping[str, Any]) -> None:
        self._ours = ours["packages"]
        self.found = ""
        """The difference in words, or nothing."""
        self.seems_harmless = False
        """Whether the cluster has passed its first checks in spite of it."""

    def compare(self, who: str, versions: Mapping[str, Any]) -> None:
        """Note where `who` differs from this machine, unless a difference is known already."""
        for name, numbers in _COMPARED.items():
            ours, theirs = str(self._ours.get(name)), str(versions.get("packages", {}).get(name))
            if not self.found and ours.split(".")[:numbers] != theirs.split(".")[:numbers]:
                self.found = f"{who} has {name} {theirs}, but this machine has {ours}"

    def failure(self, message: str) -> RunError:
        """An error with this message. A difference comes first, unless it has seemed harmless."""
        if not self.found:
            return RunError(message)
        if self.seems_harmless:
            return RunError(f"{message} The cause may be a version mismatch: {self.found}.")
        return RunError(
            f"version mismatch: {self.found}. Install the same versions on the scheduler, "
            f"on every worker and here. If they are not to blame: {message}"
        )
