"""An equation, ready for the schemes and for the theory."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from ..config.study import Equation
from ..maths.algebra import ONE, TIME, Expr, constant, name_of, nodes
from ..maths.bounds import Bounds
from ..maths.evaluate import Array, evaluate, length
from ..maths.families import named
from ..maths.path_functionals import kind_of, path_calls
from ..maths.symbols import parameter_symbols
from .coefficients import Coefficients

_EIGEN_WORK = 2**22  # in units of d³
_BATCH = 1 << 15  # points evaluated at once
_RESTRICTED = {"log": "logarithm", "power": "fractional power"} | {
    name: name for name in ("asin", "acos", "atanh")
}


class Sde:
    def __init__(self, equation: Equation) -> None:
        self.equation = equation
        self.dimension, self.motions = len(equation.state), equation.motions
        self.initial = np.array(equation.initial, dtype=float)
        self.end_time = float(equation.end_time)
        self.bounds = Bounds(self.end_time)
        values = [parameter.value for parameter in equation.parameters]
        self.parameters = dict(zip(parameter_symbols(len(values)), values, strict=True))
        """Every symbol that a kernel takes as an argument, with its value."""
        correlation = {(j, j): ONE for j in range(len(equation.diffusion[0]))}
        for j, row in enumerate(() if equation.diagonal else equation.correlation):
            for k, rho in enumerate(row[:j]):
                if rho:
                    symbol = sympy.Symbol(f"rho{k + 1}_{j + 1}")
                    correlation[j, k] = correlation[k, j] = symbol
                    self.parameters[symbol] = rho
        numbers = {p: constant(self.parameters.get(rho, 1.0)) for p, rho in correlation.items()}
        self.symbolic = self._coefficients("symbolic", correlation)
        """With parameters as symbols, so that a kernel outlasts a change of their values."""
        self.valued = self._coefficients("valued", numbers) if self.parameters else self.symbolic
        self.state = self.valued.state

    def _coefficients(self, form: str, correlation: dict[tuple[int, int], Expr]) -> Coefficients:
        return Coefficients(
            [getattr(formula, form) for formula in self.equation.drift],
            [[getattr(formula, form) for formula in row] for row in self.equation.diffusion],
            correlation,
            stratonovich=self.equation.calculus == "stratonovich",
            place=self.equation.place,
        )

    @cached_property
    def _nodes(self) -> list[Expr]:
        return list(nodes(*(entry for vector in self.valued.vectors for entry in vector)))

    @property
    def autonomous(self) -> bool:
        return TIME not in self._nodes

    @property
    def times(self) -> list[float]:
        """Where to sample the coefficients in time. Uneven, so as to miss no period."""
        shares = [0.0] if self.autonomous else [0.0, 0.13, 0.37, 0.59, 0.83, 1.0]
        return [share * self.end_time for share in shares]

    @property
    def scale(self) -> float:
        """A size typical of the state."""
        return float(length(self.initial)) or 1.0

    @cached_property
    def values(self) -> dict[Expr, float]:
        """`parameters`, as doubles."""
        return {symbol: float(value) for symbol, value in self.parameters.items()}

    def at(
        self,
        exprs: Sequence[Expr],
        points: Array,
        time: Array | float = 0.0,
        more: Mapping[Expr, float] | None = None,
    ) -> Array:
        """The expressions at points of shape (d, ...)."""
        states = named(self.equation.sizes, points)
        return evaluate(exprs, {TIME: time, **self.values, **(more or {}), **states})

    def along(self, exprs: Sequence[Expr], paths: Array) -> Array:
        """Functionals at the end of paths (d, times, paths), which are evenly spaced in time."""
        times, known = np.linspace(0, self.end_time, paths.shape[1])[:, None], {}
        for call in path_calls(exprs):
            values = self.at(call.args[:1], paths, times)[0]
            with np.errstate(all="ignore"):
                known[call] = kind_of(call).on_paths(call, values, times)
        ends = named(self.equation.sizes, paths[:, -1])
        return evaluate(exprs, {TIME: self.end_time, **self.values, **ends, **known})

    def modes(self, times: Array, states: Array) -> NDArray[Any]:
        """The eigenvalues of the drift's Jacobian along paths, thinned: (times, paths, modes)."""
        d = self.dimension
        points = max(4, min(512, _EIGEN_WORK // d**3))
        stride = max(1, len(times) // points)
        times, states = times[::stride], states[:, ::stride, : max(1, points // len(times))]
        jacobian = np.zeros((*states.shape[1:], d, d))
        for i, entry in enumerate(self.valued.drift):
            slopes = self.valued.gradient(entry)
            values = self.at(list(slopes.values()), states, times[:, None])
            jacobian[..., i, list(slopes)] = np.moveaxis(values, 0, -1)
        return np.linalg.eigvals(np.where(abs(jacobian) < 1e300, jacobian, 0.0))

    def inside(self, points: Array) -> Array:
        """Points (d, ...) moved into the domain, no nearer to an edge than half x(0)'s distance."""
        if not self.equation.domain:
            return points
        ends = np.array([interval.ends for interval in self.equation.domain]).T
        gaps = np.where(np.isfinite(ends), (self.initial - ends) / 2, 0)
        return np.asarray(np.clip(points.T, *(ends + gaps)).T)

    def size(self, vectors: Sequence[Sequence[Expr]], points: Array) -> Array:
        """The largest norm among the vectors, over time. NaN where none is defined."""
        flat = points.reshape(self.dimension, -1)
        best = np.full(flat.shape[1], np.nan if any(vectors) else 0.0)
        for first in range(0, flat.shape[1], _BATCH):
            part = slice(first, first + _BATCH)
            for vector in filter(None, vectors):
                for time in self.times:
                    best[part] = np.fmax(best[part], length(self.at(vector, flat[:, part], time)))
        return best.reshape(points.shape[1:])

    def directions(self, count: int = 64) -> Array:
        """Unit vectors as columns: along x(0) first, then the axes, the diagonal and others."""
        start = self.initial / self.scale if self.initial.any() else np.ones(self.dimension)
        axes = np.eye(self.dimension)
        others = np.random.default_rng(0).standard_normal((self.dimension, count // 2))
        half = np.column_stack([start, axes, axes.sum(1), others])[
            :, : 1 if len(axes) == 1 else None
        ]
        return np.asarray(np.hstack([half, -half]) / np.tile(length(half), 2))

    def point_text(self, point: Array) -> str:
        names, values = self.equation.state, [f"{value + 0.0:.4g}" for value in point]
        if len(names) == 1:
            return f"{names[0]} = {values[0]}"
        return f"({', '.join(names)}) = ({', '.join(values)})"

    @property
    def restrictions(self) -> list[str]:
        """The operations in the coefficients that some finite states leave undefined."""
        return _restrictions(self._nodes, self.bounds)


def _restrictions(parts: Sequence[Expr], bounds: Bounds) -> list[str]:
    found = set()
    for node in parts:
        if node.is_Pow:
            low, high = bounds.range(node.base)
            if not node.exp.is_Integer and low < 0:
                found.add("square root" if node.exp.q == 2 else "fractional power")
            elif node.exp < 0 and low <= 0 <= high:
                found.add("division")
        elif (name := name_of(node)) in _RESTRICTED:
            low, high = bounds.range(node.args[0])
            if {"log": low <= 0, "power": low < 0}.get(name, low < -1 or high > 1):
                found.add(_RESTRICTED[name])
    return sorted(found)
