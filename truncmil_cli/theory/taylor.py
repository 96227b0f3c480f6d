"""One step of the true solution, as its Itô-Taylor expansion in h = √Δ."""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from statistics import NormalDist
from typing import TypeAlias

import numpy as np
from numpy.polynomial import hermite_e, legendre

from ..maths.algebra import TIME, Expr
from ..maths.calculus import Differentiator
from ..maths.evaluate import Array
from ..maths.series import NOTHING, Expander, NoSeriesError, PowerSeries, Rough
from ..model.sde import Sde

_PAIRS = 256
_MOST_POLYNOMIALS = 64
_STANDARD_ERRORS = 6
_HEAVY = 0.5  # of a variance, from one sample

Terms: TypeAlias = dict[tuple[int, ...], Rough]
"""By the indices of Brownian motions."""


class Sample:
    """The randomness of a step of length 1, in pairs of opposite sign."""

    def __init__(self, correlation: Array, draws: int, *, integrals: bool) -> None:
        random, m = np.random.default_rng(0), len(correlation)
        self.correlation = correlation
        levels = (np.arange(_PAIRS) + 0.5) / _PAIRS
        quantiles = np.array([NormalDist().inv_cdf(level) for level in levels])
        normals = random.permuted(np.tile(quantiles, (4 * m, 1)), axis=1)
        uniforms = random.permuted(np.tile(levels, (draws, 1)), axis=1)
        uniforms += random.uniform(-0.5, 0.5, uniforms.shape) / _PAIRS
        values, vectors = np.linalg.eigh(correlation)
        mixed = vectors * np.sqrt(np.maximum(values, 0)) @ normals.reshape(4, m, _PAIRS)
        self.increments, bridge, self._left = np.concatenate([mixed, -mixed], axis=2)[:3]
        self._right = np.tile(mixed[3], 2)
        self.integrals = self.increments / 2 + bridge / math.sqrt(12)
        self.draws = np.hstack([uniforms, 1 - uniforms])
        self._polynomials = [
            *(hermite_e.hermevander(z, 6).T for z in normals[: m * (1 + integrals)]),
            *(legendre.legvander(2 * u - 1, 6).T for u in uniforms),
        ]

    def area(self, j: int, k: int) -> Array:
        """It has a Lévy area's symmetry and variance, which is all that counts to order 1."""
        a, b = self._left, self._right
        return np.asarray((a[j] * b[k] - a[k] * b[j]) / math.sqrt(8))

    @cached_property
    def _fit(self) -> tuple[Array, Array]:
        """Least squares on 1, and on even polynomials of mean 0: the weights and the projection."""
        rows, count = self._polynomials, len(self._polynomials)
        products = itertools.chain(
            ((k, k) for k in range(count)),
            itertools.combinations(range(count), 2),
            *(itertools.combinations_with_replacement(range(count), n) for n in (4, 6)),
        )
        basis = np.column_stack(
            [np.ones(_PAIRS)]
            + [
                np.prod([rows[k][degree] for k, degree in Counter(product).items()], axis=0)
                for product in itertools.islice(products, _MOST_POLYNOMIALS)
            ]
        )
        inverse = np.linalg.pinv(basis)
        return inverse[0], basis @ inverse

    def mean(self, term: Rough) -> tuple[float, float]:
        """With a bound on its error, which is rounding alone for a polynomial of low degree."""
        if np.ndim(term.value) == 0:
            return float(term.value), float(term.rounding)
        weights, projection = self._fit
        even, rounding = term.value.reshape(2, _PAIRS).mean(0), 100 * float(np.max(term.rounding))
        misfit = even - projection @ even
        if abs(misfit).max() <= rounding:
            return float(weights @ even), rounding
        top = abs(even).max()
        squares = ((even - even.mean()) / top) ** 2
        if squares.max() > _HEAVY * squares.sum():
            return float(even.mean()), math.inf
        # Each misfit is as it would be had its sample been left out of the fit.
        left_out = weights * misfit / top / (1 - np.diag(projection))
        error, mean = min(
            (np.linalg.norm(left_out), weights @ even),
            (np.sqrt(squares.sum()) / _PAIRS, even.mean()),
        )
        return float(mean), float(_STANDARD_ERRORS * error * top + rounding)


def _total(terms: Iterable[Rough]) -> Rough:
    return functools.reduce(Rough.__add__, terms, NOTHING)


