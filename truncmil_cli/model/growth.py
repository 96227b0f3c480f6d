"""How fast the coefficients grow with |x|, and the automatic barrier that follows from it.

The coefficients are sampled on spheres, from far below to far above both |x(0)| and 1. What is kept
are the *rates* |f(x)|/|x| and max_j |g_j(x)|/|x|. Their slope on the outermost spheres gives the
degree of growth. Multiplied by Δ and √Δ, they say by what share of its own size one step moves the
state, and the barrier is the largest sphere on which that share is safe.

In a frame that is a box, the "spheres" are its faces and corners, and each component's rate counts
by itself. So the barrier of a family does not depend on how many members it has.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..config.study import Formula
from ..maths.algebra import Expr, apply, constant, nodes
from ..maths.evaluate import Array, length
from .frame import Frame
from .sde import Sde

_PER_OCTAVE = 4
_DEAR_SPHERE = 2**16  # operations on one sphere, past which an octave has only one of them
_OCTAVES = 56  # beyond |x(0)| and 1 on either side, which is more than a double's 53 bits
_OFF_ROUND = 0.1  # of a spacing; it keeps the radii off round numbers, where poles tend to sit
_EXTREME_START = 1e130  # with the octaves beyond it, the square of a radius is still a double
_RESOLVED_RADIUS = 1e-12  # of the centre's length: nearer to the centre, rounding hides the radius
_HUGE = 1e150  # a rate that counts as an overflow
_WINDOW_OCTAVES = 8  # of spheres whose largest rate is taken, so that oscillations even out
_CLEAR_GROWTH = 1.1  # a rate that gains less from one window to the next is taken as bounded
_LONGEST_MOVE = 0.75  # of |x|, so that no step crosses the centre
_ABOVE_LEAST_MOVE = 2  # a move within this factor of the least is one that no barrier would cure
_REFINEMENT = 64  # radii between two spheres, which place a barrier to 0.3 %, or 1.6 % if dear


class _Spheres(NamedTuple):
    """The rates of f and of g, each of shape (radii, directions). They are 0 where undefined."""

    radii: Array
    drift: Array
    noise: Array

    @property
    def largest(self) -> Array:
        """The largest rate on each sphere."""
        return np.asarray(np.maximum(self.drift, self.noise).max(1))

    @np.errstate(over="ignore")
    def moves(self, step: float) -> Array:
        """On each sphere, the most that one step moves the state, as a share of the radius."""
        moves = np.maximum(step * self.drift, math.sqrt(step) * self.noise)
        return np.asarray(np.minimum(moves.max(1), _HUGE))


class Growth:
    """The growth of an equation's coefficients. Lengths and spheres are those of the frame."""

    def __init__(self, sde: Sde, frame: Frame) -> None:
        self.sde, self.frame = sde, frame
        units = [constant(scale) for scale in frame.scales]
        self._drift = [f / unit for f, unit in zip(sde.valued.drift, units, strict=True)]
        self._columns = [[g / units[i] for i, g in column.items()] for column in sde.valued.columns]
        self._barriers: dict[float, float] = {}

    @cached_property
    def degree(self) -> float:
        """q such that the coefficients grow like |x|^q: at least 1, and infinite past any power."""
        return self._degree(self._spheres.largest, self.sde.valued.entries)

    @property
    def drift_degree(self) -> float:
        """The same for the drift alone."""
        return self._degree(self._spheres.drift.max(1), self.sde.valued.drift)

    @cached_property
    def unit(self) -> float:
        """The state's unit of length, as a power of ten.

        It is the radius at which the coefficients would move the state by its own size over the
        whole time.
        """
        moves = self._spheres.moves(self.sde.end_time)
        radius = self._spheres.radii[_last_within(moves, _tolerated(moves))]
        return float(10.0 ** round(math.log10(radius)))

    def barrier(self, step: float) -> float:
        """The largest radius from which one step cannot overshoot; infinite for linear growth.

        On the whole sphere, Δ·|f(x)| and √Δ·|g_j(x)| must stay below (unit + |x|)/2, and below
        3|x|/4 so that no step crosses 0. Taking the *largest* such radius passes over constant
        terms and singularities at 0.
        """
        if step not in self._barriers:
            self._barriers[step] = math.inf if self.degree == 1 else self._stable_radius(step)
        return self._barriers[step]

    def _stable_radius(self, step: float) -> float:
        """Finds the last sphere that passes the test of `barrier`, and refines beyond it."""
        radii, overshoots = self._spheres.radii, self._overshoots(self._spheres, step)
        tolerated = _tolerated(overshoots)
        last = _last_within(overshoots, tolerated)
        if last + 1 == len(radii):
            return math.inf
        finer = np.linspace(radii[last], radii[last + 1], _REFINEMENT + 1)[:-1]
        overshoots = self._overshoots(self._sample(finer), step)
        return float(finer[_last_within(overshoots, max(tolerated, overshoots[0]))])

    def _overshoots(self, spheres: _Spheres, step: float) -> Array:
        """On each sphere, the longest move of one step over the longest that is allowed."""
        allowed = np.minimum(0.5 + 0.5 * self.unit / spheres.radii, _LONGEST_MOVE)
        return np.asarray(spheres.moves(step) / allowed)

    def _degree(self, rates: Array, entries: Sequence[Expr]) -> float:
        """1 plus the slope of the rates between the last two windows, to two decimals.

        If the samples ended in an overflow they show no slope, and the entries' bounds decide.
        """
        if self._spheres.largest[-1] > _HUGE:
            laws = map(self.sde.bounds.law, entries)
            return max(1.0, *(law.degree if law else math.inf for law in laws))
        window = _WINDOW_OCTAVES * self._per_octave
        outer, inner = rates[-window:].max(), rates[-2 * window : -window].max()
        if not inner or not outer > _CLEAR_GROWTH * inner:
            return 1.0
        radii = self._spheres.radii
        return 1 + round(math.log(outer / inner) / math.log(radii[window] / radii[0]), 2)

    @cached_property
    def _per_octave(self) -> int:
        operations = sum(len(node.args) for node in nodes(*self.sde.valued.entries))
        return 1 if operations * self.sde.directions().shape[1] > _DEAR_SPHERE else _PER_OCTAVE

    @cached_property
    def _spheres(self) -> _Spheres:
        """The samples on all the spheres, up to the first beyond x(0) where a rate overflows."""
        norm = _largest_size if self.frame.box else length
        start = float(norm(self.frame.from_states(self.sde.initial)))
        centre = float(norm(np.divide(self.frame.centre, self.frame.scales)))
        radii, anchor = _radii_around(start or centre or 1.0, self._per_octave)
        spheres = self._sample(radii)
        first = np.searchsorted(radii[:anchor], _RESOLVED_RADIUS * centre)
        # Past an overflow, inf - inf would pass for "not defined".
        overflows = np.flatnonzero(spheres.largest[anchor:] > _HUGE)
        kept = slice(first, anchor + overflows[0] + 1 if overflows.size else None)
        return _Spheres(radii[kept], spheres.drift[kept], spheres.noise[kept])

    @np.errstate(over="ignore")
    def _sample(self, radii: Array) -> _Spheres:
        directions = np.sign(self.sde.directions()) if self.frame.box else self.sde.directions()
        on_spheres = directions[:, None, :] * radii[:, None]
        points = self.sde.inside(self.frame.to_states(on_spheres))

        def rates(vectors: list[list[Expr]]) -> Array:
            if self.frame.box:
                vectors = [[entry] for vector in vectors for entry in vector]
            return np.nan_to_num(self.sde.size(vectors, points) / radii[:, None], posinf=np.inf)

        return _Spheres(radii, rates([self._drift]), rates(self._columns))


