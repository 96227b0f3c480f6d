"""`Sde`: an equation's coefficients as expressions, and the means to evaluate them with NumPy.

The coefficients come in two forms. `symbolic` keeps the parameters as symbols, and kernels are
compiled from it, so that a kernel outlasts a change of their values. `valued` has their numbers put
in, and is the one to examine. Random parameters get numbers there too: see `random_parameters`.

Points are arrays of shape (d, ...), and paths have shape (d, times, paths).
"""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy
from numpy.typing import NDArray

from ..config.study import Equation
from ..errors import InputError
from ..maths.algebra import ONE, TIME, Expr, UndefinedError, constant, nodes
from ..maths.bounds import Bounds
from ..maths.evaluate import Array, evaluate, length
from ..maths.families import named
from ..maths.functions import restriction
from ..maths.path_functionals import kind_of, path_calls
from ..maths.regimes import combinations
from ..maths.symbols import parameter_symbols
from .coefficients import Coefficients
from .random_parameters import Draws, at_draws, ordinary_draws, tail_draws

TIME_SHARES = (0.0, 0.13, 0.37, 0.59, 0.83, 1.0)
"""Where in the run to sample what depends on time. They are uneven, so as to miss no period."""

_EIGEN_WORK = 2**22  # operations to spend on eigenvalues, of which a Jacobian takes about d³
_FEWEST_JACOBIANS, _MOST_JACOBIANS = 4, 512  # whatever that work allows
_HUGE_SLOPE = 1e300  # an eigenvalue solver refuses infinities and NaN
_BATCH_VALUES = 2**19  # entries times points evaluated at once, to bound the memory
_FEWEST_POINTS, _MOST_POINTS = 2**10, 2**15  # in a batch, whatever that allows


