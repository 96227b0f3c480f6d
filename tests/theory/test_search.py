"""Exact points, the region, rays and zeros, on cases that can be done by hand."""

from fractions import Fraction

import mpmath
import pytest

from tests.studies import sde
from tests.theory.equations import plane, point, problem, search
from truncmil_cli.maths.precise import Evaluator, TooCostlyError
from truncmil_cli.model.singularities import loci
from truncmil_cli.theory.search.points import decade_of, number_text, point_text, rounded
from truncmil_cli.theory.search.rays import Ray, grows, horizon, ranked_witnesses
from truncmil_cli.theory.search.region import Region
from truncmil_cli.theory.search.zeros import ZeroRefiner


def test_rounding_keeps_significant_digits_beyond_the_range_of_doubles():
    assert rounded(Fraction(2, 3), 3) == Fraction("0.667")
    assert rounded(Fraction(2 * 10**1000, 3), 2) == 67 * 10**998
    assert decade_of([Fraction(3), Fraction(-5 * 10**400)]) == 400
    assert decade_of([Fraction(0)]) == 0


@pytest.mark.parametrize(
    "text", ["0.0001", "1e-5", "100000", "1e+6", "-2.5e+400", "1.000000000000000000000000001"]
)
def test_a_number_prints_with_every_digit(text):
    assert number_text(Fraction(text)) == text


def test_the_time_is_printed_only_if_it_matters():
    where = point(1, "0.5", time="0.25")
    assert point_text(problem(plane(["-x", "-y"])).examined, where) == "(x, y) = (1, 0.5)"
    assert point_text(problem(plane(["t", "-y"])).examined, where).endswith(" with t = 0.25")


def test_the_region_has_exact_edges():
    """1/3 is no double, and the domain includes it."""
    region = Region(problem(sde("-x", 1, "1/4", domain="0 < x <= 1/3")).examined)
    third, tiny = Fraction(1, 3), Fraction(1, 10**50)
    states = [Fraction(0), tiny, third, third + tiny]
    assert [region.holds((x,)) for x in states] == [False, True, True, False]
    assert [region.surrounds((x,)) for x in states] == [False, True, False, False]


def test_states_and_directions_are_brought_into_a_half_plane():
    region = Region(problem(plane(["-x", "-y"], domain="x > 0")).examined)
    assert region.moved_inside((-3, -3)) == (1, -3)  # x(0) is 1
    assert region.moved_inside((-3, -3), kept=[0]) == (-3, -3)
    assert region.unbounded_part((-1, -1)) == (0, -1)
    assert region.unbounded_part((1, -1)) == (1, -1)


def test_points_on_a_ray():
    origin, direction = point(2, 3, time="0.5"), point(-1, 0)
    assert Ray(origin, direction, outward=True).at(2) == point(-100, 3, time="0.5")
    assert Ray(origin, direction, outward=False).at(2) == point("1.99", 3, time="0.5")


def test_a_logarithm_is_unbounded_and_the_approach_to_a_limit_is_not():
    distances = [mpmath.mpf(10) ** decade for decade in (12, 24, 48, 96)]
    assert grows([mpmath.log(x) for x in distances])
    assert not grows([1 - 1 / mpmath.log(x) for x in distances])
    assert not grows([-x for x in distances])


def test_the_horizon_is_past_the_point_where_a_small_term_takes_over():
    """1e-60·x⁵ passes x³ at 10^30, and log x passes 100 at e^100, which is 10^43.4."""
    assert horizon(problem(sde("x^3 - 1e-60 x^5", 1)).examined.valued.drift) > 30
    assert horizon(problem(sde("x (log(x) - 100)", 1)).examined.valued.drift) > 44


def test_the_best_witness_is_the_first_large_value_that_is_never_undercut():
    assert ranked_witnesses([1, 2, 3, 4, 400], [1, 5000, 10, 2000, 1e9]) == [3, 2, 0, 4]


def confirmed(denominator, guess):
    examined = problem(sde(f"1/({denominator})", 1)).examined
    (locus,), _ = loci(examined)
    return ZeroRefiner(examined, Evaluator(90), places=60).confirm(locus, [guess, 0.0])


@pytest.mark.parametrize("denominator", ["x^2 - 2", "x^4 - 4 x^2 + 4"], ids=["simple", "double"])
def test_the_root_of_two_is_confirmed_to_sixty_places(denominator):
    (x,) = confirmed(denominator, 1.41421356).state
    assert abs(x * x - 2) < Fraction(1, 10**60)


def test_two_close_zeros_are_told_from_a_near_miss():
    """(x - 2)² - 1e-20 vanishes at 2 ± 1e-10, and (x - 2)² + 1e-20 nowhere."""
    (x,) = confirmed("x^2 - 4 x + 4 - 1e-20", 2.0).state
    assert abs(abs(x - 2) - Fraction(1, 10**10)) < Fraction(1, 10**60)
    assert confirmed("x^2 - 4 x + 4 + 1e-20", 2.0) is None


def test_a_pole_is_approached_from_both_sides_if_it_is_in_the_domain():
    found = search(sde("1/(x - 2) + 1/(x + 3)", 1, domain="x > 0"))
    (group,) = found.inward
    assert [ray.at(1).state for ray in group.rays] == [(Fraction("2.1"),), (Fraction("1.9"),)]
    assert found.thorough


def test_a_time_is_sampled_between_two_switches():
    found = search(sde("x (sign(t - 0.501) - sign(t - 0.502))", 1))
    assert Fraction("0.5015") in found.times


def test_outward_rays_stay_in_the_domain():
    found = search(plane(["-x^3", "-y"], domain=["x > 0", "0 < y < 2"]))
    group = found.outward(found.sde.valued.drift)
    ends = [ray.at(group.test_decades[-1]) for ray in group.rays]
    assert all(map(found.admits, ends))
    assert max(end.state[0] for end in ends) >= 10 ** group.test_decades[-1]


def test_a_spent_budget_can_be_reset():
    found = search(sde("sin(x)", 1))
    drift = found.sde.valued.drift
    found.evaluate = Evaluator(digits=10**5)  # one sine of that length is past the budget
    with pytest.raises(TooCostlyError):
        found.at(drift, point(1))
    found.reset_budget()
    assert found.at(drift, point(0))[0].number == 0
