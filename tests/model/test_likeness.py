"""The members that stand for a family, and the units that its members share."""

import numpy as np
import pytest

from tests.model.domains import equation_of, family
from truncmil_cli.model.family_units import shared_units
from truncmil_cli.model.likeness import coefficient_profiles, likest, telling_places
from truncmil_cli.model.loops import Loops
from truncmil_cli.model.problem import problem_of


def test_the_factors_of_a_term_make_one_profile():
    (profile,) = coefficient_profiles(Loops(equation_of(family("i sin(i) x[i]"))), 0)
    index = np.arange(1, 21)
    assert profile == pytest.approx(index * np.sin(index))


def test_each_sign_and_both_extremes_are_kept():
    profile = np.array([1, 1, 50, 7, -1, 0, 0.01, 1.05, np.inf])
    assert sorted(telling_places([0], [profile[:-1]], [], 9)) == [0, 2, 4, 5, 6]
    assert 8 in telling_places([0], [profile], [], 9)


def test_a_combination_of_signs_is_kept_though_each_sign_is_there():
    one, other = np.array([[1.0, 0, 0, 1, 1], [0.0, 1, 1, 1, 0]])
    assert telling_places([0, 1], [one, other], [], 9) == [0, 1, 3]


def test_the_likest_member_is_the_nearest_in_ratio_with_the_same_sign():
    profile = np.array([1, 1e4, -5, 50, 200, -1e4])
    assert likest([profile], [0, 1, 2], 6).tolist() == [0, 1, 2, 0, 1, 2]


@pytest.mark.parametrize(("capacity", "unit"), [(1, 1), (1e-4, 1e-4)])
def test_a_small_member_keeps_its_unit_only_if_its_drift_needs_it(capacity, unit):
    system = Loops(equation_of(family(f"x[i] (1 - x[i]/if(i == 8, {capacity}, 1))")))
    sizes = np.where(np.arange(20) == 7, 1e-4, 1.0)
    assert shared_units(system, np.zeros(20), sizes).tolist() == [1] * 7 + [unit] + [1] * 12


@pytest.mark.parametrize(
    ("second", "expected"),
    [("i x[i]", "commutative"), ("x[i] + (i == 4321)/1000", "general")],
)
def test_the_noise_of_ten_thousand_members_is_classed_by_every_one(second, expected):
    config = family("-x[i]", size=10_000) | {"diffusion": [["x[i]", second]]}
    assert problem_of(equation_of(config)).noise.name == expected
