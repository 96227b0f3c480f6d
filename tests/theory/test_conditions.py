"""Each hypothesis of Theorem 3.7 by itself, against closed forms."""

import math
from fractions import Fraction

import mpmath
import pytest

from tests.studies import AREA, PAPER, sde
from tests.theory.equations import plane, point, problem, search, truncation
from truncmil_cli.maths.algebra import RADIUS
from truncmil_cli.theory.conditions.commutativity import commutativity
from truncmil_cli.theory.conditions.defects import DefectFinder, continuous_everywhere
from truncmil_cli.theory.conditions.edges import edges
from truncmil_cli.theory.conditions.h_bound import comes_to_hold, h_bound
from truncmil_cli.theory.conditions.labels import coefficient_entries, derivatives, milstein_entries
from truncmil_cli.theory.conditions.leading_terms import NO_WEIGHT, decide_by_leading_terms
from truncmil_cli.theory.conditions.lipschitz import polynomial_lipschitz
from truncmil_cli.theory.conditions.monotonicity import Monotonicity, monotonicity
from truncmil_cli.theory.conditions.mu_bound import mu_bound
from truncmil_cli.theory.conditions.norms import CoefficientNorms
from truncmil_cli.theory.conditions.pairs import PairFinder
from truncmil_cli.theory.conditions.polynomial_mu import bounds_exactly, points_between_roots
from truncmil_cli.theory.conditions.rate import rate_condition
from truncmil_cli.theory.conditions.small_steps import exponent_of_h
from truncmil_cli.theory.conditions.smoothness import smoothness
from truncmil_cli.theory.conditions.spectra import MonotonicityMatrix, TopEigenvalues
from truncmil_cli.theory.search.rays import Ray
from truncmil_cli.theory.verdicts import Condition

STEPS = [Fraction(1, 2**8)]


def test_labels_of_a_scalar_equation():
    """With g = x², L g = g g′ = 2x³."""
    examined = problem(PAPER).examined
    (x,) = examined.state
    assert milstein_entries(examined) == {x - x**5: "f", x**2: "g", 2 * x**3: "(L g)"}
    assert derivatives(examined, coefficient_entries(examined)) == {1 - 5 * x**4: "f′", 2 * x: "g′"}


@pytest.mark.parametrize(
    ("drift", "undefined", "unbounded", "discontinuous"),
    [
        ("|x|", False, False, False),
        ("sign(x)", False, False, True),
        ("1/x", False, True, True),
        ("sqrt(x)", True, False, False),
        ("x sign(t - 1/2)", False, False, False),  # continuous in the state at every time
    ],
)
def test_each_kind_of_defect(drift, undefined, unbounded, discontinuous):
    finder = DefectFinder(search(sde(drift, 1)))
    entries = coefficient_entries(finder.sde)
    found = [finder.undefined(entries), finder.unbounded(entries), finder.discontinuous(entries)]
    assert list(map(bool, found)) == [undefined, unbounded, discontinuous]


@pytest.mark.parametrize(
    ("drift", "continuous"), [("|x|", True), ("floor(x)", False), ("tan(x)", False), ("1/x", False)]
)
def test_continuity_comes_from_the_table_of_functions(drift, continuous):
    examined = problem(sde(drift, 1)).examined
    assert continuous_everywhere(examined, examined.valued.drift) is continuous


@pytest.mark.parametrize(
    ("drift", "verdict"), [("sin(x)", "proved"), ("|x|^2.5", "sampled"), ("|x|^1.5", "fails")]
)
def test_smoothness_asks_for_two_derivatives(drift, verdict):
    """The second derivative of |x|^a is like |x|^(a - 2)."""
    assert smoothness(search(sde(drift, 1))).verdict == verdict


def test_floor_is_never_taken_for_smooth_or_lipschitz():
    """Its slope is 0 wherever it has one, but it rises by 1 across each integer."""
    equation = sde("floor(x)", 1)
    assert smoothness(search(equation)).verdict == "fails"
    assert polynomial_lipschitz(search(equation)).condition.verdict == "fails"
    assert monotonicity(search(equation)).condition.verdict == "fails"


