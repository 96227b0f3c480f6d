"""Expressions as series in a small h, with any real exponents, on many samples at once."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .algebra import RADIUS, Expr, apply, as_float, name_of
from .calculus import Differentiator
from .evaluate import evaluate

UNIT = 720_720 * 10**4
"""Exponents are whole multiples of 1/UNIT, so that 1/3 + 2/3 meets 1."""
_ROUNDING = 1e-12
_MOST_TERMS = 16
_MOST_POWERS = 10
_RARE = 0.05


class NoSeriesError(ArithmeticError):
    """The expression has no such series here, or finding it costs too much."""


@dataclass(frozen=True, slots=True)
class Rough:
    """A number or an array, with the size to which its rounding error is proportional."""

    value: Any
    size: Any

    @staticmethod
    def of(value: Any) -> "Rough":
        return Rough(value, abs(value))

    def __add__(self, other: "Rough") -> "Rough":
        return Rough(self.value + other.value, self.size + other.size)

    def __sub__(self, other: "Rough") -> "Rough":
        return Rough(self.value - other.value, self.size + other.size)

    def __mul__(self, other: "Rough") -> "Rough":
        size = abs(self.value) * other.size + self.size * abs(other.value)
        return Rough(self.value * other.value, size)

    def times(self, factor: Any) -> "Rough":
        return Rough(self.value * factor, self.size * abs(factor))

    @property
    def rounding(self) -> Any:
        return _ROUNDING * self.size

    @property
    def nonzero(self) -> Any:
        """For each sample. NaN counts."""
        return np.logical_not(abs(self.value) <= self.rounding)


NOTHING = Rough(0.0, 0.0)


@dataclass(frozen=True, slots=True)
class PowerSeries:
    """Σ terms[e]·h^(e/UNIT) + O(h^(known/UNIT))"""

    terms: Mapping[int, Rough]
    known: float = math.inf

    @staticmethod
    def of(value: Any, exponent: int = 0) -> "PowerSeries":
        return PowerSeries({exponent * UNIT: Rough.of(value)})

    def __getitem__(self, exponent: int) -> Rough:
        return self.terms.get(exponent, NOTHING)

    def __neg__(self) -> "PowerSeries":
        return PowerSeries({e: term.times(-1.0) for e, term in self.terms.items()}, self.known)

    @property
    def lead(self) -> float:
        """The first exponent whose term is more than rounding."""
        return next((e for e in sorted(self.terms) if self[e].nonzero.any()), self.known)


class Expander:
    """Keeps the exponents below `cap`, within an allowance of work."""

    def __init__(self, cap: int, allowance: int) -> None:
        self.cap, self.allowance = cap * UNIT, allowance
        self.rare = False
        """Whether a branch depends on the sample, and few samples or none took one side."""

    def spend(self, work: int) -> None:
        self.allowance -= work
        if self.allowance < 0:
            raise NoSeriesError("the equation is too large to expand")

    def __call__(self, expr: Expr, known: dict[Expr, PowerSeries]) -> PowerSeries:
        """`known` holds the symbols, and gains every subexpression."""
        if expr not in known:
            known[expr] = self._expand(expr, known)
        return known[expr]

    def _expand(self, expr: Expr, known: dict[Expr, PowerSeries]) -> PowerSeries:
        if expr.is_Rational:
            return PowerSeries.of(np.float64(as_float(expr))) if expr else PowerSeries({})
        if expr.is_Symbol:
            raise NoSeriesError("the step uses a value that has no expansion")
        name = name_of(expr)
        if name == "choose":
            taken = self._signs(self(expr.args[0], known)) > 0
            if taken.all() or not taken.any():  # the other branch need not be defined
                return self(expr.args[1 if taken.all() else 2], known)
            return self._where(taken, *(self(branch, known) for branch in expr.args[1:]))
        parts = [self(argument, known) for argument in expr.args]
        if expr.is_Add:
            return self.add(*parts)
        if expr.is_Mul:
            return functools.reduce(self.multiply, parts)
        return self._function("power" if expr.is_Pow else name, *parts)

    def _function(self, name: str, x: PowerSeries, y: PowerSeries | None = None) -> PowerSeries:
        if y is None:
            if name == "sign":
                return PowerSeries.of(self._signs(x))
            if name == "absolute":
                return self._where(self._signs(x, jumps=False) >= 0, x, -x)
            return x if name == "finite" else self._smooth(name, x)
        if name == "power":
            if set(y.terms) <= {0} and y.known == math.inf and np.ndim(y[0].value) == 0:
                return self._power(x, float(y[0].value))
            return self._smooth("exp", self.multiply(y, self._smooth("log", x)))
        if name in ("maximum", "minimum"):
            return self._where((self._signs(self.add(x, -y)) > 0) == (name == "maximum"), x, y)
        if name == "clamp":
            return self._function("minimum", self._function("maximum", x, -y), y)
        if name == "shrink":
            outside, one = self._signs(self.add(x, -self.multiply(y, y))) > 0, PowerSeries.of(1.0)
            shrunk = self.multiply(y, self._power(x, -0.5)) if outside.any() else one
            return self._where(outside, shrunk, one)
        raise NoSeriesError("the step uses a function that has no expansion")

    def _kept(self, terms: dict[int, Rough], known: float) -> PowerSeries:
        exponents = sorted(e for e in terms if e < known)
        kept = [e for e in exponents if e < self.cap][:_MOST_TERMS]
        return PowerSeries({e: terms[e] for e in kept}, min([known, *exponents[len(kept) :]]))

    def add(self, *parts: PowerSeries) -> PowerSeries:
        terms: dict[int, Rough] = {}
        for part in parts:
            self.spend(1 + len(part.terms) // 2)
            for e, term in part.terms.items():
                terms[e] = terms[e] + term if e in terms else term
        return self._kept(terms, min((part.known for part in parts), default=math.inf))

    def multiply(self, a: PowerSeries, b: PowerSeries) -> PowerSeries:
        known = min(
            a.known + min(b.terms, default=b.known), b.known + min(a.terms, default=a.known)
        )
        terms: dict[int, Rough] = {}
        for i, left in a.terms.items():
            for j, right in b.terms.items():
                if (e := i + j) >= self.cap:
                    known = min(known, e)
                elif e < known:
                    self.spend(1)
                    terms[e] = terms[e] + left * right if e in terms else left * right
        return self._kept(terms, known)

    def _signs(self, x: PowerSeries, *, jumps: bool = True) -> Any:
        """Of each sample, as h tends to 0."""
        signs = np.zeros(())
        for e in sorted(x.terms):
            signs = np.where((signs == 0) & x[e].nonzero, np.sign(x[e].value), signs)
            if jumps and np.ndim(x[e].value) and np.ptp(x[e].value) > np.max(x[e].rounding):
                self.rare |= not _RARE < np.mean(signs > 0) < 1 - _RARE
            if signs.all():
                break
        if np.isnan(signs).any() or (x.known < math.inf and not signs.all()):
            raise NoSeriesError("a condition in the step cannot be decided")
        return signs

    def _where(self, mask: Any, a: PowerSeries, b: PowerSeries) -> PowerSeries:
        if mask.all() or not mask.any():
            return a if mask.all() else b
        terms = {
            e: Rough(np.where(mask, a[e].value, b[e].value), np.where(mask, a[e].size, b[e].size))
            for e in {*a.terms, *b.terms}
        }
        return self._kept(terms, min(a.known, b.known))

    def _power(self, x: PowerSeries, p: float) -> PowerSeries:
        if p in range(5):
            return functools.reduce(self.multiply, [x] * int(p) or [PowerSeries.of(1.0)])
        lead = x.lead
        if lead == math.inf and p > 0:
            return PowerSeries({})
        if lead == x.known or not math.isfinite(p) or not x[int(lead)].nonzero.all():
            if p > 0 and p.is_integer():
                half = self._power(x, p // 2)
                return self.multiply(self.multiply(half, half), self._power(x, p % 2))
            raise NoSeriesError("the step takes a root of 0, or divides by it")
        first = x[int(lead)]
        spread = first.size / abs(first.value)
        inverse, head = Rough.of(1 / first.value), Rough.of(np.power(first.value, p))
        inverse = Rough(inverse.value, inverse.size * spread)
        rest = {e - int(lead): term * inverse for e, term in x.terms.items() if e > lead}
        binomials = np.cumprod([1.0, *((p - n) / (n + 1) for n in range(_MOST_POWERS))])
        total = self._composed(map(Rough.of, binomials), PowerSeries(rest, x.known - lead))
        scale = Rough(head.value, head.size * (1 + abs(p) * spread))
        return self.multiply(PowerSeries({round(lead * p): scale}), total)

    def _smooth(self, name: str, x: PowerSeries) -> PowerSeries:
        if x.lead < 0 or x.known <= 0:
            raise NoSeriesError(f"the argument of {name} grows without bound as Δ shrinks")

        def coefficient(n: int) -> Rough:
            value, slope = evaluate(
                [_derivative(name, n), _derivative(name, n + 1)], {RADIUS: x[0].value}
            )
            return Rough(value, abs(value) + abs(slope) * x[0].size).times(1 / math.factorial(n))

        rest = PowerSeries({e: term for e, term in x.terms.items() if e > 0}, x.known)
        return self._composed(map(coefficient, range(_MOST_POWERS)), rest)

    def _composed(self, coefficients: Iterable[Rough], rest: PowerSeries) -> PowerSeries:
        """Σ coefficients[n]·rest^n, where the rest tends to 0."""
        parts, power = [], PowerSeries.of(1.0)
        for coefficient in coefficients:
            self.spend(5)
            parts.append(self.multiply(PowerSeries({0: coefficient}), power))
            power = self.multiply(power, rest)
            if not power.terms:
                break
        return self.add(*parts, PowerSeries({}, min(power.terms, default=power.known)))


_DIFFERENTIATOR = Differentiator()


@functools.cache
def _derivative(name: str, n: int) -> Expr:
    return _DIFFERENTIATOR(_derivative(name, n - 1), RADIUS).expand() if n else apply(name, RADIUS)
