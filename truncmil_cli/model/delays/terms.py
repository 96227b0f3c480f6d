"""What Milstein's correction gains from a constant delay τ in the noise.

Over a step from t, the delayed state y moves too, by the noise that it had one delay ago. So from
t = τ on, order 1 needs the further term

    Σ ∂g_ij/∂y_c · g_ck(t - τ) · J_kj,    J_kj = ∫ (W_k(s - τ) - W_k(t - τ)) dW_j(s).

J is a double integral of two independent motions, even where k = j. So it is half the product of
their increments, plus a Lévy area.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...config.study import Equation
from ...maths.algebra import ZERO, Expr
from ...maths.families import INDEX, IndexedError
from ...maths.past import constant_delay, lagged_entries
from ..coefficients import Coefficients
from ..loops import LoopCoefficients
from ..sde import Sde


class DelayedIntegral(NamedTuple):
    """One J_kj. With a motion for each member of a family, it stands for all of theirs."""

    lag: int
    earlier_motion: int
    motion: int


class DelayedTerm(NamedTuple):
    """One term of the sum, for the entry i."""

    entry: int
    slope: Expr
    """∂g_ij/∂y_c"""
    source: int
    """The entry c."""
    place: Expr
    """Which member of that entry, if it is a family."""
    integral: DelayedIntegral


def delayed_terms(sde: Sde) -> list[DelayedTerm]:
    """Raises IndexedError where they need each member of a family by itself."""
    coefficients, equation, terms = sde.symbolic, sde.equation, []
    if equation.events:  # a split step has no integrals of its own, and the order is ½ anyway
        return []
    for lag in _constant_lags(equation):
        delayed = lagged_entries(equation.sizes, lag)
        for j, column in enumerate(coefficients.columns):
            for i, entry in column.items():
                for (c, place), slope in _slopes(coefficients, entry, delayed).items():
                    motions = [k for k, other in enumerate(coefficients.columns) if c in other]
                    is_own = c == i and place == (INDEX if equation.sizes[i] > 1 else 0)
                    if equation.diagonal and motions and not is_own:
                        raise IndexedError("the Milstein term of noise that couples the members")
                    terms += [
                        DelayedTerm(i, slope, c, place, DelayedIntegral(lag, k, j)) for k in motions
                    ]
    return terms


def integrals_in(terms: Sequence[DelayedTerm]) -> list[DelayedIntegral]:
    """Each once, in the order of their rows in a kernel's noise."""
    return sorted({term.integral for term in terms})


def _constant_lags(equation: Equation) -> Iterator[int]:
    """Those with a constant delay that is short enough to leave the history."""
    assert equation.delays
    for lag, time in enumerate(equation.delays.lags):
        delay = constant_delay(time.valued)
        if delay is not None and delay < equation.end_time:
            yield lag


def _slopes(
    coefficients: Coefficients, expr: Expr, by: Sequence[Expr]
) -> dict[tuple[int, Expr], Expr]:
    """(entry, place) → the derivative by that member of `by`."""
    if isinstance(coefficients, LoopCoefficients):
        return coefficients.member_slopes(expr, by)
    return {(entry, ZERO): slope for entry, slope in coefficients.gradient(expr, by).items()}