@pytest.mark.parametrize(
    ("equation", "r"),
    [
        (PAPER, 4),  # f′ = 1 - 5x⁴
        (sde("-x", "x^2"), 2),  # (L g)′ = 6x²
        (sde("x sin(x)", 1), 1),  # f′ = x cos x + sin x
        (sde("-exp(x)", 1), None),
    ],
)
def test_r_is_the_power_of_the_steepest_slope(equation, r):
    assert polynomial_lipschitz(search(equation)).r == r


@pytest.mark.parametrize(
    ("equation", "decision"),
    [  # with f′ + w·g′² beside each
        (sde("x - x^3", "x^2/2"), (3, True)),  # 1 + (w - 3)x²
        (PAPER, (math.inf, True)),  # 1 + 4w·x² - 5x⁴
        (sde("-4 x^3/3", "x^2 + x"), (1, False)),  # 4x + 1 at w = 1
        (sde("-x", "x^2"), (0, False)),  # 4w·x² - 1
        (sde("-x^2", 1), (NO_WEIGHT, False)),  # -2x
        (sde("-x^2", 1, domain="x > 0"), (math.inf, True)),
        (sde("sin(x)", 1), None),
    ],
)
def test_leading_terms(equation, decision):
    assert decide_by_leading_terms(problem(equation).examined) == decision


def spectrum(equation, direction, decades):
    found = search(equation)
    ray = Ray(point(1, 1), direction, outward=True)
    return TopEigenvalues(found, MonotonicityMatrix(found.sde), [ray], decades)


def test_the_top_eigenvalue_beyond_the_range_of_doubles():
    """For f = (y³, 0), M is 3y²/2 off the diagonal: that is its eigenvalue along (1, 1)."""
    found = spectrum(plane(["y^3", 0]), point(0, 1), [400])
    ratio = found.lower_bounds(weight=1)[0, 0] / mpmath.mpf("1.5e800")
    assert float(ratio) == pytest.approx(1, rel=1e-12)
    one, other = found.eigenvector(0, 0)
    assert float(one / other) == pytest.approx(1, rel=1e-12)


def test_a_small_eigenvalue_is_seen_beside_a_huge_negative_one():
    """M = diag(-5x⁴, 2)."""
    found = spectrum(plane(["-x^5", "2 y"]), point(1, 0), [400])
    assert float(found.lower_bounds(weight=1)[0, 0]) == pytest.approx(2, rel=1e-12)


def test_the_weight_at_which_the_eigenvalue_becomes_unbounded():
    """M has (w - 3)x² in its corner."""
    equation = plane(["-x^3", "-y"], {"diagonal": ["x^2/2", 1]})
    found = spectrum(equation, point(1, 0), [12, 24, 48, 96])
    assert [found.unbounded(weight) for weight in (1, 2.99, 3.01)] == [False, False, True]
    assert monotonicity(search(equation)).max_p == 2  # 2p - 1 = 3


def test_the_constant_that_a_pair_needs():
    """For f = x³ and g = x², K = (x² + xy + y²) + (x + y)², which is 7 + 9 at (2, 1)."""
    pairs = PairFinder(search(sde("x^3", "x^2")))
    assert pairs.needed_constant(point(2), point(1)).number == 16


def test_only_an_upward_discontinuity_breaks_monotonicity():
    """Across 0, ±sign(x) needs K = ±1/|x|."""
    up, down = (PairFinder(search(sde(drift, 1))) for drift in ("sign(x)", "-sign(x)"))
    assert up.on_opposite_sides(up.search.inward[0])
    assert down.on_opposite_sides(down.search.inward[0]) is None


def test_noise_that_does_not_commute_has_a_witness():
    """For g_1 = (1, 0) and g_2 = (0, x), L^1 g_2 = (0, 1) and L^2 g_1 = 0."""
    found = commutativity(search(AREA), problem(AREA).noise)
    assert found.verdict == "fails"
    assert "y component of L^1 g_2 is 1 and that of L^2 g_1 is 0" in found.detail


