"""(2.8): h grows without bound as Δ shrinks, Δ^(1/4)·h(Δ) ≤ 1 for Δ ≤ Δ* ≤ 1, and h(Δ*) ≥ μ(1).

Δ* is taken to be the study's longest step, since that is the least that covers the study. h is
tabulated from there down to extremely small steps, and each clause is read off the table.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ...config.study import Truncation
from ...maths.algebra import ONE, RADIUS, STEP
from ...maths.precise import Evaluator, Value, real_text
from ...model.truncation import Barriers
from ...notation import step_text
from ..search.points import point_text
from ..search.search import Search
from ..verdicts import Condition
from .norms import CoefficientNorms
from .small_steps import at_octave, exponent_of_h, h_formula

_ID = "h_bound"
_LARGEST_EPSILON = 0.25  # with a larger one, Δ^(1/4)·Δ^-ε is unbounded

_CONSECUTIVE_OCTAVES = 200  # tabulated below Δ*, unless h is a power and so cannot turn
_FAR_OCTAVES = tuple(2**k for k in range(8, 31, 2))
_STILL_RISING = 1.01  # a smaller gain between the last two rows may be the approach to a limit
_VISIBLE_EXCESS = 0.01  # three digits would print a product any nearer to 1 as 1
_EVENTUAL_OCTAVES = range(2**16, 2**16 + 100)  # over which an h that is no power has to increase


class _Row(NamedTuple):
    """h at one step."""

    step: str
    h: Value
    product: Value
    """Δ^(1/4)·h"""
    excess: Value
    """The product less 1, evaluated as a whole so that a tiny excess is not lost."""


def h_bound(
    search: Search, barriers: Barriers, truncation: Truncation | None, steps: Sequence[Fraction]
) -> Condition:
    """The verdict on (2.8), from the first of its clauses that fails."""
    longest = max(steps, default=Fraction(1))
    if truncation is None:
        return _automatic_barrier(CoefficientNorms(search, barriers), barriers, longest)
    table = _Table(search.evaluate, truncation, longest)
    if failure := table.fails_to_grow() or table.product_above_one():
        return Condition(_ID, "fails", failure)

    first, mu = table.rows[0], barriers.mu(truncation)
    mu_at_one, shortfall = search.evaluate([mu, mu - table.h], {RADIUS: Fraction(1), STEP: longest})
    start = f"h({first.step}) = {first.h.text()}"
    if longest > 1:
        return Condition(_ID, "fails", f"It needs Δ* ≤ 1, but the longest step is {first.step}.")
    if shortfall.low > 0:
        detail = f"It needs h(Δ*) ≥ μ(1) = {mu_at_one.text()}, but {start}, "
        return Condition(_ID, "fails", f"{detail}less by {shortfall.text()}.")
    resolved = shortfall.number <= 0 and all(row.h.sharp for row in table.rows)
    if not (resolved and table.grows_at_allowed_rate()):
        detail = "No step was found that breaks it, but h may level off, or outgrow Δ^-1/4."
        return Condition(_ID, "unknown", detail)
    bound = real_text(max(row.product.high for row in table.rows), 3)
    detail = f"Δ^(1/4)·h ≤ {bound} for Δ ≤ {first.step}, and {start} ≥ μ(1) = {mu_at_one.text()}."
    return Condition(_ID, "proved" if table.is_power else "sampled", detail)


def comes_to_hold(truncation: Truncation) -> bool:
    """Does (2.8) hold once Δ* is small enough? With ε < 1/4 it does for any scale."""
    h, (epsilon, is_power) = h_formula(truncation), exponent_of_h(truncation)
    if is_power and epsilon == _LARGEST_EPSILON:
        scale, _ = h.as_coeff_Mul()
        return bool(scale <= 1)
    if not 0 < epsilon < _LARGEST_EPSILON:
        return False
    if is_power:
        return True
    evaluate = Evaluator()
    values = (at_octave(evaluate, [h], octave)[0].number for octave in _EVENTUAL_OCTAVES)
    return all(a < b for a, b in itertools.pairwise(values))


class _Table:
    """h at the longest step, and then at ever smaller powers of 2."""

    def __init__(self, evaluate: Evaluator, truncation: Truncation, longest: Fraction) -> None:
        self._evaluate, self._longest = evaluate, longest
        self.h = h_formula(truncation)
        self.epsilon, self.is_power = exponent_of_h(truncation)
        first = max(0, math.floor(-math.log2(longest)) + 1)
        octaves = [first] if self.is_power else list(range(first, first + _CONSECUTIVE_OCTAVES))
        octaves += [k for k in _FAR_OCTAVES if k > first + _CONSECUTIVE_OCTAVES]
        product = STEP ** (ONE / 4) * self.h
        exprs = [self.h, product, product - 1]
        self.rows = [_Row(step_text(longest), *evaluate(exprs, {STEP: longest}))]
        self.rows += [_Row(f"2^-{k}", *at_octave(evaluate, exprs, k)) for k in octaves]

    def fails_to_grow(self) -> str | None:
        """A sentence with two steps between which h falls, or stays constant, as Δ shrinks."""
        for longer, shorter in itertools.pairwise(self.rows):
            a, b = longer.h, shorter.h
            if a.sharp and b.sharp and (b.high < a.low or self.h.is_Rational):
                values = f"h({longer.step}) = {a.text()} and h({shorter.step}) = {b.text()}"
                return f"h must grow as Δ shrinks, but {values}."
        return None

    def product_above_one(self) -> str | None:
        """A sentence with a step at which Δ^(1/4)·h > 1, which says if it is at least bounded."""
        above = [row for row in self.rows if row.excess.low > 0 and row.product.sharp]
        if not above:
            return None
        before, last = self.rows[-2:]
        unbounded = above[-1] is last and _still_rising(before.product, last.product)
        if unbounded or self.epsilon > _LARGEST_EPSILON:
            row = above[0]
        else:
            row = max(above, key=lambda each: each.product.low)
        visible = row.excess.low > _VISIBLE_EXCESS
        value = row.product.text(3) if visible else f"1 + {row.excess.text(3)}"
        if unbounded or self.epsilon > _LARGEST_EPSILON or math.isnan(self.epsilon):
            detail = f"Δ^(1/4)·h is {value} at Δ = {row.step}, and (2.8) asks for at most 1."
            return f"{detail} It needs h like Δ^-ε with ε ≤ 1/4."
        bounds = f"Δ^(1/4)·h ≤ {value} for Δ ≤ {self.rows[0].step}"
        if self.is_power and self._longest < 1:
            (at_one,) = self._evaluate([self.h], {STEP: Fraction(1)})
            bounds += f" (and ≤ {at_one.text(3)} for Δ ≤ 1)"
        return (
            f"To the letter only: (2.8) asks for a bound of 1, and here {bounds}, with equality at "
            f"{row.step}. The paper's moment bound uses only that this product is bounded by a "
            "constant."
        )

    def grows_at_allowed_rate(self) -> bool:
        """Does h seem to tend to infinity, and no faster than Δ^-1/4?"""
        before, last = self.rows[-2:]
        rising = self.epsilon > 0 if self.is_power else _still_rising(before.h, last.h)
        return rising and 0 <= self.epsilon <= _LARGEST_EPSILON


def _still_rising(before: Value, last: Value) -> bool:
    return bool(last.low > _STILL_RISING * before.high)


def _automatic_barrier(norms: CoefficientNorms, barriers: Barriers, step: Fraction) -> Condition:
    """There is no h. But if the barrier admits a coefficient above Δ^-1/4, no h could serve."""
    growth = barriers.automatic
    radius = growth.barrier(float(step))
    if math.isinf(radius):
        return Condition(_ID, "unknown", "Nothing is truncated, so there is no h.")
    point, allowed = norms.worst_within(radius), float(step) ** -_LARGEST_EPSILON
    label, size = norms.largest(point)
    # The point is known to be within the barrier only if that is a plain ball about 0.
    admitted = growth.frame.plain and norms.search.region.holds(point.state)
    if not (admitted and size.number > allowed):
        return Condition(_ID, "unknown", "It concerns h, which an automatic barrier lacks.")
    return Condition(
        _ID,
        "fails",
        f"At step {step_text(step)} the automatic barrier admits {point_text(norms.sde, point)}, "
        f"where {label} = {size.text()}. That is past the Δ^-1/4 = {allowed:.4g} allowed.",
    )
