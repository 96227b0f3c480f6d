"""The features that an equation and a method are found to use."""

from dataclasses import field, make_dataclass

import pytest

import truncmil_cli as tm
from tests.studies import LOTKA, PAPER, sde
from truncmil_cli.config.features import Feature, equation_features, method_features, unhandled
from truncmil_cli.config.study import Equation


def names(features):
    return [feature.name for feature in features]


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        (PAPER, []),
        (LOTKA | {"correlation": [[1, 0.5], [0.5, 1]], "calculus": "stratonovich"}, []),
        (sde("-x", "t"), ["time_dependence"]),
        (sde("a t - x", 1, parameters={"a": 0}), []),
        (PAPER | {"start_time": 1}, ["start_time"]),
        (sde("-x", "x", "uniform(1, 2)", domain="x > 0"), ["domain", "random_start"]),
    ],
)
def test_the_features_of_an_equation(equation, expected):
    assert names(equation_features(tm.load({"sde": equation}).equation)) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"label": "mine"}, []),
        ({"adapt": "auto"}, ["adapt"]),
        ({"transform": "log"}, ["transform"]),
    ],
)
def test_the_features_of_a_method(keys, expected):
    (method,) = tm.load({"sde": PAPER, "methods": [{"scheme": "euler", **keys}]}).methods
    assert names(method_features(method)) == expected


@pytest.mark.parametrize(
    "default", [{"default": ()}, {"default_factory": tuple}, {"default": (), "compare": False}]
)
def test_a_field_that_is_added_later_is_a_feature_when_it_is_used(default):
    fields = [("novelty", tuple, field(**default))]
    extended = make_dataclass("Extended", fields, bases=(Equation,), frozen=True)
    plain = vars(tm.load({"sde": PAPER}).equation)
    assert equation_features(extended(**plain)) == ()
    (feature,) = equation_features(extended(**plain, novelty=(1,)))
    assert feature == Feature("novelty", "`sde.novelty`")
    assert unhandled([feature], {"domain"}) == [feature]
    assert unhandled([feature], {"novelty"}) == []
