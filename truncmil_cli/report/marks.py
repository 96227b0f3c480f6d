"""Which numbers a warning bears on, and the signs that mark them in plots and LaTeX tables.

A figure or a table goes into a paper without the terminal's warnings, so it carries them itself, as
footnotes do: each warning's code gets a sign such as †, and a key says which is which. `Marks`
finds the codes of a number, and `Key` turns codes into signs.
"""

import itertools
import string
from collections.abc import Iterable
from dataclasses import dataclass

from ..analysis.records import ResultWarning
from ..diagnostics.findings import REFERENCE

_SIGNS = "†‡§¶" + string.ascii_lowercase
_VOUCHING = ("exact_to_rounding",)
"""The codes that explain a result and cast no doubt on it. They mark nothing."""


class Key:
    """A sign for each of the codes, in the order in which they first come."""

    def __init__(self, codes: Iterable[str] = ()) -> None:
        doubts = dict.fromkeys(code for code in codes if code not in _VOUCHING)
        self._signs = dict(zip(doubts, itertools.cycle(_SIGNS)))

    def signs(self, codes: Iterable[str]) -> str:
        """Such as "†§". A code that is not in the key has no sign."""
        wanted = set(codes)
        return "".join(sign for code, sign in self._signs.items() if code in wanted)

    def lines(self, signs: str | None = None) -> list[str]:
        """Such as "† warning: barrier_active", for every sign or for just these."""
        return [
            f"{sign} warning: {code}"
            for code, sign in self._signs.items()
            if signs is None or sign in signs
        ]


@dataclass(frozen=True)
class Marks:
    """The warnings of one result, to be looked up by method and step. `Marks()` marks nothing."""

    warnings: tuple[ResultWarning, ...] = ()
    reference_method: str | None = None
    """In a convergence study, the label of the method that also gives the reference."""
    reference_step: float | None = None

    @property
    def key(self) -> Key:
        return Key(warning.code for warning in self.warnings)

    def codes(self, method: str, step: float | None = None) -> tuple[str, ...]:
        """Those of the warnings that bear on a method: at this step, or else at any."""
        bearing = (each for each in self.warnings if self._bears_on(each, method, step))
        return tuple(dict.fromkeys(warning.code for warning in bearing))

    def signs(self, method: str, step: float | None = None) -> str:
        return self.key.signs(self.codes(method, step))

    def _bears_on(self, warning: ResultWarning, method: str, step: float | None) -> bool:
        # Every number depends on the equation, and every error on the reference.
        if warning.method is None or self._concerns_the_reference(warning):
            return True
        return warning.method == method and (step is None or _holds_at(warning, step))

    def _concerns_the_reference(self, warning: ResultWarning) -> bool:
        if warning.method == self.reference_method:
            return _holds_at(warning, self.reference_step)
        return warning.method == REFERENCE


NO_MARKS = Marks()


def _holds_at(warning: ResultWarning, step: float | None) -> bool:
    """A warning that names no step holds at all of them."""
    return not warning.steps or step in warning.steps


def with_signs(label: str, signs: str) -> str:
    """A label for a legend or a title, followed by any signs."""
    return f"{label} {signs}" if signs else label


def each_once(signs: Iterable[str]) -> str:
    """The signs of a whole curve, from those of its points."""
    return "".join(dict.fromkeys("".join(signs)))