def _largest_size(vector: Array) -> Array:
    return np.asarray(abs(vector).max(0))


def _radii_around(start: float, per_octave: int) -> tuple[Array, int]:
    """Geometric radii that reach far past both `start` and 1, and the index of that at `start`."""
    start = min(max(start, 1 / _EXTREME_START), _EXTREME_START)
    steps_to_one = -round(per_octave * math.log2(start))
    below = _OCTAVES * per_octave - min(steps_to_one, 0)
    above = _OCTAVES * per_octave + max(steps_to_one, 0)
    return start * 2 ** ((np.arange(-below, above) + _OFF_ROUND) / per_octave), below


def _tolerated(ratios: Array) -> float:
    """The bound on ratios that should be at most 1.

    Where a stiff linear or constant term fails that test everywhere, no barrier can help with that
    term. The bound is then met until the faster terms have caught up with it.
    """
    return max(1.0, _ABOVE_LEAST_MOVE * float(ratios.min()))


def _last_within(ratios: Array, bound: float) -> int:
    return int(np.flatnonzero(ratios <= bound)[-1])


def steep_side(sde: Sde, frame: Frame) -> int:
    """1 if all growth beyond linear lies above the frame's centre, -1 if below, and else 0.

    A logarithmic transform turns powers into exponentials, which are flat on the other side. A
    barrier need not hold that side.
    """
    if sde.equation.domain or sde.equation.families or Growth(sde, frame).degree == 1:
        return 0
    if Growth(_capped(sde, frame, "minimum"), frame).degree == 1:
        return 1
    if Growth(_capped(sde, frame, "maximum"), frame).degree == 1:
        return -1
    return 0


def _capped(sde: Sde, frame: Frame, function: str) -> Sde:
    """The equation with function(x, centre) in place of each held component x."""
    caps = {
        sde.state[i]: apply(function, sde.state[i], constant(frame.centre[i])) for i in frame.held
    }

    def capped(formula: Formula) -> Formula:
        expr = formula.valued.xreplace(caps)
        return Formula("", expr, expr)

    drift = tuple(map(capped, sde.equation.drift))
    diffusion = tuple(tuple(map(capped, row)) for row in sde.equation.diffusion)
    return Sde(replace(sde.equation, drift=drift, diffusion=diffusion))
