"""Fixed samples of the noise in a step of length 1, and means over them.

A coefficient of a step's series is a function of the noise, and is held as its values on these
samples. They are stratified, and come in antithetic pairs, so the odd part of a function averages
to exactly 0. The even part is fitted by orthogonal polynomials of mean 0, which serve as control
variates. So the mean of a polynomial of low degree is exact, and any other comes with an
estimate of its error. The normals end near ±2.9, and nothing beyond them is seen.
"""

import itertools
import math
from collections import Counter
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, legendre

from ...maths.evaluate import Array
from ...maths.series import Rough

SAMPLED_SOURCES = frozenset({"increments", "areas", "integrals"})
"""The sources of noise that have samples here. A step that uses another is not expanded."""

_PAIRS = 256
_HIGHEST_DEGREE = 6  # of the fitted polynomials
_MOST_POLYNOMIALS = 64  # a quarter of the pairs, so that the misfit still measures the error
_STANDARD_ERRORS = 6  # many means are tested, and one false alarm would accuse a sound scheme
_HEAVY_TAIL = 0.5  # if one point holds this share of the variance, a standard error means nothing
_FIT_ROUNDING = 100  # room for the least squares to magnify the rounding in the values


class Mean(NamedTuple):
    """An estimate of an expectation."""

    value: float
    error: float
    """How far off it may be. That is infinite if one pair of samples dominates the rest."""


class _Fit(NamedTuple):
    """Least squares over the pairs, as linear maps of their values."""

    weights: Array
    """To the constant term, which is the mean."""
    projection: Array
    """To the fitted values."""


class NoiseSamples:
    """Each array has a row for each motion or draw, and a column for each sample.

    The second half of the columns are the antithetic partners of the first.
    """

    def __init__(
        self,
        correlation: Array,
        draws: int,
        *,
        integrals: bool,
        increments: bool = True,
        normals: int = 0,
    ) -> None:
        """`draws` and `normals` count the step's own uniform and normal numbers.

        `increments` and `integrals` say whether it uses dW and I10, which the fit must allow for.
        """
        random, motions = np.random.default_rng(0), len(correlation)
        self.correlation = correlation
        # A Latin hypercube: every row has one value from each of the equally likely strata.
        levels = (np.arange(_PAIRS) + 0.5) / _PAIRS
        quantiles = np.array([NormalDist().inv_cdf(level) for level in levels])
        brownian = random.permuted(np.tile(quantiles, (4 * motions, 1)), axis=1)
        uniforms = random.permuted(np.tile(levels, (draws, 1)), axis=1)
        uniforms += random.uniform(-0.5, 0.5, uniforms.shape) / _PAIRS
        own_normals = random.permuted(np.tile(quantiles, (normals, 1)), axis=1)

        # Four independent normal vectors, each with the correlation of the motions.
        eigenvalues, eigenvectors = np.linalg.eigh(correlation)
        root = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
        ends, bridge, left, right = root @ brownian.reshape(4, motions, _PAIRS)
        self.increments = _antithetic(ends)
        self.integrals = self.increments / 2 + _antithetic(bridge) / math.sqrt(12)
        """I10 = ∫W ds, which has variance 1/3, and covariance 1/2 with the increment."""
        self.draws = np.hstack([uniforms, 1 - uniforms])
        self.normals = _antithetic(own_normals)
        # Only one factor of an area changes sign in a pair, so that the area does.
        self._left, self._right = _antithetic(left), np.tile(right, 2)

        fitted_normals = list(own_normals)
        if increments:
            fitted_normals += list(brownian[: 2 * motions] if integrals else brownian[:motions])
        self._polynomials = [
            *(hermite_e.hermevander(z, _HIGHEST_DEGREE).T for z in fitted_normals),
            *(legendre.legvander(2 * u - 1, _HIGHEST_DEGREE).T for u in uniforms),
        ]
        """For each independent variable, its orthogonal polynomials by degree, at the pairs."""

    def area(self, j: int, k: int) -> Array:
        """A stand-in for the Lévy area (I_jk - I_kj)/2.

        It has an area's antisymmetry and variance, which is all that counts up to order 1.
        """
        a, b = self._left, self._right
        return np.asarray((a[j] * b[k] - a[k] * b[j]) / math.sqrt(8))

    def mean(self, term: Rough) -> Mean:
        """The expectation of a function of the noise, from its values on the samples."""
        if np.ndim(term.value) == 0:
            return Mean(float(term.value), float(term.rounding))
        weights, projection = self._fit
        even = term.value.reshape(2, _PAIRS).mean(0)
        rounding = _FIT_ROUNDING * float(np.max(term.rounding))
        misfit = even - projection @ even
        if abs(misfit).max() <= rounding:
            return Mean(float(weights @ even), rounding)
        scale = abs(even).max()  # taken out, so that no square overflows
        squares = ((even - even.mean()) / scale) ** 2
        if _of_the_farthest_point(squares) > _HEAVY_TAIL * squares.sum():
            return Mean(float(even.mean()), math.inf)
        # Each misfit is as it would be had its pair been left out of the fit.
        fit_error = np.linalg.norm(weights * misfit / scale / (1 - np.diag(projection)))
        plain_error = np.sqrt(squares.sum()) / _PAIRS
        error, mean = min((fit_error, weights @ even), (plain_error, even.mean()))
        return Mean(float(mean), float(_STANDARD_ERRORS * error * scale + rounding))

    @cached_property
    def _fit(self) -> _Fit:
        """On 1, and on products of the polynomials with total degree 2, 4 or 6, lowest first."""
        variables = range(len(self._polynomials))
        # A product lists each variable as many times as its degree.
        products = itertools.chain(
            ((k, k) for k in variables),
            itertools.combinations(variables, 2),
            itertools.combinations_with_replacement(variables, 4),
            itertools.combinations_with_replacement(variables, _HIGHEST_DEGREE),
        )
        columns: list[Array] = [np.ones(_PAIRS)]
        for product in itertools.islice(products, _MOST_POLYNOMIALS):
            factors = [self._polynomials[k][degree] for k, degree in Counter(product).items()]
            columns.append(np.prod(factors, axis=0))
        basis = np.column_stack(columns)
        inverse = np.linalg.pinv(basis)
        return _Fit(inverse[0], basis @ inverse)


def _of_the_farthest_point(squares: Array) -> float:
    """The largest square, with its twin if it has one.

    The strata are symmetric, so a function of one variable meets the pair ±z twice.
    """
    second, largest = np.sort(squares)[-2:]
    return float(largest + second if math.isclose(second, largest) else largest)


def _antithetic(rows: Array) -> Array:
    """The samples, followed by their negatives."""
    return np.hstack([rows, -rows])
