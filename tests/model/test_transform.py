"""Changes of variable, against Itô's formula worked by hand or by differences."""

import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.model.domains import AIT_SAHALIA, CIR, CIR_AT_ZERO, SIS, model
from tests.studies import LOTKA, sde
from truncmil_cli.config.domains import Interval
from truncmil_cli.errors import Place
from truncmil_cli.maths.algebra import TIME
from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.maths.monomials import Simplifier
from truncmil_cli.maths.parser import Scope, parse
from truncmil_cli.maths.symbols import state_symbols
from truncmil_cli.model.sde import Sde
from truncmil_cli.model.transform import change_variables

X, Y = state_symbols(2)
SCOPE = Scope({"x": X, "y": Y, "t": TIME})
GBM = sde("0.1 x", "0.3 x", domain="x > 0")
OU = sde("-x", 1)
PREY = LOTKA | {"domain": ["x > 0", "y > 0"], "correlation": [[1, 0.5], [0.5, 1]]}


def change(equation, to, back=""):
    named = to in ("log", "logit", "lamperti")
    maps = [[parse(e, SCOPE) for e in each.split(";") if e and not named] for each in (to, back)]
    return change_variables(model(equation).equation, to if named else "given", *maps, Place())


@pytest.mark.parametrize(
    ("equation", "to", "drift", "diffusion", "domain"),
    [
        (sde("0.1 x", "0.3 x"), "log", "0.055", "0.3", ()),
        (GBM | {"calculus": "stratonovich"}, "log(x) - t", "-0.9", "0.3", ()),
        (sde("-x", "x", -1, domain="x < 0"), "log", "-1.5", "1", ()),
        (SIS, "logit", "1/2 - 45 exp(x) + 9/(1 + exp(-x))", "3", ()),
        (SIS, "log(x/(100 - x))", "1/2 - 45 exp(x) + 9/(1 + exp(-x))", "3", ()),
        (SIS, "lamperti", "-15 exp(3x) + 1/6 + 3/(1 + exp(-3x))", "1", ()),
        (sde("1 - 2x", "sqrt(x (1 - x))/2", 0.3), "logit", "7/8 * (exp(-x) - exp(x))", None, ()),
        (CIR, "sqrt(x)", "0.02875/x - x", "0.15", (Interval(0, math.inf, (True, False)),)),
        (AIT_SAHALIA, "log", "1.5 exp(-2x) - 2 exp(-x) + 1 - 1.5 exp(x)", "exp(x/2)", ()),
        (AIT_SAHALIA, "lamperti", "3.5/x - x/2 + x^3/4 - 3 x^5/64", "-1", (Interval(0),)),
        (sde("-x", "sqrt(1 + x^2)"), "lamperti", "-1.5 tanh(x)", "1", ()),
        (OU, "x exp(t)", "0", "exp(t)", ()),
    ],
)
def test_the_new_equation_is_the_one_worked_by_hand(equation, to, drift, diffusion, domain):
    new = change(equation, to).equation
    assert new.drift[0].valued == new.drift[0].symbolic == parse(drift, SCOPE)
    assert diffusion is None or new.diffusion[0][0].valued == parse(diffusion, SCOPE)
    assert (new.domain, new.calculus) == (domain, "ito")


