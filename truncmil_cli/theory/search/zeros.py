"""Zeros that were found in doubles, confirmed to as many digits as a search will need.

Doubles cannot tell the pole of 1/(x - 2)² from the bump of 1/((x - 2)² + 1e-20), and a ray that is
to come within 10^-100 of a pole needs 100 digits of it. So each guess is refined by Gauss-Newton
steps, with residuals in interval arithmetic. It proves to be a zero or a near miss, or else is
reported as unresolved.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import mpmath
import numpy as np

from ...maths.algebra import Expr
from ...maths.precise import Evaluator, Value, exact
from ...model.sde import Sde
from ...model.singularities import Locus
from ...model.zero_search import System
from .points import (
    DOUBLE_DIGITS,
    TEN,
    Coordinates,
    ExactPoint,
    all_rounded,
    decade_of,
    rounded,
    values_at,
)

_SHORT_DIGITS = 3  # for a coordinate that is free to be readable
_NEARLY_ZERO = 1e-5  # doubles locate a multiple zero poorly, so a guess this small may mean 0
_HIGHER_MULTIPLICITIES = (2, 3, 4)
_FAST_GAIN = 1000  # a step that shrinks the residual by less than this is slow
_SLOW_STEPS = 3  # slow convergence means that the multiplicity was guessed wrongly
_SLOW_STEPS_NEAR_A_PAIR = 12  # two close zeros act as a double one, until a step tells them apart
_MOST_BINARY_EXPONENT = 10**6  # beyond this, a value is too long to turn into a fraction
_STEP_DIGITS = 20  # a step is solved for in doubles, so further digits would be noise
_MOST_AXES_PROBED = 3  # for a change of sign: each takes an evaluation for every decimal place


class UnresolvedError(ArithmeticError):
    """Neither a zero nor a near miss could be confirmed."""


@dataclass(frozen=True)
class ZeroRefiner:
    """Confirms zeros to `places` decimal places, within the budget of one evaluator."""

    sde: Sde
    evaluate: Evaluator
    places: int

    def confirm(self, locus: Locus, guess: Sequence[float]) -> ExactPoint | None:
        """The zero of the locus near a guess (x, t), or None where there is only a near miss.

        A zero at a time outside [0, T] is a miss. Raises UnresolvedError if nothing converges.
        """
        system = locus.system
        if short := self._short_zero(system, guess):
            return ExactPoint.of(short)
        start = tuple(
            value if axis in system.axes else rounded(value, _SHORT_DIGITS)
            for axis, value in enumerate(all_rounded(guess, DOUBLE_DIGITS))
        )
        if simple := self._newton(system, start):
            return self._if_zero(system, simple)
        if locus.critical and (extremum := self._newton(locus.critical, start)):
            return self._zero_near_extremum(system, extremum)
        for multiplicity in _HIGHER_MULTIPLICITIES:
            if multiple := self._newton(system, start, multiplicity):
                return self._if_zero(system, multiple)
        raise UnresolvedError

    def _values(self, exprs: Sequence[Expr], point: Coordinates) -> list[Value]:
        return self.evaluate(exprs, values_at(self.sde, ExactPoint.of(point)))

    def _if_zero(self, system: System, point: Coordinates) -> ExactPoint | None:
        """The point, if its time is in [0, T] and every residual vanishes to `places` places."""
        tolerance, zero = mpmath.mpf(10) ** -self.places, ExactPoint.of(point)
        vanishes = all(
            value.low <= 0 <= value.high or abs(value.number) <= tolerance
            for value in self._values(system.residuals, point)
        )
        return zero if vanishes and 0 <= zero.time <= self.sde.equation.end_time else None

    def _short_zero(self, system: System, guess: Sequence[float]) -> Coordinates | None:
        """A rounding of the guess that is itself a zero, as 0 or 0.3 often is."""
        flushed = [0.0 if abs(value) < _NEARLY_ZERO else value for value in guess]
        roundings = dict.fromkeys(
            all_rounded(each, digits) for digits in (_SHORT_DIGITS, 12) for each in (flushed, guess)
        )
        return next((point for point in roundings if self._if_zero(system, point)), None)

    def _zero_near_extremum(self, system: System, extremum: Coordinates) -> ExactPoint | None:
        """Decide between a double zero, two simple zeros close together, and a near miss."""
        if double := self._if_zero(system, extremum):
            return double
        beyond = self._other_sign_nearby(system, extremum)
        if beyond is None:
            return None
        simple = self._newton(system, beyond, slow_steps=_SLOW_STEPS_NEAR_A_PAIR)
        if simple is None:
            raise UnresolvedError
        return self._if_zero(system, simple)

    def _other_sign_nearby(self, system: System, point: Coordinates) -> Coordinates | None:
        """A point at which the one residual has the other sign, trying the nearest first."""
        (here,) = self._values(system.residuals, point)
        places = range(self.places // 2, 1, -1)
        for place, axis in itertools.product(places, system.axes[:_MOST_AXES_PROBED]):
            moved = list(point)
            moved[axis] += (abs(point[axis]) or 1) / TEN**place
            (there,) = self._values(system.residuals, tuple(moved))
            if there.low * here.low < 0:
                return tuple(moved)
        return None

    def _newton(
        self,
        system: System,
        point: Coordinates,
        multiplicity: int = 1,
        slow_steps: int = _SLOW_STEPS,
    ) -> Coordinates | None:
        """The limit of the steps x ← x - multiplicity·J⁺r, or None if too many of them are slow.

        J⁺r is solved for in doubles after scaling, so a step gains at most about 15 digits.
        """
        # A third more places than were asked for, so that the result passes `_if_zero` with room.
        tolerance = mpmath.mpf(10) ** -(self.places * 4 // 3)
        rows, last_size = len(system.residuals), None
        while slow_steps > 0:
            values = self._values([*system.residuals, *system.jacobian], point)
            # Any value of known sign will do for a step, even if it is not sharp.
            numbers = np.array([value.low if value.least else value.number for value in values])
            if not all(not n or abs(mpmath.mag(n)) < _MOST_BINARY_EXPONENT for n in numbers):
                return None
            jacobian = numbers[rows:].reshape(rows, -1)
            row_sizes = np.array([max(abs(row)) or mpmath.mpf(1) for row in jacobian])
            residuals = numbers[:rows] / row_sizes
            size = max(abs(residuals))
            if size < tolerance:
                return point
            step = np.linalg.lstsq(
                (jacobian / row_sizes[:, None]).astype(float), (residuals / size).astype(float)
            )[0]
            quantum = TEN ** (decade_of([exact(size)]) - _STEP_DIGITS)
            moved = list(point)
            for axis, component in zip(system.axes, step, strict=True):
                moved[axis] -= round(exact(size * multiplicity * component) / quantum) * quantum
            if last_size is not None and size > last_size / _FAST_GAIN:
                slow_steps -= 1
            point, last_size = tuple(moved), size
        return None
