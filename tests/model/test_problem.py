"""A problem's two views of its equation, and what it derives from them."""

import math

import numpy as np
import pytest

from tests.model.domains import CIR, equation_of, family
from tests.studies import LOTKA, sde
from truncmil_cli.config.domains import Edge, Side
from truncmil_cli.config.study import Transform
from truncmil_cli.errors import Place
from truncmil_cli.model.problem import problem_of
from truncmil_cli.model.truncation import Barriers


def problem(config):
    return problem_of(equation_of(config))


def test_an_equation_that_is_written_out_is_examined_as_it_is():
    found, paths = problem(LOTKA), np.ones((2, 3, 4))
    assert found.examined is found.system
    assert (found.as_examined(paths) == paths).all()
    assert (found.examined_rows, found.noise.name, found.poles) == ([0, 1], "commutative", [])


def test_a_family_is_examined_at_its_ends():
    found = problem(family("-x[i]^3", "x[i]", size=100))
    assert (found.system.dimension, found.examined_rows) == (100, [0, 1, 98, 99])
    assert found.components_of(0) == [0, 1, 2, 3]
    assert found.noise.name == "diagonal"


def test_the_barrier_is_a_box_unless_the_growth_comes_through_sums():
    """A ball for 100 members is √(100/4) times as wide as one for the 4 that are examined."""
    alone = problem(family("-x[i]^3", size=100))
    together = problem(family("-x[i] sum(x[j]^2, j = 1..100)", size=100))
    assert (alone.barrier_is_box, together.barrier_is_box) == (True, False)
    assert together.barriers.at(None, 0.01) == 5 * Barriers(together.examined).at(None, 0.01)


def test_a_singular_edge_counts_only_if_it_is_open_and_once_for_a_family():
    assert problem(CIR).open_singular_edges == ()
    bessel = problem(family("1/x[i]", domain="x[i] > 0"))
    assert bessel.open_singular_edges == (Edge(0, Side.LOW),)


def test_the_logarithm_of_geometric_brownian_motion_has_additive_noise():
    """Its drift is μ - σ²/2."""
    found, log = problem(sde("3x", "2x", 5)), Transform("log", (), (), Place())
    new = found.transformed(log).problem
    assert (new.noise.name, new.examined.valued.drift) == ("additive", (1,))
    assert new.examined.initial == pytest.approx([math.log(5)])
    assert found.transformed(log).problem is new