def test_sis_under_logit_is_finite_far_out():
    found = change(SIS, "logit")
    new = Sde(found.equation)
    drift = new.valued.drift[0]
    y = np.linspace(-700, 700, 57)[None]
    values = new.at([drift, new.valued.gradient(drift)[0], *found.back], y)
    assert np.isfinite(values).all()
    assert values[2, 0] == pytest.approx(100 * math.exp(-700), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("equation", "to", "back"),
    [
        (PREY, "log", ""),
        (PREY | {"calculus": "stratonovich"}, "sqrt(x); 1/y", ""),
        (PREY, "log(x); log(y/x)", "exp(x); exp(x + y)"),
        (PREY, "x + y; x/(x + y)", "x y; x (1 - y)"),
        (LOTKA | {"domain": "y > 0"}, "log", ""),
        (sde("-x", "x", -1, domain="x < 0"), "x^2", ""),
        (sde("x^3/(1 + x^3) - x log(x)", "x^2/(1e12 + x)"), "log", ""),
        (sde("(1 - x)^9", "|x|"), "log", ""),
        (SIS, "x/(100 - x)", ""),
        (OU, "2^x", ""),
        (OU, "exp(x)/(1 + exp(x))", ""),
        (OU, "tanh(x)", ""),
        *(
            (sde("1 - 2x", g, 0.4, domain=domain), "lamperti", "")
            for g, domain in [
                ("0.3 x^1.3", "x > 0"),
                ("2 - x", "x < 2"),
                ("0.5 sqrt(x (1 - x))", "0 < x < 1"),
                ("sqrt(x (1 + x))", "x > 0"),
                ("x (1/3 + x)", "x > 0"),
                ("2 - x^2", "-sqrt(2) < x < sqrt(2)"),
                ("1 + x^2", "x < inf"),
                ("sqrt(2 + x + 3x^2)", "x < inf"),
                ("exp(-2x)", "x < inf"),
                (["x", "2x"], "x > 0"),
            ]
        ),
    ],
)
def test_ito_by_differences(equation, to, back):
    old, found = model(equation), change(equation, to, back)
    new, x, h = Sde(found.equation), old.initial * 0.9, 1e-4 * old.initial.min()

    def coefficients(each, point):
        rows = [[c.get(i, sympy.S.Zero) for c in each.valued.columns] for i in range(len(x))]
        return each.at(each.valued.drift, point), np.array([each.at(row, point) for row in rows])

    def moved(by):
        return old.at(found.to, x + h * by)

    f, g = coefficients(old, x)
    axes, rho = np.eye(len(x)), np.array(old.equation.correlation, dtype=float)
    slopes = np.array([moved(a) - moved(-a) for a in axes]).T / (2 * h)
    bends = [
        [moved(a + b) - moved(a - b) - moved(b - a) + moved(-a - b) for a in axes] for b in axes
    ]
    drift = slopes @ f + np.einsum("abi,ab->i", bends, g @ rho @ g.T) / (8 * h * h)
    new_f, new_g = coefficients(new, moved(0))
    assert new_f == pytest.approx(drift, rel=1e-4)
    assert new_g == pytest.approx(slopes @ g, rel=1e-4)
    assert old.at(found.back, new.initial) == pytest.approx(old.initial)
    if to == "lamperti":
        assert not new.valued.slopes
        assert (new_g**2).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("equation", "to", "back", "said"),
    [
        (OU, "x^2", "", "not strictly monotone"),
        (OU, "(x - 1.7)^3", "", "near x = 1.7"),
        (OU, "3", "", "not strictly monotone"),
        (OU, "sqrt(x)", "", "domain: x > 0"),
        (OU, "x + |x|/2", "", "kink"),
        (OU, "x + x^3", "", "back: ..."),
        (sde("-x", "2 + sin(x)"), "lamperti", "", "back: ..."),
        (sde("-x", 1, -1), "log", "", "outside the domain x > 0"),
        (GBM, "log(x)", "exp(x) + 1e-6", "not undone"),
        (GBM, "log(x)", "min(exp(x), 1000)", "not undone"),
        (GBM, "sqrt(1000 - x)", "", "not defined"),
        (GBM, "x - t", "", "move with t"),
        (CIR | {"initial": 0}, "log", "", "on an edge"),
        (CIR_AT_ZERO, "log", "", "reaches x = 0"),
        (CIR_AT_ZERO, "sqrt(x)", "", "reaches x = 0"),
        (PREY, "lamperti", "", "scalar"),
        (PREY, "x + y; x", "", "back: ..."),
        (PREY, "x + y; x - y", "(x + y)/2; (x - y)/2", "onto a box"),
    ],
)
def test_an_unsound_change_is_refused(equation, to, back, said):
    with pytest.raises(tm.InputError) as error:
        change(equation, to, back)
    assert said in str(error.value)


FORMS = "({}+{}) ({}-{}) ({})*({}) ({})/(3+({})^2) sqrt(({})^2+({})^2) |{}|*({}) max({},{})"
FORMS += " exp(({})/9)*({}) log(1+exp({}))-({}) (({})^2)^0.75+({})"
TEXTS = st.recursive(
    st.sampled_from(["x", "y", "(1-x)", "2", "exp(y)", "sqrt(x)", "1/x", "sinh(y)", "cosh(y)"]),
    lambda inner: st.builds(
        str.format, st.sampled_from(FORMS.replace(",", ",\t").split(" ")), inner, inner
    ),
    max_leaves=6,
)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(TEXTS)
def test_simplifying_keeps_the_value_inside_the_box(text):
    expr = parse(text, SCOPE)
    simple = Simplifier({X: (0, math.inf)})(expr)
    at = {X: np.array([0.3, 0.9, 1.7, 2.2]), Y: np.array([-1.1, 0.6, -0.2, 1.3])}
    before, after = evaluate([expr, simple], at)
    assert after == pytest.approx(before, rel=1e-7, abs=1e-7)