def test_the_largest_norm_at_a_point():
    """At x = 1.1, |f| = 0.51, |g| = 1.21 and |g′| = 2.2. At x = 2, |f| = 30."""
    norms = CoefficientNorms(search(PAPER), problem(PAPER).barriers)
    found = [norms.largest(point(x)) for x in ("1.1", 2)]
    assert [(label, size.text()) for label, size in found] == [("|g′|", "2.2"), ("|f|", "30")]
    assert norms.first_above(RADIUS**5, [point(2)]) is None
    assert "|f| = 30" in norms.first_above(RADIUS**4, [point(1), point(2)])


def test_a_polynomial_mu_is_decided_exactly():
    """0.99u⁵ is below |f| = u⁵ - u from u = 100^(1/4) on."""
    barriers, too_low = problem(PAPER).barriers, 99 * RADIUS**5 / 100
    assert bounds_exactly(barriers, RADIUS**5) is True
    assert bounds_exactly(barriers, too_low) is False
    assert max(each.state[0] for each in points_between_roots(barriers, too_low)) > 100**0.25
    assert bounds_exactly(problem(sde("sin(x)", 1)).barriers, RADIUS) is None


@pytest.mark.parametrize(("mu", "verdict"), [("2 u^3", "proved"), ("u^3", "fails")])
def test_mu_by_the_triangle_inequality(mu, verdict):
    """|f| = |x³ + sin x| is at most 2u³ for u ≥ 2, and is above u³ at x = 2."""
    equation = sde("-x^3 - sin(x)", 1)
    given = truncation(mu=mu, epsilon=0.1)
    assert mu_bound(search(equation), problem(equation).barriers, given, []).verdict == verdict


@pytest.mark.parametrize(
    ("h", "exponent", "eventually"),
    [  # (2.8) comes to hold if h increases, and Δ^(1/4)·h is at most 1 in the end
        ("100 Δ^-0.1", (Fraction("0.1"), True), True),
        ("Δ^-0.25", (Fraction("0.25"), True), True),
        ("2 Δ^-0.25", (Fraction("0.25"), True), False),
        ("Δ^-0.2 log(1/Δ)^3", (Fraction("0.2"), False), True),
        ("Δ^-0.1 + 1e-30 Δ^-0.3", (Fraction("0.3"), False), False),
        ("5", (0, True), False),
    ],
)
def test_h_as_the_step_shrinks(h, exponent, eventually):
    assert exponent_of_h(truncation(h=h)) == exponent
    assert comes_to_hold(truncation(h=h)) is eventually


@pytest.mark.parametrize(
    ("scale", "verdict"), [(0.49, "fails"), (0.51, "proved"), (1.99, "proved"), (2.01, "fails")]
)
def test_the_scales_that_h_may_have(scale, verdict):
    """At Δ* = 2^-8, h = scale·Δ^(-1/8) is 2·scale. It must lie between μ(1) = 1 and Δ^-1/4 = 4."""
    given = truncation(epsilon=0.125, scale=scale)
    assert h_bound(search(PAPER), problem(PAPER).barriers, given, STEPS).verdict == verdict


@pytest.mark.parametrize(("max_p", "verdict"), [(42, "proved"), (41, "unknown"), (40, "fails")])
def test_the_rate_needs_q_above_its_multiple(max_p, verdict):
    """For μ = u⁵ and ε = 0.1, q/p must be 1 + 5·0.8/0.1 = 41."""
    monotone = Monotonicity(Condition("monotonicity", "proved", ""), max_p)
    found = rate_condition(problem(PAPER).barriers, truncation(epsilon=0.1), monotone)
    assert found.verdict == verdict


def test_each_edge_has_its_witness_on_the_inner_side():
    """Brownian motion reaches both ends of an interval, and passes through."""
    low, high = edges(search(sde(0, 1, 0.5, domain="0 <= x <= 1")))
    assert (low.verdict, high.verdict) == ("fails", "fails")
    assert "At x = 1e-7," in low.detail
    assert "At x = 0.9999999," in high.detail
