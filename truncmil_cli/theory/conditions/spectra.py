"""The largest eigenvalue of M = (f′ + f′ᵀ)/2 + weight·Σ ρ_jk g_j′ᵀ g_k′, at points of any size.

Far along a ray, the entries of M may differ by thousands of decades, which doubles cannot hold. So
M is balanced as B = DMD, with D diagonal and made of powers of 2, and B is diagonalised in doubles.
Any vector u then gives a lower bound on the largest eigenvalue of M, its Rayleigh quotient at Du:

    uᵀBu / |Du|².

The best such bound is taken, over the eigenvectors of B and the axes.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import mpmath
import numpy as np
import sympy
from numpy.typing import NDArray

from ...maths.algebra import Expr
from ...maths.evaluate import Array
from ...maths.precise import Real, TooCostlyError
from ...model.sde import Sde
from ..search.rays import Ray, grows
from ..search.search import Search

Unlimited: TypeAlias = NDArray[Any]
"""An array of objects that cannot overflow: mpmath's reals, or Python's integers."""
_Terms: TypeAlias = defaultdict[tuple[int, int], list[Expr]]
"""For each place on or above the diagonal, the terms that add up to its entry."""

_MOST_PRODUCTS = 10_000  # of two slopes of g: more would be too slow to build and evaluate
_ROUNDING = 1e-12  # uᵀBu below this share of the sizes of its terms may be rounding error
_SPIKE = 1e12  # a rise by this factor between test decades is too great to call bounded
_BALANCING_SWEEPS = 8
_LOWEST_OFFSET = -1e5  # a binary exponent that is as good as -∞, and yet fits in a double

# For the first look, in doubles.
_FAR = 2.0**20  # times |x(0)|
_LARGEST_RADIUS, _LARGEST_ENTRY = 1e300, 1e150  # so that points, and squares of entries, are finite
_LARGE_DIMENSION = 10  # from which an eigenvalue problem is costly, and fewer are solved
_DIRECTIONS, _DIRECTIONS_IF_LARGE = 512, 32
_PROMISING = 2


class MonotonicityMatrix:
    """The formulas of M, in two parts: M = at_one + (weight - 1)·noise.

    Drift and noise are added symbolically in the first, so that a tie at p = 1 cancels exactly.
    """

    def __init__(self, sde: Sde) -> None:
        self.sde = sde
        drift, noise = _drift_terms(sde), _noise_terms(sde)
        self._places = sorted({(0, 0), *drift, *noise})  # never empty, even if M is 0
        self.exprs = [sympy.Add(*drift[place], *noise[place]) for place in self._places]
        """The entries of both parts, one after the other, on and above the diagonal."""
        self.exprs += [sympy.Add(*noise[place]) for place in self._places]

    def parts(self, values: Unlimited) -> Unlimited:
        """From values of `exprs`, shape (..., exprs), the two symmetric parts: (..., 2, d, d)."""
        d, (rows, columns) = self.sde.dimension, np.transpose(self._places)
        full = np.zeros((*values.shape[:-1], 2, d, d), values.dtype)
        triangles = values.reshape(*values.shape[:-1], 2, -1)
        full[..., rows, columns] = full[..., columns, rows] = triangles
        return full

    def promising_directions(self) -> Array:
        """The directions, as columns, in which doubles see the largest eigenvalue far out."""
        sde = self.sde
        large = sde.dimension >= _LARGE_DIMENSION
        directions = sde.directions(_DIRECTIONS_IF_LARGE if large else _DIRECTIONS)
        radius = min(_FAR * sde.scale, _LARGEST_RADIUS)
        values = np.nan_to_num(sde.at(self.exprs, radius * directions, sde.end_time))
        at_one = self.parts(values.clip(-_LARGEST_ENTRY, _LARGEST_ENTRY).T)[:, 0]
        largest_first = np.linalg.eigvalsh(at_one)[:, -1].argsort()[::-1]
        return np.asarray(directions[:, largest_first[:_PROMISING]])


def _drift_terms(sde: Sde) -> _Terms:
    """The terms of (f′ + f′ᵀ)/2."""
    terms: _Terms = defaultdict(list)
    for i, entry in enumerate(sde.valued.drift):
        for by, slope in sde.valued.gradient(entry).items():
            terms[min(i, by), max(i, by)].append(slope if i == by else slope / 2)
    return terms


def _noise_terms(sde: Sde) -> _Terms:
    """The terms of Σ ρ_jk g_j′ᵀ g_k′. Raises TooCostlyError if there are too many."""
    coefficients, products = sde.valued, 0
    terms: _Terms = defaultdict(list)
    slopes = [
        {i: coefficients.gradient(entry) for i, entry in column.items()}
        for column in coefficients.columns
    ]
    for (j, k), rho in coefficients.correlation.items():
        for i in slopes[j].keys() & slopes[k].keys():
            products += len(slopes[j][i]) * len(slopes[k][i])
            if products > _MOST_PRODUCTS:
                raise TooCostlyError
            for row, left in slopes[j][i].items():
                for column, right in slopes[k][i].items():
                    if row <= column:
                        terms[row, column].append(rho * left * right)
    return terms


class _Balanced(NamedTuple):
    """Parts of M, each scaled as DMD by the same D."""

    parts: Array
    """Shape (decades, rays, parts, d, d). No entry is much above 1."""
    exponents: Unlimited
    """log₂ of the diagonal of D, shape (decades, rays, d)."""


class _Quotients(NamedTuple):
    """Rayleigh quotients of M, by decade, ray and trial vector. Each is 2^(log - 2·shift)."""

    logs: Array
    """-∞ where the quotient is not certainly positive."""
    shifts: Unlimited
    vectors: Array
    """The trial vectors u, as columns."""

    def value(self, decade: int, ray: int, trial: int) -> Real:
        whole, part = divmod(float(self.logs[decade, ray, trial]), 1)
        return mpmath.ldexp(2**part, int(whole) - 2 * self.shifts[decade, ray, trial])


class TopEigenvalues:
    """M evaluated once on some rays at some decades, and then examined for any weight."""

    def __init__(
        self,
        search: Search,
        matrix: MonotonicityMatrix,
        rays: Sequence[Ray],
        decades: Sequence[int],
    ) -> None:
        table = [[search.at(matrix.exprs, ray.at(n)) for ray in rays] for n in decades]
        numbers = np.array([[[v.number for v in values] for values in row] for row in table])
        undefined = np.array(
            [[any(v.undefined for v in values) for values in row] for row in table]
        )
        missing = np.vectorize(mpmath.isnan)(numbers).any(-1)
        self.resolved = bool((undefined | ~missing).all() and not undefined.all())
        """Whether M is defined somewhere, and could be evaluated wherever it is."""
        numbers[missing] = mpmath.mpf(0)
        parts = matrix.parts(numbers)
        # At weight 1 the noise part is absent, and must not set the scale.
        self._at_one, self._both = _balanced(parts[:, :, :1]), _balanced(parts)

    def lower_bounds(self, weight: float) -> Unlimited:
        """A lower bound on the largest eigenvalue by decade and ray, or 0 if none is positive."""
        quotients = self._quotients(weight)
        tops = np.full(quotients.logs.shape[:2], mpmath.mpf(0))
        for decade, ray, trial in np.argwhere(quotients.logs > -np.inf):
            tops[decade, ray] = max(tops[decade, ray], quotients.value(decade, ray, trial))
        return tops

    def unbounded(self, weight: float) -> bool:
        """Does the largest eigenvalue over all the rays grow through the decades?

        An oscillating slope may be negative on every ray at one decade, which is passed over.
        """
        tops = list(self.lower_bounds(weight).max(1))
        positive = [top for top in tops if top]
        return grows(positive if len(positive) == len(tops) - 1 else tops)

    @property
    def has_spike(self) -> bool:
        """At p = 1, is the eigenvalue far larger at one decade than at all the earlier ones?"""
        tops = list(self.lower_bounds(weight=1).max(1))
        return any(tops[k] > _SPIKE * max(1, *tops[:k]) for k in range(1, len(tops)))

    def eigenvector(self, decade: int, ray: int) -> list[Real]:
        """The Du that gives the lower bound at p = 1, scaled to a largest component of size 1.

        `decade` and `ray` are indices, at which that bound must be positive.
        """
        quotients = self._quotients(weight=1)
        positive = np.flatnonzero(quotients.logs[decade, ray] > -np.inf).tolist()
        best = max(positive, key=lambda trial: quotients.value(decade, ray, trial))
        u, exponents = quotients.vectors[decade, ray, :, best], self._at_one.exponents[decade, ray]
        vector = [mpmath.ldexp(entry, power) for entry, power in zip(u, exponents, strict=True)]
        return [component / max(map(abs, vector)) for component in vector]

    def _quotients(self, weight: float) -> _Quotients:
        """uᵀBu / |Du|² for every trial vector u, in logarithms so that D cannot overflow."""
        if weight == 1:
            terms, exponents = self._at_one
        else:
            parts, exponents = self._both
            terms = np.array([1, weight - 1])[:, None, None] * parts
        forms, vectors = _quadratic_forms(terms)
        # |Du| is measured against the largest entry of D among the components that u has.
        shifts = np.where(vectors != 0, exponents[..., None], exponents.min()).max(-2)
        offsets = (exponents[..., None] - shifts[..., None, :]).clip(_LOWEST_OFFSET, 0)
        with np.errstate(divide="ignore"):
            log_components = np.log2(abs(vectors)) + offsets.astype(float)
            log_squared_lengths = np.logaddexp2.reduce(2 * log_components, -2)
            return _Quotients(np.log2(forms) - log_squared_lengths, shifts, vectors)


def _quadratic_forms(terms: Array) -> tuple[Array, Array]:
    """uᵀBu, and the columns u: the axes, then the eigenvectors. B is `terms` summed over axis 2.

    A form that is negative, or that rounding could explain, is given as 0.
    """
    matrices, sizes = terms.sum(2), abs(terms).sum(2)
    _, eigenvectors = np.linalg.eigh(matrices)
    axes = np.broadcast_to(np.eye(eigenvectors.shape[-1]), eigenvectors.shape)
    vectors = np.concatenate([axes, eigenvectors], -1)
    forms = (vectors * (matrices @ vectors)).sum(-2)
    rounding = _ROUNDING * (abs(vectors) * (sizes @ abs(vectors))).sum(-2)
    return np.where(forms > rounding, forms, 0), vectors


def _balanced(parts: Unlimited) -> _Balanced:
    """Find D by sweeps, each of which divides a row and its column by the root of their largest
    entry. Entries below 1 count as 1, since only large ones can break a bound."""
    binary_exponent = np.frompyfunc(lambda v: int(mpmath.mag(v)) if v else 0, 1, 1)
    sizes = binary_exponent(parts).max(2).clip(0, None)
    exponents = np.zeros(sizes.shape[:-1], object)
    for _ in range(_BALANCING_SWEEPS):
        scaled = sizes + exponents[..., None] + exponents[..., None, :]
        exponents = exponents - (scaled.max(-1) + 1) // 2
    shifts = (exponents[..., None] + exponents[..., None, :])[:, :, None]
    shifted = np.frompyfunc(lambda v, shift: float(mpmath.ldexp(v, shift)) if v else 0.0, 2, 1)
    return _Balanced(shifted(parts, shifts).astype(float), exponents)
