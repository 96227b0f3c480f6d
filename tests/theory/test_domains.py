"""`check` on a domain."""

import re

import pytest

import truncmil_cli as tm
from tests.model.domains import AIT_SAHALIA, BESSEL, CIR, CIR_AT_ZERO, SIS
from tests.studies import LOTKA, sde

MU = {"mu": "3 u^2", "epsilon": 0.2, "scale": 100}


def check(equation, truncation=MU):
    found = tm.check({"sde": equation, "steps": "2^-8", "truncation": truncation})
    return found, {condition.id: condition for condition in found.conditions}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "verdicts"),
    [
        (AIT_SAHALIA, "sampled fails fails fails"),  # f′ + g′² is like x/4
        (AIT_SAHALIA | {"diffusion": "x^1.5/2"}, "sampled fails sampled fails"),
        (BESSEL, "sampled fails sampled fails"),
        (CIR, "fails fails fails fails"),
        (SIS, "proved proved proved proved"),
        (sde("x - x^2", "x", domain="x > 0"), "proved proved proved proved"),
        (sde("x^3", "1", 0.5, domain="0 < x < 1"), "proved proved proved proved"),
        (sde("x^3", "1", 5000, domain="x > 4000"), "proved proved fails fails"),
        (sde("1/x", "sqrt(x)", 2, domain="x > 1"), "sampled sampled sampled sampled"),
        (sde("exp(-x)", "1", domain="x > 0"), "proved sampled sampled sampled"),
        (sde("0", "sqrt(x)", 1e-5, domain="0 < x < 1e-4"), "sampled fails fails fails"),
        (sde("-x", "sqrt(2 - x^2)", domain="-sqrt(2) < x < sqrt(2)"), "sampled fails fails fails"),
        (sde("1/(x - 2)", "1", domain="x > 0"), "fails fails fails fails"),
    ],
)
def test_conditions_are_examined_inside(equation, verdicts):
    found, conditions = check(equation)
    names = ("smoothness", "polynomial_lipschitz", "monotonicity", "mu_bound")
    assert " ".join(conditions[name].verdict for name in names) == verdicts
    assert found.guaranteed_order is None
    assert "does not cover a domain" in found.summary
    (interval,) = tm.load({"sde": equation}).equation.domain
    for condition in found.conditions:
        witnesses = re.findall(
            r"(?:[Aa]t|pair|and) x = (-?\d+(?:\.\d+)?(?:e[+-]\d+)?)", condition.detail
        )
        assert all(interval.low <= float(x) <= interval.high for x in witnesses)


def test_the_witnesses_of_a_system_are_in_its_quadrant():
    found, conditions = check(LOTKA | {"domain": ["x > 0", "y > 0"]}, MU | {"mu": "u^1.5"})
    assert not found.edges
    points = re.findall(r"\(x, y\) = \((.*?)\)", " ".join(c.detail for c in conditions.values()))
    assert points
    assert all(float(value) > 0 for point in points for value in point.split(","))


@pytest.mark.parametrize(
    ("equation", "verdict", "said"),
    [
        (CIR, "sampled", "never reached"),
        (CIR_AT_ZERO, "sampled", "can be reached"),
        (CIR_AT_ZERO | {"domain": "x > 0"}, "fails", "Write x >= 0"),
        (sde("-x", 1, domain="x >= 0"), "fails", "would leave the domain"),
        (sde("0", "x - 0.5", domain="x > 0"), "unknown", "could not tell"),
    ],
)
def test_feller_at_the_edge(equation, verdict, said):
    (edge,) = check(equation)[0].edges
    assert (edge.id, edge.verdict) == ("edge x = 0", verdict)
    assert said in edge.detail