class Sde:
    """An equation, ready to be compiled or examined."""

    def __init__(self, equation: Equation, draws: Draws | None = None) -> None:
        """`draws` fix the random parameters in `valued`, by default at ordinary values."""
        if draws is None:
            first = {chain.symbol: Fraction(chain.likeliest_start) for chain in equation.switching}
            draws = {**ordinary_draws(equation.path_draws), **first}
        self.draws = draws
        try:
            self.equation = equation = at_draws(equation, self.draws)
        except UndefinedError as error:
            cause = f"at ordinary values of the random parameters, a constant is {error}"
            raise equation.place.error(cause, "Define the coefficients for every draw.") from None
        self.dimension, self.motions = len(equation.state), equation.motions
        self.initial = np.array(equation.initial, dtype=float)
        self.end_time = float(equation.end_time)
        self.bounds = Bounds(self.end_time)

        values = [parameter.value for parameter in equation.parameters]
        correlation, correlation_values = _correlation(equation)
        self.parameters = dict(zip(parameter_symbols(len(values)), values, strict=True))
        """Every symbol that a kernel takes as an argument, with its value."""
        self.parameters.update(correlation_values)

        self.symbolic = self._coefficients("symbolic", correlation)
        self.valued = self.symbolic
        if (
            self.parameters
            or equation.switching
            or equation.random_parameters
            or equation.particles
        ):
            numbers = {
                pair: constant(correlation_values.get(rho, 1.0))
                for pair, rho in correlation.items()
            }
            self.valued = self._coefficients("valued", numbers)
        self.state = self.valued.state

    def _coefficients(self, form: str, correlation: dict[tuple[int, int], Expr]) -> Coefficients:
        """The coefficients in one form: `form` names that attribute of a `Formula`."""
        return Coefficients(
            [getattr(formula, form) for formula in self.equation.drift],
            [[getattr(formula, form) for formula in row] for row in self.equation.diffusion],
            correlation,
            stratonovich=self.equation.calculus == "stratonovich",
            place=self.equation.place,
        )

    def with_draws(self, draws: Draws) -> Self:
        """The same equation at other draws. One that is left out stays a symbol in `valued`."""
        return self if draws == self.draws else type(self)(self.equation, draws)

    @cached_property
    def variants(self) -> list[Self]:
        """Itself, and then the same with any random parameters in their tails, in each regime.

        A tail at which the coefficients are undefined is left out. Paths that draw it are lost, and
        are reported as that.
        """
        found = [self, *(each for each in self.regimes if each is not self)]
        for regime, draws in itertools.product(self.regimes, tail_draws(self.equation.path_draws)):
            with contextlib.suppress(InputError):
                found.append(self.with_draws({**regime.draws, **draws}))
        return found

    @cached_property
    def regimes(self) -> list[Self]:
        """The same equation in each regime. Without switching, that is just itself."""
        return [
            self.with_draws({**self.draws, **{r: Fraction(int(k)) for r, k in regimes.items()}})
            for regimes in combinations([chain.symbol for chain in self.equation.switching])
        ]

    @cached_property
    def autonomous(self) -> bool:
        """Are f and g free of time?"""
        return TIME not in nodes(*self.valued.entries)

    @property
    def times(self) -> list[float]:
        """The times at which to sample the coefficients. The first is 0."""
        return [0.0] if self.autonomous else [share * self.end_time for share in TIME_SHARES]

    @property
    def scale(self) -> float:
        """A size typical of the state: |x(0)|, or 1 if that is 0."""
        return float(length(self.initial)) or 1.0

    @cached_property
    def values(self) -> dict[Expr, float]:
        """`parameters` and `draws`, as doubles."""
        return {symbol: float(value) for symbol, value in {**self.parameters, **self.draws}.items()}

    @property
    def restrictions(self) -> list[str]:
        """The operations in f and g that some finite states leave undefined, such as "division"."""
        found = {restriction(node, self.bounds.range) for node in nodes(*self.valued.entries)}
        return sorted(filter(None, found))

    def at(
        self,
        exprs: Sequence[Expr],
        points: Array,
        time: Array | float = 0.0,
        more: Mapping[Expr, Array | float] | None = None,
    ) -> Array:
        """The expressions at points (d, ...), one row each. `more` gives other symbols' values."""
        if particles := self.equation.particles:  # only a kernel has the true means
            exprs = [expr.xreplace(dict(particles.at_rest)) for expr in exprs]
        states = named(self.equation.sizes, points)
        return evaluate(exprs, {TIME: time, **self.values, **(more or {}), **states})

    def rows_at(self, vector: Mapping[int, Expr], points: Array, time: Array | float) -> Array:
        """A vector with an expression for some entries, at points (d, ...): a row per component."""
        values = self.at(list(vector.values()), points, time)
        rows = np.zeros((self.dimension, *values.shape[1:]))
        rows[list(vector)] = values
        return rows

    def along(self, exprs: Sequence[Expr], paths: Array) -> Array:
        """Functionals such as x + sup(x) at the end of paths, which are evenly spaced in time."""
        times = np.linspace(0, self.end_time, paths.shape[1])[:, None]
        calls = {}
        for call in path_calls(exprs):
            values = self.at(call.args[:1], paths, times)[0]
            with np.errstate(all="ignore"):
                calls[call] = kind_of(call).on_paths(call, values, times)
        ends = named(self.equation.sizes, paths[:, -1])
        return evaluate(exprs, {TIME: self.end_time, **self.values, **ends, **calls})

    def size(self, vectors: Sequence[Sequence[Expr]], points: Array) -> Array:
        """At each point, the largest length of any of the vectors at any of `times`.

        It is NaN where none of them is defined, and 0 if they are all empty.
        """
        flat = points.reshape(self.dimension, -1)
        largest = np.full(flat.shape[1], np.nan if any(vectors) else 0.0)
        varying = []
        for vector in filter(None, vectors):
            if all(entry.is_Rational for entry in vector):
                largest = np.fmax(largest, length(evaluate(vector, {})))
            else:
                varying.append(vector)
        entries = [entry for vector in varying for entry in vector]
        ends = list(itertools.accumulate(map(len, varying)))
        count = max(_FEWEST_POINTS, min(_MOST_POINTS, _BATCH_VALUES // max(1, len(entries))))
        for first in range(0, flat.shape[1] if entries else 0, count):
            batch = slice(first, first + count)
            for time in self.times:
                for values in np.split(self.at(entries, flat[:, batch], time), ends[:-1]):
                    largest[batch] = np.fmax(largest[batch], length(values))
        return largest.reshape(points.shape[1:])

    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        """The eigenvalues of the drift's Jacobian along paths, of shape (times, paths, modes).

        To bound the work, only every so many times are taken, and only the first few paths.
        """
        stride, paths = affordable_sample(len(times), self.dimension**3)
        jacobians = self.drift_jacobians(times[::stride], states[:, ::stride], paths)
        return np.concatenate([eigenvalues(each) for each in jacobians], axis=2)

    def drift_jacobians(self, times: Array, states: Array, paths: int) -> list[Array]:
        """The drift's Jacobian along the first few paths, for each kind of disturbance.

        There is one kind, except among particles, which may move singly or all together.
        """
        return [self.jacobians(self.valued.drift, times, states[..., :paths])]

    def jacobians(self, vector: Sequence[Expr], times: Array, states: Array) -> Array:
        """A vector's derivatives by the state along paths: shape (times, paths, entries, d)."""
        jacobians = np.zeros((*states.shape[1:], len(vector), self.dimension))
        for i, entry in enumerate(vector):
            slopes = self.valued.gradient(entry)
            values = self.at(list(slopes.values()), states, times[:, None])
            jacobians[..., i, list(slopes)] = np.moveaxis(values, 0, -1)
        return jacobians

    def inside(self, points: Array) -> Array:
        """Points moved into the domain, no nearer to an edge than half x(0)'s distance from it."""
        if not self.equation.domain:
            return points
        ends = np.array([interval.ends for interval in self.equation.domain]).T
        lows, highs = ends + np.where(np.isfinite(ends), (self.initial - ends) / 2, 0)
        return np.asarray(np.clip(points.T, lows, highs).T)

    def directions(self, count: int = 64) -> Array:
        """Unit vectors as columns: along x(0), the axes, the diagonal, and `count` random ones.

        The second half of them are the opposites of the first. In one dimension there are just two.
        """
        start = self.initial / self.scale if self.initial.any() else np.ones(self.dimension)
        if self.dimension == 1:
            half = start[:, None]
        else:
            axes, diagonal = np.eye(self.dimension), np.ones(self.dimension)
            others = np.random.default_rng(0).standard_normal((self.dimension, count // 2))
            half = np.column_stack([start, axes, diagonal, others])
        return np.asarray(np.hstack([half, -half]) / np.tile(length(half), 2))

    def point_text(self, point: Array) -> str:
        """A point for a message: "x = 1" or "(x, y) = (1, 2)"."""
        names = self.equation.state
        values = [f"{value + 0.0:.4g}" for value in point]  # adding 0 turns -0 into 0
        if len(names) == 1:
            return f"{names[0]} = {values[0]}"
        return f"({', '.join(names)}) = ({', '.join(values)})"


def affordable_sample(time_count: int, cost: int) -> tuple[int, int]:
    """A stride through the times, and a number of paths, for eigenvalues that have this cost."""
    affordable = max(_FEWEST_JACOBIANS, min(_MOST_JACOBIANS, _EIGEN_WORK // cost))
    return max(1, time_count // affordable), max(1, affordable // time_count)


def thinned(times: Array, states: Array, cost: int) -> tuple[Array, Array]:
    """The times and the paths of the `affordable_sample`."""
    stride, paths = affordable_sample(len(times), cost)
    return times[::stride], states[:, ::stride, :paths]


def eigenvalues(matrices: Array) -> NDArray[Any]:
    """The eigenvalues of a stack of matrices, with 0 for any entry that overflowed or is NaN."""
    return np.linalg.eigvals(np.where(abs(matrices) < _HUGE_SLOPE, matrices, 0.0))


def _correlation(equation: Equation) -> tuple[dict[tuple[int, int], Expr], dict[Expr, Fraction]]:
    """The entries ρ_jk that are not zero, as symbols off the diagonal, and the symbols' values."""
    entries = {(j, j): ONE for j in range(len(equation.diffusion[0]))}
    values: dict[Expr, Fraction] = {}
    if equation.diagonal:
        return entries, values
    for j, row in enumerate(equation.correlation):
        for k, rho in enumerate(row[:j]):
            if rho:
                symbol = sympy.Symbol(f"rho{k + 1}_{j + 1}")
                entries[j, k] = entries[k, j] = symbol
                values[symbol] = rho
    return entries, values