class Taylor:
    """At one state and time. L^j = Σ_l g_lj ∂_l, and L^0 is the generator."""

    def __init__(
        self,
        sde: Sde,
        sample: Sample,
        expander: Expander,
        derivative: Differentiator,
        point: dict[Expr, PowerSeries],
    ) -> None:
        self._sample, self._expander, self._derivative = sample, expander, derivative
        self._point, self._index = dict(point), {x: i for i, x in enumerate(sde.state)}
        self._f = sde.valued.drift
        self._g: list[dict[int, Expr]] = [{} for _ in sde.state]
        for j, column in enumerate(sde.valued.columns):
            for i, entry in column.items():
                self._g[i][j] = entry
        self._milstein = functools.cache(self._iterated)

    def _at(self, expr: Expr) -> Rough:
        self._expander.spend(1)
        value = self._expander(expr, self._point)[0]
        if not np.isfinite(value.size):
            raise NoSeriesError("the coefficients are not smooth where the paths go")
        return value

    def _slopes(self, expr: Expr) -> Iterator[tuple[int, Expr]]:
        for i in sorted(self._index[x] for x in self._derivative.symbols_in(expr) - {TIME}):
            self._expander.spend(len(expr.args))
            yield i, self._derivative(expr, list(self._index)[i])

    def _along(self, expr: Expr) -> Terms:
        """L^j of it."""
        terms: Terms = defaultdict(lambda: NOTHING)
        for i, slope in self._slopes(expr):
            for j, entry in self._g[i].items():
                terms[j,] += self._at(slope) * self._at(entry)
        return terms

    def _curvature(self, expr: Expr) -> Terms:
        """Its Hessian on g_j and g_k."""
        terms: Terms = defaultdict(lambda: NOTHING)
        for i, slope in self._slopes(expr):
            for (j,), inner in self._along(slope).items():
                for k, entry in self._g[i].items():
                    terms[j, k] += inner * self._at(entry)
        return terms

    def _generator(self, expr: Expr) -> Rough:
        rho = self._sample.correlation
        return _total(
            [
                self._at(self._derivative(expr, TIME)),
                *(self._at(slope) * self._at(self._f[i]) for i, slope in self._slopes(expr)),
                *(term.times(rho[pair] / 2) for pair, term in self._curvature(expr).items()),
            ]
        )

    def _iterated(self, i: int) -> Terms:
        """L^j g_ik"""
        return {(j, k): c for k, g in self._g[i].items() for (j,), c in self._along(g).items()}

    def _triples(self, i: int) -> Terms:
        """L^j L^k g_in"""
        terms: Terms = defaultdict(lambda: NOTHING)
        for n, entry in self._g[i].items():
            for (j, k), term in self._curvature(entry).items():
                terms[j, k, n] += term
            for by, slope in self._slopes(entry):
                for (j, k), term in self._milstein(by).items():
                    terms[j, k, n] += self._at(slope) * term
        return terms

    def drift(self, i: int) -> Rough:
        return self._at(self._f[i])

    def ito_term(self, i: int) -> Rough:
        """½ Σ ρ_jk L^j g_ik, which is what Itô's -Δ takes out of the mean."""
        rho = self._sample.correlation
        return _total(term.times(rho[pair] / 2) for pair, term in self._milstein(i).items())

    def mean(self, i: int, power: int) -> Rough:
        """Of the coefficient of h^power, from 1 to 4."""
        if power % 2:
            return NOTHING
        return self.drift(i) if power == 2 else self._generator(self._f[i]).times(0.5)

    def term(self, i: int, power: int) -> Rough:
        """The coefficient of h^power, from 1 to 3, for each sample."""
        sample = self._sample
        w, rho = sample.increments, sample.correlation
        if power == 1:
            return _total(self._at(entry).times(w[j]) for j, entry in self._g[i].items())
        if power == 2:
            return self.drift(i) + _total(
                term * Rough(w[j] * w[k] - rho[j, k], abs(w[j] * w[k]) + 1).times(0.5)
                + term.times(sample.area(j, k))
                for (j, k), term in self._milstein(i).items()
            )
        parts = [term.times(sample.integrals[j]) for (j,), term in self._along(self._f[i]).items()]
        parts += [
            self._generator(entry).times(w[j] - sample.integrals[j])
            for j, entry in self._g[i].items()
        ]
        for (j, k, n), term in self._triples(i).items():
            cube, lower = w[j] * w[k] * w[n], rho[j, k] * w[n] + rho[j, n] * w[k] + rho[k, n] * w[j]
            parts.append(term * Rough(cube - lower, abs(cube) + abs(lower)).times(1 / 6))
        return _total(parts)

    def needs_triple_integrals(self, i: int) -> bool:
        """Do they fail to reduce to products of increments? `term` then has only that part."""
        return any(
            (term - terms.get(other, NOTHING)).nonzero
            for terms in (self._milstein(i), self._triples(i))
            for indices, term in terms.items()
            for other in itertools.permutations(indices)
        )
