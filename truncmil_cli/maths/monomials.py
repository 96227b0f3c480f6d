"""Expressions as sums of products of powers, in which whatever can cancel has cancelled.

A change of variable makes quotients such as x(N - x)/(x(N - x)) and e^2y/e^y. They are harmless on
paper, but 0/0 or ∞/∞ in doubles. `sympy.simplify` cannot be bounded, and knows nothing of our
functions. Every rewriting here holds inside a given box, and its work is counted.

An expression becomes a `Sum` of monomials, each a product of bases with rational exponents. A base
is a symbol, a call, or a compound: a sum that is not multiplied out, such as a denominator. Factors
cancel by the adding of exponents, and so equal factors are brought to one and the same base.
"""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

import sympy

from .boxes import Box, BoxBounds
from .calculus import TooLargeError
from .functions import apply, entry_of, power, reapply
from .trees import ONE, Expr, constant, fraction, name_of

Powers: TypeAlias = dict[Expr, Fraction]
"""Base → exponent."""
Sum: TypeAlias = dict[frozenset[tuple[Expr, Fraction]], Fraction]
"""Monomial → coefficient."""

_MOST_PRODUCTS = 20_000  # of two terms, for one expression
_MOST_EXPANDED = 4  # higher powers of a sum would lose digits if multiplied out
_MOST_DIVISIONS = 4 * _MOST_EXPANDED  # rounds of `_proper`, each of which moves a power by one
_FACTORED_DEGREE, _FACTORED_BASES = 8, 3  # SymPy's factoring cannot be bounded, so it gets no more
_HIGHEST_ROOT = 100  # an exact root is sought only below this order
_EXP = sympy.Function("exp")  # unlike `apply`, it leaves exp(1) unevaluated
_UNIT = Fraction(1)

# A fraction whose numerator and denominator both pass _ROUNDED is taken for a rounded double. It is
# replaced by one with a denominator up to _SHORT, if they differ by no more than _ROUNDING of it.
_ROUNDED, _SHORT, _ROUNDING = 10**13, 10**6, Fraction(1, 10**15)


def _is_rounded(value: Fraction) -> bool:
    """Is it so long that it has probably been through a double?"""
    return min(abs(value.numerator), value.denominator) > _ROUNDED


def _snapped(value: Fraction) -> Fraction:
    """The short fraction that a rounded one stands for. √2 is a double here, but √2·√2 is 2."""
    short = value.limit_denominator(_SHORT) if _is_rounded(value) else value
    return short if abs(short - value) <= _ROUNDING * abs(value) else value


def _single(coefficient: Fraction, powers: Powers) -> Sum:
    """The sum that has this one term."""
    monomial = frozenset((base, _snapped(q)) for base, q in powers.items() if q)
    return {monomial: _snapped(coefficient)} if coefficient else {}


def _added(sums: Iterable[Sum]) -> Sum:
    """The sum of the sums. Terms that cancel but for rounding are dropped."""
    total: Sum = defaultdict(Fraction)
    for each in sums:
        for monomial, coefficient in each.items():
            total[monomial] += coefficient
            if _is_rounded(coefficient) and abs(total[monomial]) < _ROUNDING * abs(coefficient):
                del total[monomial]
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def _merged(*parts: Iterable[tuple[Expr, Fraction]]) -> Powers:
    """The product of monomials."""
    powers: Powers = defaultdict(Fraction)
    for part in parts:
        for base, exponent in part:
            powers[base] += exponent
    return {base: exponent for base, exponent in powers.items() if exponent}


def _number_power(value: Fraction, exponent: Fraction) -> Fraction:
    """value^exponent, which is exact if the root is, as 8^(2/3) is."""
    if value > 0 and exponent.denominator < _HIGHEST_ROOT:
        roots = [sympy.integer_nthroot(n, exponent.denominator) for n in value.as_integer_ratio()]
        if all(exact for _, exact in roots):
            value, exponent = Fraction(*(int(r) for r, _ in roots)), Fraction(exponent.numerator)
    return fraction(power(constant(value), constant(exponent)))


def _is_expanded(exponent: Fraction) -> bool:
    """Is a sum with this exponent multiplied out?"""
    return exponent.denominator == 1 and 0 < exponent <= _MOST_EXPANDED


@functools.lru_cache(maxsize=2**10)
def _text(base: Expr) -> str:
    """By which bases are put in order. A long one is slow to print, and stands in many terms."""
    return str(base)


