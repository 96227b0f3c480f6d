"""Assumption 2.2: ⟨x - y, f(x) - f(y)⟩ + (2p - 1)·Σ|g_j(x) - g_j(y)|² ≤ K·|x - y|².

For smooth coefficients it holds exactly when the largest eigenvalue of

    (f′ + f′ᵀ)/2 + (2p - 1)·Σ g_j′ᵀ g_j′

is bounded above: let y tend to x for one direction, and use Jensen's inequality along the segment
from y to x for the other. A scalar polynomial equation is decided exactly. The weight is 2p - 1.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import mpmath
import sympy

from ..maths.algebra import ZERO, Expr, as_float
from ..maths.polynomials import Polynomial, degree, expand
from ..maths.precise import Real, Value, exact
from ..maths.symbols import symbols
from ..model.interior import domain_of
from ..model.sde import Sde
from .points import TEN, Point, decades, number_text, rounded, state_text, values_at
from .regularity import UNSETTLED, derivatives, entries, unbroken
from .search import Bundle, Search, grows, telling
from .spectra import Pencil, Spectra
from .verdicts import Condition

_ID = "monotonicity"
_LARGEST_WEIGHT = 1e6
_MOST_SQUARED = 200  # terms of a polynomial


def monotonicity(search: Search) -> tuple[Condition, float | None]:
    """The verdict, and the supremum of p; None if it fails even without the noise."""
    sde = search.sde
    named = entries(sde)
    laws = map(sde.bounds.law, derivatives(sde, named))
    if all(law and not law.degree for law in laws) and unbroken(sde, named):
        return Condition(_ID, "proved", "f and g are globally Lipschitz: every p."), math.inf
    decided = _decide(sde)
    if decided is None:
        return _sampled(search)
    weight, at_one = decided
    if at_one:
        return Condition(_ID, "proved", f"By leading terms, it holds {_range(weight)}."), _p(weight)
    pairs = _Pairs(search)
    return _failure(pairs.close(search.outward(pairs.pencil.exprs)), weight)


def _p(weight: float) -> float:
    return (weight + 1) / 2


def _range(weight: float) -> str:
    return "for every p" if math.isinf(weight) else f"up to p = {_p(weight):.4g}"


def _bounded_above(polynomial: Polynomial, ways: Sequence[int]) -> bool:
    """Towards infinity with each of the signs."""
    n = degree(polynomial)
    return not n or all(polynomial.LC * way**n < 0 for way in ways)


def _decide(sde: Sde) -> tuple[float, bool] | None:
    """For a scalar polynomial equation, the supremum of the weight (negative if there is none),
    and whether it holds at p = 1. Where the leading terms tie, the lower ones decide that."""
    columns = [column.get(0, ZERO) for column in sde.valued.columns]
    polynomials = expand([*sde.valued.drift, *columns], sde.state) if sde.dimension == 1 else None
    if polynomials is None:
        return None
    ring = polynomials[0].ring
    drift, *slopes = (polynomial.diff(ring.gens[0]) for polynomial in polynomials)
    ways = [2 * side - 1 for side in (0, 1) if side not in domain_of(sde)[0].sides]
    if not ways:
        return math.inf, True
    if not _bounded_above(drift, ways):
        return -1.0, False
    if shortened := max(map(len, slopes)) > _MOST_SQUARED:
        slopes = [slope.leading_term() for slope in slopes]
    noise = sum(
        (slopes[j] * slopes[k] * ring(rho) for (j, k), rho in sde.valued.correlation.items()),
        ring.zero,
    )
    if shortened and (degree(noise) < 2 * max(map(degree, slopes)) or noise.LC == -drift.LC):
        return None
    if not degree(noise) or degree(noise) < degree(drift):
        return math.inf, True
    tied = degree(noise) == degree(drift)
    weight = as_float(ring.domain.to_sympy(-drift.LC / noise.LC)) if tied else 0.0
    return weight, _bounded_above(drift + noise, ways)


def _failure(witness: str | None, weight: float) -> tuple[Condition, float | None]:
    if witness is None:
        detail = "It seems to fail at p = 1, but no pair of points was found that shows it."
        return Condition(_ID, "unknown", detail), None
    detail = f"At p = 1, {witness}, and K grows without bound along such pairs."
    if weight > 0:
        detail += f" It can hold only for p below {_p(weight):.4g}, and the theorem needs p ≥ 1."
    return Condition(_ID, "fails", detail), _p(weight) if weight > 0 else None


class _Pairs:
    """Finds pairs that need a large K at p = 1, and evaluates the assumption itself on them."""

    def __init__(self, search: Search) -> None:
        self.search, self.sde = search, search.sde
        self.pencil = Pencil(self.sde)
        self._others = symbols("y", self.sde.dimension)

    @cached_property
    def _ratio(self) -> Expr:
        coefficients, swap = self.sde.valued, dict(zip(self.sde.state, self._others, strict=True))

        def gap(expr: Expr) -> Expr:
            return expr - expr.xreplace(swap)

        gaps = [{i: gap(entry) for i, entry in column.items()} for column in coefficients.columns]
        terms = [gap(x) * gap(f) for x, f in zip(swap, coefficients.drift, strict=True)]
        for (j, k), rho in coefficients.correlation.items():
            terms += [rho * gaps[j][i] * gaps[k][i] for i in gaps[j].keys() & gaps[k].keys()]
        return sympy.Add(*terms) / sympy.Add(*(gap(x) ** 2 for x in swap))

    def needed(self, x: Point, y: Point) -> Value:
        at = values_at(self.sde, x) | dict(zip(self._others, y[:-1], strict=True))
        return self.search.evaluate([self._ratio], at)[0]

    def _text(self, x: Point, y: Point) -> str:
        time = "" if self.sde.autonomous else f" with t = {number_text(x[-1])}"
        pair = f"{state_text(self.sde, x)} and {state_text(self.sde, y)}{time}"
        return f"the pair {pair} needs K = {self.needed(x, y).text()}"

    def across(self, bundle: Bundle) -> str | None:
        """On the two sides of a singular point, where derivatives miss a jump."""
        for one, other in zip(bundle.paths[::2], bundle.paths[1::2], strict=True):
            admitted = all(self.search.region.holds(p.at(bundle.stages[0])) for p in (one, other))
            if (
                admitted
                and not one.direction[-1]
                and grows([self.needed(one.at(k), other.at(k)).low for k in bundle.stages])
            ):
                needs = [self.needed(one.at(k), other.at(k)).number for k in bundle.rungs]
                for index in telling(bundle.rungs, needs):
                    return self._text(one.at(bundle.rungs[index]), other.at(bundle.rungs[index]))
        return None

    def close(self, bundle: Bundle) -> str | None:
        """Close together, along an eigenvector."""
        count = max(4, 16 // self.sde.dimension)
        far = Spectra(self.search, self.pencil, bundle.paths, bundle.stages[-1:])
        paths = [bundle.paths[k] for k in far.tops(1)[0].argsort()[::-1][:count]]
        spectra = Spectra(self.search, self.pencil, paths, bundle.rungs)
        tops = spectra.tops(1)
        for index in telling(bundle.rungs, tops.max(1))[:6]:
            best, rung = int(tops[index].argmax()), bundle.rungs[index]
            x, way = paths[best].at(rung), spectra.direction(index, best)
            reach = decades(x[:-1]) if paths[best].outward else -rung
            for digits in (1, 2, 3, 4, 6, 9, 13, 20, 30, 50, 100, 200, 400, 800, 1600):
                y = _moved(x, way, reach - digits, min(digits + 1, 17))
                if self.search.region.holds(y) and self.needed(x, y).number > tops[index, best] / 2:
                    return self._text(x, y)
        return None


def _moved(x: Point, way: Sequence[Real], decade: int, digits: int) -> Point:
    moves = [rounded(exact(w), digits) if abs(w) > mpmath.mpf("1e-3000") else 0 for w in way]
    return (*(a + move * TEN**decade for a, move in zip(x, moves, strict=False)), x[-1])


def _sampled(search: Search) -> tuple[Condition, float | None]:
    pairs = _Pairs(search)
    for bundle in search.inward:
        if witness := pairs.across(bundle):
            return _failure(witness, -1.0)
    pencil, probes = pairs.pencil, []
    for bundle in (search.outward(pencil.exprs, pencil.promising()), *search.inward):
        bundle = replace(bundle, paths=tuple(filter(search.inside, bundle.paths)))
        probes.append(Spectra(search, pencil, bundle.paths, bundle.stages))
        if probes[-1].unbounded(1):
            witness = pairs.close(bundle)
            return _failure(witness, _supremum(probes, 1e-3, 1.0))
    if not (search.thorough and all(p.resolved and not p.suspicious for p in probes)):
        return Condition(_ID, "unknown", UNSETTLED), None
    unlimited = not any(probe.unbounded(_LARGEST_WEIGHT) for probe in probes)
    weight = math.inf if unlimited else _supremum(probes, 1.0, _LARGEST_WEIGHT)
    return Condition(_ID, "sampled", f"No counterexample found {_range(weight)}."), _p(weight)


def _supremum(probes: Sequence[Spectra], least: float, most: float) -> float:
    low, high = least, most
    for _ in range(16):
        middle = math.sqrt(low * high)
        fails = any(probe.unbounded(middle) for probe in probes)
        low, high = (low, middle) if fails else (middle, high)
    return 2 * float(f"{_p(low):.3g}") - 1 if low > 1e-3 else -1.0
