"""One step of the true solution, as its Itô-Taylor expansion in h = √Δ.

With L^j = Σ_l g_lj ∂_l, the generator L^0 = ∂_t + Σ_l f_l ∂_l + ½ Σ ρ_jk g_lj g_mk ∂_l ∂_m, and
iterated Itô integrals I over a step of length 1, the increment of the state is

      h  · Σ g_j I_j
    + h² · (f + Σ L^j g_k I_jk)
    + h³ · (Σ L^j f I_j0 + Σ L^0 g_j I_0j + Σ L^j L^k g_n I_jkn)
    + h⁴ · (½ L^0 f + terms of mean 0) + ...

Derivatives are taken symbolically, but are multiplied as numbers, so no expression is ever larger
than a second derivative of f or g.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...maths.algebra import TIME, Expr
from ...maths.calculus import Differentiator
from ...maths.series import NOTHING, Expander, NoSeriesError, PowerSeries, Rough
from ...model.sde import Sde
from .noise_samples import NoiseSamples

POWERS = (1, 2, 3, 4)
"""The powers of h that the expansion has. Of the last, it has only the mean."""

_ByMotions: TypeAlias = dict[tuple[int, ...], Rough]
"""Numbers indexed by one or more Brownian motions. Those that are left out are 0."""


class Jet(NamedTuple):
    """One component's f and g_j at a point, with the derivatives that its moments depend on."""

    drift: Any
    drift_rate: Any
    """L^0 f"""
    drift_along_noise: Any
    """L^j f, by j."""
    noise: Any
    """g_j, by j."""
    noise_rate: Any
    """L^0 g_j, by j."""
    noise_along_noise: Any
    """L^j g_k, by j and k."""


class RoughJet(NamedTuple):
    """A jet, and the sizes to which its rounding errors are proportional."""

    values: Jet
    sizes: Jet


