"""Expressions as series in a small h > 0, with any real exponents, on many samples at once.

This is how a scheme's order is found: its step is expanded in h, and compared term by term with the
solution's. A coefficient is an array with a value for each sample of the noise. It is computed in
doubles, so it carries the size of its rounding error, and a term that cancels is seen to be 0.
A branch, as in max(a, b), is decided for each sample in the limit h → 0.
"""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .calculus import Differentiator
from .evaluate import evaluate
from .functions import FUNCTIONS, apply, entry_of, kinks
from .trees import RADIUS, Expr, as_float, name_of

UNIT = 720_720 * 10**4
"""Exponents are whole multiples of 1/UNIT, so that 1/3 + 2/3 meets 1. It is divisible by every
number up to 16, and keeps four decimals exact."""

_ROUNDING = 1e-12  # of a coefficient's size: room for thousands of operations in doubles
_MOST_TERMS = 16  # in a series. The rest go into its remainder
_MOST_POWERS = 10  # of the small part of an argument, in a Taylor or a binomial series
_MULTIPLIED_POWERS = range(5)  # these are plain products
_POWER_WORK = 5  # for a coefficient of a Taylor series, in products of two terms
_RARE = 0.05  # a branch that a smaller share of the samples takes is not well tested


class NoSeriesError(ArithmeticError):
    """The expression has no such series here, or finding it costs too much."""


@dataclass(frozen=True, slots=True)
class Rough:
    """A number or an array, with the size to which its rounding error is proportional.

    Sizes add where values cancel: 1 - 1 has the value 0 and the size 2.
    """

    value: Any
    size: Any

    @staticmethod
    def of(value: Any) -> "Rough":
        """A value in which nothing has cancelled yet."""
        return Rough(value, abs(value))

    def __add__(self, other: "Rough") -> "Rough":
        return Rough(self.value + other.value, self.size + other.size)

    def __sub__(self, other: "Rough") -> "Rough":
        return Rough(self.value - other.value, self.size + other.size)

    def __mul__(self, other: "Rough") -> "Rough":
        size = abs(self.value) * other.size + self.size * abs(other.value)
        return Rough(self.value * other.value, size)

    def times(self, factor: Any) -> "Rough":
        """The product with an exact factor."""
        return Rough(self.value * factor, self.size * abs(factor))

    @property
    def rounding(self) -> Any:
        """The most that rounding is taken to have moved the value."""
        return _ROUNDING * self.size

    @property
    def nonzero(self) -> Any:
        """For each sample, whether the value is more than rounding. NaN counts."""
        return np.logical_not(abs(self.value) <= self.rounding)

    @property
    def varies(self) -> bool:
        """Do the samples differ by more than rounding?"""
        return bool(np.ndim(self.value) and np.ptp(self.value) > np.max(self.rounding))


NOTHING = Rough(0.0, 0.0)


@dataclass(frozen=True, slots=True)
class PowerSeries:
    """Σ terms[e]·h^(e/UNIT) + O(h^(known/UNIT)). It is exact if `known` is infinite."""

    terms: Mapping[int, Rough]
    known: float = math.inf

    @staticmethod
    def of(value: Any, exponent: int = 0) -> "PowerSeries":
        """value·h^exponent"""
        return PowerSeries({exponent * UNIT: Rough.of(value)})

    def __getitem__(self, exponent: int) -> Rough:
        return self.terms.get(exponent, NOTHING)

    def __neg__(self) -> "PowerSeries":
        return PowerSeries({e: term.times(-1.0) for e, term in self.terms.items()}, self.known)

    @property
    def lead(self) -> float:
        """The first exponent whose term is more than rounding, or else `known`."""
        return next((e for e in sorted(self.terms) if self[e].nonzero.any()), self.known)

    @property
    def is_number(self) -> bool:
        """Is it the same for every h and every sample?"""
        return set(self.terms) <= {0} and self.known == math.inf and np.ndim(self[0].value) == 0


