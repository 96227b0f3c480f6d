"""(3.25): h(Δ) ≥ μ((Δ^p·h(Δ)^2p)^(-1/(q - p))) for all small Δ, and some q > p.

With μ like u^n and h like Δ^-ε, that is ε ≥ n·p·(1 - 2ε)/(q - p), or

    q ≥ (1 + n·(1 - 2ε)/ε)·p.

Assumption 2.2 must hold at q, so the condition is met at p = 1 if the supremum of p there is above
this multiple. For μ = u⁵ and ε = 0.1, the multiple is 41.
"""

import math
from fractions import Fraction

from ...config.study import Truncation
from ...maths.algebra import RADIUS, STEP, Expr, apply, constant
from ...maths.polynomials import expand
from ...maths.precise import Evaluator
from ...model.truncation import Barriers
from ..verdicts import Condition
from .monotonicity import Monotonicity
from .small_steps import Exponent, at_octave, exponent_of, exponent_of_h, h_formula

_ID = "rate_condition"

_ROUNDING = 1e-12  # the supremum of p must clear the multiple by more than this share
# Within these shares of the supremum, the multiple ties with it. A proved one is rounded to six
# digits for the witness, and a sampled one is known to three.
_TIE_IF_PROVED, _TIE_IF_SAMPLED = 1e-5, 1e-2
_LARGE_Q = 1000  # for a witness, where Assumption 2.2 allows every q
_WITNESS_OCTAVES = tuple(2**k for k in range(4, 31))
_VISIBLE_RATIO = 1.001  # two sides that are any closer may print alike, with four digits


def rate_condition(
    barriers: Barriers, truncation: Truncation | None, monotone: Monotonicity
) -> Condition:
    """The verdict on (3.25) at p = 1, given that on Assumption 2.2."""
    if truncation is None:
        return Condition(_ID, "unknown", "It concerns μ and h, which an automatic barrier lacks.")
    epsilon, mu = exponent_of_h(truncation), barriers.mu(truncation)
    degree, max_p = _degree_of(mu), monotone.max_p
    if monotone.condition.verdict == "fails":
        return Condition(_ID, "fails", "It needs a q > 1 for which Assumption 2.2 holds.")
    if max_p is None:
        return Condition(_ID, "unknown", "It needs Assumption 2.2, which is not settled.")
    if not epsilon.value < 0.5:  # the order is 1 - 2ε, and ε may be NaN
        return Condition(_ID, "unknown", "It gives an order only for h like Δ^-ε with ε < 1/2.")

    max_p_proved = monotone.condition.verdict == "proved"
    multiple = math.inf
    if epsilon.value > 0:
        multiple = float(1 + degree.value * (1 - 2 * epsilon.value) / epsilon.value)
    if math.isfinite(multiple):
        detail = f"With μ like u^{float(degree.value):g} and ε = {float(epsilon.value):g}, "
        detail += f"it needs q ≥ {multiple:.4g}p"
        if max_p > multiple * (1 + _ROUNDING):
            proved = epsilon.exact and degree.exact and max_p_proved
            detail += ", which Assumption 2.2 allows."
            return Condition(_ID, "proved" if proved else "sampled", detail)
        detail += f", but Assumption 2.2 is known only up to {max_p:.4g}."
    else:
        detail = "No q is large enough unless μ is below a power of u, and h above one of 1/Δ."

    # At a tie, the constants decide, and so does whether the supremum is attained.
    tolerance = _TIE_IF_PROVED if max_p_proved else _TIE_IF_SAMPLED
    tied = math.isfinite(multiple) and multiple <= max_p * (1 + tolerance)
    q = Fraction(f"{max_p:.6g}") if math.isfinite(max_p) else Fraction(_LARGE_Q)
    if not tied and (witness := _witness(h_formula(truncation), mu, q)):
        return Condition(_ID, "fails", f"{detail} {witness}")
    return Condition(_ID, "unknown", f"{detail} No step was found that settles it.")


def _degree_of(mu: Expr) -> Exponent:
    """The n for which μ is like u^n as u grows."""
    if polynomials := expand([mu], [RADIUS]):
        return Exponent(polynomials[0].degree(), exact=True)
    return exponent_of(mu.xreplace({RADIUS: 1 / STEP}))


def _witness(h: Expr, mu: Expr, q: Fraction) -> str | None:
    """A sentence with a step at which (3.25) is broken for p = 1, as at all smaller ones tried."""
    if q <= 1:
        return None
    radius = apply("power", STEP * h**2, constant(-1 / (q - 1)))
    evaluate, sides, witness = Evaluator(), [h, mu.xreplace({RADIUS: radius})], None
    for octave in reversed(_WITNESS_OCTAVES):
        left, right = at_octave(evaluate, sides, octave)
        if not right.low > _VISIBLE_RATIO * left.high:
            break
        if left.sharp and right.sharp:
            witness = (
                f"At p = 1, q = {float(q):g} and Δ = 2^-{octave}, h = {left.text()} is below the "
                f"{right.text()} that (3.25) asks."
            )
    return witness