class ItoTaylor:
    """The expansion at the one state and time in `point`. `i` is always a component."""

    def __init__(
        self,
        sde: Sde,
        samples: NoiseSamples,
        expander: Expander,
        derivative: Differentiator,
        point: dict[Expr, PowerSeries],
    ) -> None:
        self._samples, self._expander, self._derivative = samples, expander, derivative
        self._known = dict(point)  # a copy, since the expander adds every subexpression to it
        self._state, self._component_of = sde.state, {x: i for i, x in enumerate(sde.state)}
        self._f = sde.valued.drift
        self._g: list[dict[int, Expr]] = [{} for _ in sde.state]
        """By component and then by motion."""
        for j, column in enumerate(sde.valued.columns):
            for i, entry in column.items():
                self._g[i][j] = entry
        self._doubles_of: dict[int, _ByMotions] = {}

    def term(self, i: int, power: int) -> Rough:
        """The coefficient of h^power for each sample of the noise, for a power from 1 to 3."""
        if power == 1:
            w = self._samples.increments
            return _total(self._value(entry).times(w[j]) for j, entry in self._g[i].items())
        return self._second_term(i) if power == 2 else self._third_term(i)

    def mean(self, i: int, power: int) -> Rough:
        """The mean of the coefficient of h^power, for any of `POWERS`: 0, f, 0 and ½ L^0 f."""
        if power == 2:
            return self._value(self._f[i])
        if power == 4:
            return self._generator(self._f[i]).times(0.5)
        return NOTHING

    def jet(self, i: int) -> RoughJet:
        """What the component's moments over a step depend on, up to h⁴."""
        motions = len(self._samples.correlation)

        def dense(terms: _ByMotions, rank: int) -> Rough:
            values, sizes = np.zeros((2, *[motions] * rank))
            for place, term in terms.items():
                values[place], sizes[place] = term.value, term.size
            return Rough(values, sizes)

        parts = [
            self._value(self._f[i]),
            self._generator(self._f[i]),
            dense(self._along_noise(self._f[i]), 1),
            dense({(j,): self._value(g) for j, g in self._g[i].items()}, 1),
            dense({(j,): self._generator(g) for j, g in self._g[i].items()}, 1),
            dense(self._doubles(i), 2),
        ]
        return RoughJet(Jet(*(part.value for part in parts)), Jet(*(part.size for part in parts)))

    def ito_term(self, i: int) -> Rough:
        """½ Σ ρ_jk L^j g_ik, which is what the -Δ in dW² - Δ takes out of the mean."""
        rho = self._samples.correlation
        return _total(term.times(rho[pair] / 2) for pair, term in self._doubles(i).items())

    def needs_triple_integrals(self, i: int) -> bool:
        """Does some L^j g_k or L^j L^k g_n depend on the order of its indices?

        If so, the I_jkn do not reduce to products of increments, and `term` has only that part.
        """
        return any(
            (term - terms.get(other_order, NOTHING)).nonzero
            for terms in (self._doubles(i), self._triples(i))
            for motions, term in terms.items()
            for other_order in itertools.permutations(motions)
        )

    def _second_term(self, i: int) -> Rough:
        """f + Σ L^j g_k I_jk, where I_jk = (W_j W_k - ρ_jk)/2 + the Lévy area."""
        w, rho = self._samples.increments, self._samples.correlation
        drift, parts = self._value(self._f[i]), []
        for (j, k), term in self._doubles(i).items():
            symmetric = Rough(w[j] * w[k] - rho[j, k], abs(w[j] * w[k]) + 1).times(0.5)
            parts.append(term * symmetric + term.times(self._samples.area(j, k)))
        return drift + _total(parts)

    def _third_term(self, i: int) -> Rough:
        """With I_0j = W_j - I_j0, and each I_jkn replaced by its mean over the six orders of j, k
        and n, which is (W_j W_k W_n - ρ_jk W_n - ρ_jn W_k - ρ_kn W_j)/6."""
        w, rho = self._samples.increments, self._samples.correlation
        integrals = self._samples.integrals
        parts = [term.times(integrals[j]) for (j,), term in self._along_noise(self._f[i]).items()]
        parts += [self._generator(g).times(w[j] - integrals[j]) for j, g in self._g[i].items()]
        for (j, k, n), term in self._triples(i).items():
            cube, lower = w[j] * w[k] * w[n], rho[j, k] * w[n] + rho[j, n] * w[k] + rho[k, n] * w[j]
            parts.append(term * Rough(cube - lower, abs(cube) + abs(lower)).times(1 / 6))
        return _total(parts)

    def _value(self, expr: Expr) -> Rough:
        """The expression at the point. Raises NoSeriesError unless it is finite."""
        self._expander.spend(1)
        value = self._expander(expr, self._known)[0]
        if not np.isfinite(value.size):
            raise NoSeriesError("the coefficients are not smooth where the paths go")
        return value

    def _slopes(self, expr: Expr) -> Iterator[tuple[int, Expr]]:
        """Each component l that the expression depends on, with ∂_l of the expression."""
        for i in sorted(self._component_of[x] for x in self._derivative.symbols_in(expr) - {TIME}):
            self._expander.spend(len(expr.args))
            yield i, self._derivative(expr, self._state[i])

    def _along_noise(self, expr: Expr) -> _ByMotions:
        """L^j of the expression, by j."""
        terms: _ByMotions = defaultdict(lambda: NOTHING)
        for i, slope in self._slopes(expr):
            for j, entry in self._g[i].items():
                terms[j,] += self._value(slope) * self._value(entry)
        return terms

    def _hessian_on_noise(self, expr: Expr) -> _ByMotions:
        """Σ g_lj g_mk ∂_l ∂_m of the expression, by (j, k)."""
        terms: _ByMotions = defaultdict(lambda: NOTHING)
        for i, slope in self._slopes(expr):
            for (j,), inner in self._along_noise(slope).items():
                for k, entry in self._g[i].items():
                    terms[j, k] += inner * self._value(entry)
        return terms

    def _generator(self, expr: Expr) -> Rough:
        """L^0 of the expression."""
        rho = self._samples.correlation
        parts = [self._value(self._derivative(expr, TIME))]
        parts += [self._value(slope) * self._value(self._f[i]) for i, slope in self._slopes(expr)]
        parts += [term.times(rho[pair] / 2) for pair, term in self._hessian_on_noise(expr).items()]
        return _total(parts)

    def _doubles(self, i: int) -> _ByMotions:
        """L^j g_ik, by (j, k): the coefficients of the double integrals."""
        if i not in self._doubles_of:
            self._doubles_of[i] = {
                (j, k): term
                for k, entry in self._g[i].items()
                for (j,), term in self._along_noise(entry).items()
            }
        return self._doubles_of[i]

    def _triples(self, i: int) -> _ByMotions:
        """L^j L^k g_in, by (j, k, n): the Hessian of g_in on g_j and g_k, plus ∇g_in·L^j g_k."""
        terms: _ByMotions = defaultdict(lambda: NOTHING)
        for n, entry in self._g[i].items():
            for (j, k), term in self._hessian_on_noise(entry).items():
                terms[j, k, n] += term
            for by, slope in self._slopes(entry):
                for (j, k), term in self._doubles(by).items():
                    terms[j, k, n] += self._value(slope) * term
        return terms


def _total(terms: Iterable[Rough]) -> Rough:
    return functools.reduce(Rough.__add__, terms, NOTHING)