class Simplifier:
    """Simplifies expressions inside a box. It raises TooLargeError rather than work for long."""

    def __init__(self, box: Box) -> None:
        self.bounds = BoxBounds(box)
        self._known: dict[Expr, Sum] = {}
        self._compound: dict[Expr, Sum] = {}
        """The bases that are sums themselves."""
        self._products = 0

    def __call__(self, expr: Expr) -> Expr:
        """An equal expression, in which common factors have cancelled."""
        self._products = 0
        return self._written(self._proper(self._sum(expr)))

    def factors(self, expr: Expr) -> tuple[Fraction, Powers]:
        """The expression as one product: its coefficient, and its bases with their exponents.

        A base of known sign is positive, and exp(a·x) is exp(x)^a.
        """
        return self._factored(self._sum(expr))

    def _sum(self, expr: Expr) -> Sum:
        """The expression as a sum of monomials. `_written` is the way back."""
        if expr not in self._known:
            if expr.is_Rational:
                found = _single(fraction(expr), {})
            elif expr.is_Add:
                found = _added(map(self._sum, expr.args))
            elif expr.is_Mul or expr.is_Pow:
                found = self._product(sympy.Mul.make_args(expr))
            elif expr.args:
                found = self._function(expr)
            else:
                found = _single(_UNIT, {expr: _UNIT})
            self._known[expr] = found
        return self._known[expr]

    def _product(self, factors: Iterable[Expr]) -> Sum:
        """The product, multiplied out. A sum is factored first only if something then cancels."""
        parts = [
            self._power(self._sum(f.base), fraction(f.exp)) if f.is_Pow else self._sum(f)
            for f in factors
        ]
        if any(base in self._compound for part in parts for m in part for base, _ in m):
            factored = list(map(self._factored, parts))
            bases = [(b, q) for _, powers in factored for b, q in powers.items()]
            counts = Counter(b for b, _ in bases if b in self._compound)
            shared = {b for b, q in bases if counts[b] > 1 and not _is_expanded(q)}
            parts = [
                _single(*each) if shared & each[1].keys() else part
                for part, each in zip(parts, factored, strict=True)
            ]
        return self._expanded(functools.reduce(self._times, sorted(parts, key=len)))

    def _times(self, left: Sum, right: Sum) -> Sum:
        """The product of two sums, term by term."""
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise TooLargeError
        return _added(
            _single(a * b, _merged(m, n)) for m, a in left.items() for n, b in right.items()
        )

    def _expanded(self, terms: Sum) -> Sum:
        """The sum with each small whole power of a compound base multiplied out."""
        parts = []
        for monomial, coefficient in terms.items():
            sums = {b: q for b, q in monomial if b in self._compound and _is_expanded(q)}
            part = _single(coefficient, {b: q for b, q in monomial if b not in sums})
            for base, exponent in sums.items():
                part = functools.reduce(self._times, [self._compound[base]] * int(exponent), part)
            parts.append(self._expanded(part) if sums else part)
        return _added(parts)

    def _proper(self, terms: Sum) -> Sum:
        """The sum with its quotients of exponentials made bounded, by long division.

        e^2y/(1 + e^y) becomes e^y - e^y/(1 + e^y), so terms that cancel far out do so exactly.
        """
        for _ in range(_MOST_DIVISIONS):
            before = terms
            terms = self._expanded(_added(self._divided(dict(m), c) for m, c in terms.items()))
            if terms == before:
                break
        return terms

    def _divided(self, powers: Powers, coefficient: Fraction) -> Sum:
        """One step of long division for a term E^k/(1 + E)^n that is unbounded as E → 0 or ∞."""
        term = _single(coefficient, powers)
        for base, exponent in powers.items():
            is_denominator = exponent.denominator == 1 and exponent <= 0
            if not is_denominator or not (found := self._one_plus_exponential(base)):
                continue
            growth, rate = found  # E is growth^rate
            k, n = powers.get(growth, 0) / rate, -exponent
            if k > n:  # multiply by 1 = (1 + E)/E - 1/E
                one = _single(_UNIT, {base: _UNIT, growth: -rate}) | _single(
                    -_UNIT, {growth: -rate}
                )
                return self._times(term, one)
            if k < 0:  # multiply by 1 = (1 + E) - E
                one = _single(_UNIT, {base: _UNIT}) | _single(-_UNIT, {growth: rate})
                return self._times(term, one)
        return term

    def _one_plus_exponential(self, base: Expr) -> tuple[Expr, Fraction] | None:
        """exp(y) and r, if the base is 1 + exp(y)^r."""
        terms = self._compound.get(base, {})
        if list(terms.values()) != [1, 1]:
            return None
        shorter, longer = sorted(terms, key=len)
        if shorter or len(longer) != 1:
            return None
        [(growth, rate)] = longer
        return (growth, rate) if name_of(growth) == "exp" else None

    def _base(self, terms: Sum) -> Expr:
        """The sum as one base, whose terms are remembered if it is compound."""
        base = self._written(terms)
        if len(terms) > 1 or base.is_Mul or base.is_Pow:
            self._compound[base] = terms
        return base

    def _power(self, terms: Sum, exponent: Fraction) -> Sum:
        """The sum to a power. A root is shared only among factors that are known to be positive."""
        if _is_expanded(exponent):
            return functools.reduce(self._times, [terms] * int(exponent))
        coefficient, powers = self._factored(terms)
        if exponent.denominator > 1:
            signed = {b: q for b, q in powers.items() if not self._is_positive(b, q)}
            if signed or coefficient < 0:
                rest = self._expanded(_single(_UNIT if coefficient > 0 else -_UNIT, signed))
                kept = ((b, q) for b, q in powers.items() if b not in signed)
                coefficient, powers = abs(coefficient), _merged(kept, [(self._base(rest), _UNIT)])
        raised = {base: q * exponent for base, q in powers.items()}
        return _single(_number_power(coefficient, exponent), raised)

    def _is_positive(self, base: Expr, exponent: Fraction) -> bool:
        """Is the base never negative? Under a root it cannot be, where it is defined."""
        return exponent.denominator > 1 or self.bounds.sign(base) > 0

    def _factored(self, terms: Sum) -> tuple[Fraction, Powers]:
        """The sum as one product: what its terms share, times the factors of the rest."""
        if len(terms) < 2:
            return next(((c, dict(m)) for m, c in terms.items()), (Fraction(0), {}))
        monomials = list(map(dict, terms))
        bases = {base for monomial in monomials for base in monomial}
        common = {b: q for b in bases if (q := min(m.get(b, Fraction(0)) for m in monomials))}
        if common:
            rest = self._times(terms, _single(_UNIT, {b: -q for b, q in common.items()}))
            coefficient, powers = self._factored(self._expanded(rest))
            return coefficient, _merged(common.items(), powers.items())
        coefficient, parts = self._irreducible(terms, sorted(bases, key=sympy.default_sort_key))
        found = []
        for part, count in parts:
            scale, powers = self._oriented(part)
            coefficient *= scale**count
            found.append([(base, q * count) for base, q in powers.items()])
        return coefficient, _merged(*found)

    def _irreducible(self, terms: Sum, bases: list[Expr]) -> tuple[Fraction, list[tuple[Sum, int]]]:
        """A number, and the factors of the sum as a polynomial in its bases, with their counts.

        A sum that is linear, too large, or the subject of an identity is its own one factor.
        """
        rows = [[dict(monomial).get(base, Fraction(0)) for base in bases] for monomial in terms]
        # Each base^(1/unit) is a variable of the polynomial, so that all its exponents are whole.
        units = [
            Fraction(
                math.lcm(*(q.denominator for q in column)),
                math.gcd(*(q.numerator for q in column)) if name_of(base) == "exp" else 1,
            )
            for base, *column in zip(bases, *rows, strict=True)
        ]
        whole = [tuple(int(q * n) for q, n in zip(row, units, strict=True)) for row in rows]
        small = len(bases) <= _FACTORED_BASES and 1 < max(map(sum, whole)) <= _FACTORED_DEGREE
        if not small or self._identity(terms):
            return _UNIT, [(terms, 1)]
        ring = sympy.ring(sympy.symbols(f"v:{len(bases)}"), sympy.QQ)[0]
        polynomial = ring(dict(zip(whole, map(constant, terms.values()), strict=True)))
        leading, parts = polynomial.factor_list()

        def term(row: tuple[int, ...], coefficient: Expr) -> Sum:
            return _single(
                fraction(sympy.QQ.to_sympy(coefficient)),
                {base: k / n for base, k, n in zip(bases, row, units, strict=True)},
            )

        sums = [(_added(term(*each) for each in part.items()), count) for part, count in parts]
        return fraction(sympy.QQ.to_sympy(leading)), sums

    def _identity(self, terms: Sum) -> tuple[Fraction, Powers] | None:
        """A sum such as 3 - 3 sin² x as a product, 3 cos² x, by the function's own identity."""
        level = terms.get(frozenset())
        if not level or len(terms) != 2:
            return None
        [monomial] = filter(None, terms)
        if len(monomial) != 1:
            return None
        [(base, exponent)] = monomial
        identity = entry_of(base).pythagoras
        if identity and exponent == 2 and _snapped(terms[monomial] / level) == identity.sign:
            return level, {apply(identity.partner, *base.args): Fraction(identity.exponent)}
        return None

    def _oriented(self, terms: Sum) -> tuple[Fraction, Powers]:
        """The sum as a number times a base, which is the same for every multiple of the sum.

        If the sum has a known sign, the base is the positive one.
        """
        if found := self._identity(terms):
            return found
        scale = terms[min(terms, key=lambda m: sympy.default_sort_key(self._term(dict(m))))]
        terms = {monomial: _snapped(c / scale) for monomial, c in terms.items()}
        if self.bounds.sign(self._written(terms)) < 0:
            scale, terms = -scale, {monomial: -c for monomial, c in terms.items()}
        return scale, {self._base(terms): _UNIT}

    def _function(self, expr: Expr) -> Sum:
        """A call, with its arguments simplified, and undone or decided where the box allows."""
        name, inner = name_of(expr), self._sum(expr.args[0])
        if name == "power" and expr.args[0].is_Rational and expr.args[0] > 0:
            return self._sum(_EXP(apply("log", expr.args[0]) * expr.args[1]))
        if name == "exp":
            parts = (self._exponential(dict(m), c) for m, c in inner.items())
            return self._expanded(functools.reduce(self._times, parts, _single(_UNIT, {})))
        if name == "log" and (found := self._logarithm(inner)) is not None:
            return found
        arguments = [self._written(self._sum(argument)) for argument in expr.args]
        if name == "absolute" and (sign := self.bounds.sign(arguments[0])):
            return self._times(inner, _single(Fraction(sign), {}))
        if name in ("maximum", "minimum") and (
            sign := self.bounds.sign(arguments[0] - arguments[1])
        ):
            larger, smaller = expr.args if sign > 0 else reversed(expr.args)
            return self._sum(larger if name == "maximum" else smaller)
        function = entry_of(expr)
        if function.cancels_inverse and name_of(arguments[0]) == function.inverse:
            return self._sum(arguments[0].args[0])
        whole = reapply(expr, *arguments)
        return self._sum(whole) if whole.is_Rational else _single(_UNIT, {whole: _UNIT})

    def _exponential(self, powers: Powers, multiple: Fraction) -> Sum:
        """exp(multiple·monomial), as a power of exp(monomial), or of u if the monomial is log u."""
        inner = self._term(powers)
        if name_of(inner) == "log":
            return self._power(self._sum(inner.args[0]), multiple)
        return _single(_UNIT, {_EXP(inner): multiple})

    def _logarithm(self, inner: Sum) -> Sum | None:
        """log(a·e^y) as log a + y, or None if there is no exponential to undo.

        No other logarithm is split, since log a - log b can lose digits.
        """
        coefficient, powers = self._factored(inner)
        undone = {base: q for base, q in powers.items() if name_of(base) == "exp"}
        if not undone:
            return None
        rest = self._written(_single(coefficient, {b: powers[b] for b in powers.keys() - undone}))
        logarithm = apply("log", rest)
        parts = [self._sum(constant(q) * base.args[0]) for base, q in undone.items()]
        parts.append(
            self._sum(logarithm) if rest.is_Rational else _single(_UNIT, {logarithm: _UNIT})
        )
        return _added(parts)

    def _written(self, terms: Sum) -> Expr:
        """The sum as an expression."""
        return sympy.Add(*(constant(c) * self._term(dict(m)) for m, c in terms.items()))

    def _term(self, powers: Powers) -> Expr:
        """A monomial as an expression that does not overflow needlessly.

        Its exponentials are merged into one, or moved inside a sum that could overflow with them:
        e^y/(1 + e^y) is written 1/(1 + e^-y).
        """
        growth = {base: q for base, q in powers.items() if name_of(base) == "exp"}
        factors = []
        for base in [b for b in powers if name_of(b) == "sinh"]:  # sinh/cosh can be ∞/∞ too
            cosh, q = apply("cosh", *base.args), powers[base]
            if q * powers.get(cosh, 0) < 0:
                tanh = apply("tanh", *base.args)
                powers = _merged(powers.items(), [(base, -q), (cosh, q), (tanh, q)])
        for base in sorted(powers.keys() - growth, key=lambda b: (powers[b], _text(b))):
            terms, exponent = self._compound.get(base, {}), powers[base]
            inside = {b for monomial in terms for b, _ in monomial}
            taken = [b for b in growth if b in inside and growth[b] * exponent < 0]
            if moved := {b: growth.pop(b) / exponent for b in taken}:
                base = self._written(self._times(terms, _single(_UNIT, moved)))
            factors.append(base ** constant(exponent))
        rate = sympy.Add(*(constant(q) * base.args[0] for base, q in growth.items()))
        return sympy.Mul(*factors, apply("exp", rate) if growth else ONE)
