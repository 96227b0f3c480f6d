"""The image of a domain under a map, and Lamperti's integrals, against their closed forms."""

import math

import numpy as np
import pytest

from tests.model.domains import model
from tests.studies import sde
from truncmil_cli.config.domains import Interval
from truncmil_cli.maths.monomials import Simplifier
from truncmil_cli.model.interior import box_of
from truncmil_cli.model.lamperti import lamperti
from truncmil_cli.model.map_checks import check_smooth
from truncmil_cli.model.maps import CoordinateMap, MapError

CLOSED_LOW, CLOSED_HIGH = (True, False), (False, True)


def mapping(to, domain):
    equation = model(sde(to, 1, 2))  # the drift serves to parse the map
    return CoordinateMap(equation, [domain], equation.valued.drift)


@pytest.mark.parametrize(
    ("to", "domain", "image"),
    [
        ("log(x)", Interval(0), Interval()),
        ("log(log(x))", Interval(1), Interval()),
        ("1/x", Interval(0), Interval(0)),
        ("1/x", Interval(1, closed=CLOSED_LOW), Interval(0, 1, CLOSED_HIGH)),
        ("atan(x)", Interval(), Interval(-math.pi / 2, math.pi / 2)),
    ],
)
def test_the_image(to, domain, image):
    assert mapping(to, domain).image() == (image,)


@pytest.mark.parametrize("to", ["2x + floor(x)", "2x + max(x, 0)"])
def test_a_monotone_map_is_refused_if_the_table_of_functions_gives_it_a_kink(to):
    with pytest.raises(MapError, match="kink"):
        check_smooth(mapping(to, Interval()))


@pytest.mark.parametrize(
    ("diffusion", "domain"),
    [
        ("3 x^1.5", Interval(0)),
        ("x (1 - x)", Interval(0, 1)),
        ("sqrt(x (1 - x))", Interval(0, 1)),
        ("sqrt(x (1 + x))", Interval(0)),
        ("sqrt((1 - x) (2 - x))", Interval(high=1)),
        ("1 - x^2", Interval(-1, 1)),
        ("sqrt(1 - x^2)", Interval(-1, 1)),
        ("sqrt(1 + x^2)", Interval()),
    ],
)
def test_the_slope_of_the_lamperti_transform_is_one_over_the_noise(diffusion, domain):
    equation = model(sde(0, diffusion, 0.5))
    to = lamperti(equation, Simplifier(box_of([domain], [])))
    product = equation.valued.gradient(to)[0] * equation.valued.columns[0][0]
    assert abs(equation.at([product], np.array([[0.1, 0.5, 0.9]]))) == pytest.approx(1)
