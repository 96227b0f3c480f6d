"""The features that an equation or a method uses, beyond the plainest case.

The plainest case is dx = f(x) dt + g(x) dW on all of space, from a fixed x(0) at time 0, solved
with fixed steps in its own variables. Code that is right only for some features declares those that
it handles, and names the rest:

    for feature in unhandled(equation_features(equation), {"start_time", "domain"}):
        print(f"This does not cover {feature.phrase}.")

Features are read off the fields of `Equation` and `Method`. So a field that is added later is a
feature at once, and nothing handles it until it says so.
"""

from collections.abc import Container, Iterable, Mapping
from dataclasses import MISSING, Field, fields
from typing import Any, NamedTuple

from ..maths.algebra import TIME, nodes
from .initial import draws_in
from .study import Equation, Method


class Feature(NamedTuple):
    """Something that a config may use or leave out."""

    name: str
    """The field of `Equation` or `Method` that holds it, or else `time_dependence` or `neutral`."""
    phrase: str
    """What a message calls it. Unless it has words of its own, that is its config key."""


# The fields that are no feature: every config has them, or they only record how it was written.
_PLAIN_EQUATION = frozenset(
    {"state", "parameters", "drift", "diffusion", "initial", "end_time", "calculus", "correlation"}
    | {"was_stratonovich", "place", "written", "names", "written_from"}
)
_PLAIN_METHOD = frozenset(
    {"scheme", "label", "truncation", "expected_order", "options", "place", "written"}
    | {"grid"}  # which matters only with jumps or switching
)

_PHRASES: Mapping[str, str] = {
    "domain": "a domain",
    "edges": "edges that reflect or absorb",
    "time_dependence": "coefficients that depend on t",
    "delays": "delays",
    "neutral": "a neutral term",
    "random_start": "a random initial value",
    "random_parameters": "random parameters",
    "families": "indexed families",
    "diagonal": "a Brownian motion for each member of a family",
    "particles": "interacting particles",
    "transform": "a transform",
    "adapt": "variable steps",
    "jumps": "jumps",
    "switching": "Markov switching",
}


def feature(name: str) -> Feature:
    """The feature of that name, which must be one with words of its own."""
    return Feature(name, _PHRASES[name])


def equation_features(equation: Equation) -> tuple[Feature, ...]:
    """Its optional fields that are in use, in their order, and then what no field shows."""
    features = _fields_in_use(equation, _PLAIN_EQUATION, key_prefix="sde.")
    if not any(map(draws_in, equation.random_start)):  # random parameters alone fill it too
        features = tuple(each for each in features if each.name != "random_start")
    if equation.delays and equation.delays.neutral:
        features = (*features, feature("neutral"))
    formulas = [*equation.drift, *(entry for row in equation.diffusion for entry in row)]
    if TIME in nodes(*(formula.valued for formula in formulas)):
        return (*features, feature("time_dependence"))
    return features


def method_features(method: Method) -> tuple[Feature, ...]:
    """Its optional fields that are in use, in their order."""
    return _fields_in_use(method, _PLAIN_METHOD, key_prefix="")


def unhandled(features: Iterable[Feature], handled: Container[str]) -> list[Feature]:
    """The features whose names are not among those that the caller declares."""
    return [each for each in features if each.name not in handled]


def _fields_in_use(
    value: Equation | Method, plain: Container[str], key_prefix: str
) -> tuple[Feature, ...]:
    return tuple(
        Feature(field.name, _PHRASES.get(field.name, f"`{key_prefix}{field.name}`"))
        for field in fields(value)
        if field.name not in plain and getattr(value, field.name) != _default(field)
    )


def _default(field: Field[Any]) -> object:
    """MISSING if the field has none. No value equals that, so such a field is always in use."""
    return field.default if field.default_factory is MISSING else field.default_factory()