class Expander:
    """Arithmetic on series, which keeps the powers below h^cap, within an allowance of work.

    The `series` of an entry in the table of functions is written with the public methods.
    """

    def __init__(self, cap: int, allowance: int) -> None:
        self.cap, self.allowance = cap * UNIT, allowance
        self.rare = False
        """Whether a branch depends on the sample, and few samples or none took one side."""

    def spend(self, work: int) -> None:
        """Count so many products of two terms against the allowance."""
        self.allowance -= work
        if self.allowance < 0:
            raise NoSeriesError("the equation is too large to expand")

    def __call__(self, expr: Expr, known: dict[Expr, PowerSeries]) -> PowerSeries:
        """The expression's series. `known` holds the symbols', and gains every part's."""
        if expr not in known:
            known[expr] = self._expand(expr, known)
        return known[expr]

    def _expand(self, expr: Expr, known: dict[Expr, PowerSeries]) -> PowerSeries:
        if expr.is_Rational:
            return PowerSeries.of(np.float64(as_float(expr))) if expr else PowerSeries({})
        if expr.is_Symbol:
            raise NoSeriesError("the step uses a value that has no expansion")
        if name_of(expr) == "choose":
            condition, yes, no = expr.args
            taken = self.signs(self(condition, known)) > 0
            if taken.all() or not taken.any():  # the other branch need not be defined
                return self(yes if taken.all() else no, known)
            return self.where(taken, self(yes, known), self(no, known))
        parts = [self(argument, known) for argument in expr.args]
        if expr.is_Add:
            return self.add(*parts)
        if expr.is_Mul:
            return functools.reduce(self.multiply, parts)
        if expr.is_Pow:
            return self.call("power", *parts)
        if rule := entry_of(expr).series:
            found: PowerSeries = rule(self, *parts)
            return found
        return self.call(name_of(expr), *parts)

    def call(self, name: str, *arguments: PowerSeries) -> PowerSeries:
        """A function of series: by its entry's own rule, or else by Taylor's formula."""
        function = FUNCTIONS.get(name)
        if function and function.series:
            found: PowerSeries = function.series(self, *arguments)
            return found
        if function and len(arguments) == 1:
            return self._taylor(name, arguments[0])
        raise NoSeriesError("the step uses a function that has no expansion")

    @staticmethod
    def constant(value: Any) -> PowerSeries:
        """The series of a value that does not depend on h."""
        return PowerSeries.of(value)

    @staticmethod
    def limit(x: PowerSeries) -> Any:
        """Each sample's value as h → 0, which must be finite."""
        if x.lead < 0 or x.known <= 0:
            raise NoSeriesError("the argument of a function grows without bound as Δ shrinks")
        return x[0].value

    def _kept(self, terms: dict[int, Rough], known: float) -> PowerSeries:
        """The series with the terms that are too high, or too many, moved into its remainder."""
        exponents = sorted(e for e in terms if e < known)
        kept = [e for e in exponents if e < self.cap][:_MOST_TERMS]
        return PowerSeries({e: terms[e] for e in kept}, min([known, *exponents[len(kept) :]]))

    def add(self, *parts: PowerSeries) -> PowerSeries:
        """The sum, which is known as far as all its parts are."""
        terms: dict[int, Rough] = {}
        for part in parts:
            self.spend(1 + len(part.terms) // 2)
            for e, term in part.terms.items():
                terms[e] = terms[e] + term if e in terms else term
        return self._kept(terms, min((part.known for part in parts), default=math.inf))

    def multiply(self, a: PowerSeries, b: PowerSeries) -> PowerSeries:
        """The product, whose remainder is each one's times the other's first term."""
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

    def signs(self, x: PowerSeries, *, note_rare: bool = True) -> Any:
        """Each sample's sign as h → 0, which is that of its first term that is not 0."""
        signs = np.zeros(())
        for e in sorted(x.terms):
            signs = np.where((signs == 0) & x[e].nonzero, np.sign(x[e].value), signs)
            if note_rare and x[e].varies:
                self.rare |= not _RARE < np.mean(signs > 0) < 1 - _RARE
            if signs.all():
                break
        if np.isnan(signs).any() or (x.known < math.inf and not signs.all()):
            raise NoSeriesError("a condition in the step cannot be decided")
        return signs

    def exceeds(self, a: PowerSeries, b: PowerSeries) -> Any:
        """For each sample, whether a > b as h → 0."""
        return self.signs(self.add(a, -b)) > 0

    def where(self, mask: Any, a: PowerSeries, b: PowerSeries) -> PowerSeries:
        """`a` for the samples in the mask, and `b` for the others."""
        if mask.all() or not mask.any():
            return a if mask.all() else b
        terms = {
            e: Rough(np.where(mask, a[e].value, b[e].value), np.where(mask, a[e].size, b[e].size))
            for e in {*a.terms, *b.terms}
        }
        return self._kept(terms, min(a.known, b.known))

    def power(self, x: PowerSeries, p: float) -> PowerSeries:
        """x^p: by the binomial series if every sample has the same leading power of h."""
        if p in _MULTIPLIED_POWERS:
            return functools.reduce(self.multiply, [x] * int(p) or [PowerSeries.of(1.0)])
        lead = x.lead
        if lead == math.inf and p > 0:
            return PowerSeries({})
        if lead != x.known and math.isfinite(p) and x[int(lead)].nonzero.all():
            return self._binomial(x, int(lead), p)
        if p > 0 and p.is_integer():
            half = self.power(x, p // 2)
            return self.multiply(self.multiply(half, half), self.power(x, p % 2))
        raise NoSeriesError("the step takes a root of 0, or divides by it")

    def _binomial(self, x: PowerSeries, lead: int, p: float) -> PowerSeries:
        """(a h^e)^p·Σ C(p, n) r^n, where x = a h^e (1 + r)."""
        first = x[lead]
        cancellation = first.size / abs(first.value)
        inverse = Rough(1 / first.value, abs(1 / first.value) * cancellation)
        rest = {e - lead: term * inverse for e, term in x.terms.items() if e > lead}
        binomials = np.cumprod([1.0, *((p - n) / (n + 1) for n in range(_MOST_POWERS))])
        total = self._composed(map(Rough.of, binomials), PowerSeries(rest, x.known - lead))
        head = np.power(first.value, p)
        scale = Rough(head, abs(head) * (1 + abs(p) * cancellation))
        return self.multiply(PowerSeries({round(lead * p): scale}), total)

    def _taylor(self, name: str, x: PowerSeries) -> PowerSeries:
        """Σ f⁽ⁿ⁾(a)/n!·(x - a)^n, where a is the limit of x. It must not lie at a kink."""
        if x.lead < 0 or x.known <= 0:
            raise NoSeriesError(f"the argument of {name} grows without bound as Δ shrinks")
        limit = x[0]
        for kink in kinks(apply(name, RADIUS)):
            if not self(kink, {RADIUS: PowerSeries({0: limit})})[0].nonzero.all():
                raise NoSeriesError("a condition in the step cannot be decided")
            self.rare |= limit.varies  # the samples may have missed a branch

        def coefficient(n: int) -> Rough:
            value, slope = evaluate(
                [_derivative(name, n), _derivative(name, n + 1)], {RADIUS: limit.value}
            )
            return Rough(value, abs(value) + abs(slope) * limit.size).times(1 / math.factorial(n))

        rest = PowerSeries({e: term for e, term in x.terms.items() if e > 0}, x.known)
        return self._composed(map(coefficient, range(_MOST_POWERS)), rest)

    def _composed(self, coefficients: Iterable[Rough], rest: PowerSeries) -> PowerSeries:
        """Σ coefficients[n]·rest^n, where the rest tends to 0."""
        parts, power = [], PowerSeries.of(1.0)
        for coefficient in coefficients:
            self.spend(_POWER_WORK)
            parts.append(self.multiply(PowerSeries({0: coefficient}), power))
            power = self.multiply(power, rest)
            if not power.terms:
                break
        remainder = PowerSeries({}, min(power.terms, default=power.known))
        return self.add(*parts, remainder)


_DIFFERENTIATOR = Differentiator()


@functools.cache
def _derivative(name: str, n: int) -> Expr:
    """The function's nth derivative, with RADIUS for its argument."""
    return _DIFFERENTIATOR(_derivative(name, n - 1), RADIUS).expand() if n else apply(name, RADIUS)
