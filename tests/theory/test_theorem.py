"""`check`, against what can be worked out by hand."""

import json
import re
from fractions import Fraction

import mpmath
import pytest
import sympy
from hypothesis import example, given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.studies import AREA, LOTKA, PAPER, PRINTED, sde
from truncmil_cli.maths.algebra import FUNCTIONS, INTERNAL, apply
from truncmil_cli.maths.bounds import Bounds
from truncmil_cli.maths.precise import Evaluator

XY = {"state": ["x", "y"], "initial": [1, 1]}


def check(equation, **more):
    found = tm.check({"sde": equation, "steps": "2^-13 .. 2^-10", **more})
    return found, {condition.id: condition for condition in found.conditions}


def numbers(text):
    return [float(each) for each in re.findall(r"= (-?[\d.]+(?:e[+-]\d+)?)", text)]


def plane(drift, diagonal=(1, 1)):
    return sde(drift, {"diagonal": list(diagonal)}, **XY)


NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
POINT = rf"= \(?({NUMBER}(?:, {NUMBER})*)\)?"
WHEN = rf"(?: with t = ({NUMBER}))?"
X, Y, T = sympy.symbols("x y t", real=True)


def formulas(equation):
    """The state, f, and the diagonal of g, as SymPy reads them."""
    state = [X, Y][: len(equation.get("state", "x"))]
    f, g = equation["drift"], equation["diffusion"]
    f, g = ([f], [g]) if len(state) == 1 else (f, g["diagonal"])
    names = {"x": X, "y": Y, "t": T}
    return state, *([sympy.sympify(str(e), names, rational=True) for e in v] for v in (f, g))


def value(expr, point, time):
    at = dict(zip((X, Y), map(mpmath.mpf, point.split(", ")), strict=False))
    return sympy.lambdify([*at, T], expr, "mpmath")(*at.values(), mpmath.mpf(time or 0))


@mpmath.workdps(400)
def assert_pair_shows_it(equation, detail):
    one, other, time, stated = re.search(
        rf"pair .*?{POINT} and .*?{POINT}{WHEN} needs K = ({NUMBER})", detail
    ).groups()
    dx, df, dg = (
        [value(e, one, time) - value(e, other, time) for e in vector]
        for vector in formulas(equation)
    )
    needed = (mpmath.fdot(dx, df) + mpmath.fdot(dg, dg)) / mpmath.fdot(dx, dx)
    assert abs(needed / mpmath.mpf(stated) - 1) < 5e-4  # four digits are stated
    assert needed > 100


@mpmath.workdps(400)
def assert_readings_are_true(equation, detail):
    state, f, _ = formulas(equation)
    subject = f[state.index(Y) if "f[y]" in detail else 0].diff(X, detail.count("′"))
    readings = re.findall(rf"({NUMBER}) at .*?{POINT}{WHEN}", detail)
    assert readings
    for stated, point, time in readings:
        assert abs(value(subject, point, time) - mpmath.mpf(stated)) <= 5e-4 * abs(float(stated))


def test_the_papers_example():
    found, conditions = check(PAPER, truncation=PRINTED)
    assert (found.noise, found.growth_r, found.max_p) == ("scalar", 4, "inf")
    assert found.guaranteed_order == 0.8
    assert {condition.verdict for condition in found.conditions} == {"proved"}
    assert "q ≥ 41p" in conditions["rate_condition"].detail
    assert re.search(
        r"every barrier is below 2.*1\.149, \|g′\| = 2\.297 > h = 2", conditions["mu_bound"].detail
    )


def test_a_scale_breaks_the_letter_of_the_h_bound():
    _, conditions = check(PAPER, truncation=PRINTED | {"scale": 100})
    assert conditions["h_bound"].verdict == "fails"
    assert f"≤ {100 * 2**-1.5:.3g} for Δ ≤ 2^-10 (and ≤ 100" in conditions["h_bound"].detail


@pytest.mark.parametrize(
    ("truncation", "failing"),
    [
        ({"mu": "u^5", "epsilon": 0.3}, "h_bound"),
        ({"mu": "u^5", "h": "0.5"}, "h_bound"),
        ({"mu": "u^5", "h": "(1 + 1e-14) Δ^-0.25"}, "h_bound"),
        ({"mu": "u^5", "h": "Δ^-0.25 log(1/Δ)/1000"}, "h_bound"),
        ({"mu": "u^5", "h": "Δ^-0.1 + 1e-30 Δ^-0.3"}, "h_bound"),
        ({"mu": "u^5", "h": "Δ^-0.1 (2 + sin(log(Δ)))"}, "h_bound"),
        ({"mu": "u^5", "h": "log(1/Δ)/4"}, "rate_condition"),
        ({"mu": "exp(5u) - 1", "epsilon": 0.1}, "rate_condition"),
    ],
)
def test_truncations_outside_the_theorem(truncation, failing):
    found, conditions = check(PAPER, truncation=truncation)
    assert conditions[failing].verdict == "fails"
    assert found.guaranteed_order is None


def test_a_mu_that_is_too_small_fails_at_a_point():
    condition = check(PAPER, truncation={"mu": "u^2", "epsilon": 0.1})[1]["mu_bound"]
    x = numbers(condition.detail)[0]
    assert condition.verdict == "fails"
    assert abs(x - x**5) > max(abs(x), 2) ** 2


def test_a_failure_too_far_out_to_sample_is_still_found():
    """(1 - 1e-70)·u⁵ falls below u⁵ - u at u = 10^17.5."""
    condition = check(PAPER, truncation={"mu": "(1 - 1e-70) u^5", "epsilon": 0.1})[1]["mu_bound"]
    assert condition.verdict == "fails"
    assert abs(numbers(condition.detail)[0]) > 10**17.5


@pytest.mark.parametrize(
    ("sigma", "verdict"), [(0.5, "proved"), (0.75**0.5 - 1e-9, "proved"), (1, "fails")]
)
def test_the_largest_p(sigma, verdict):
    found, conditions = check(sde("x - x^3", "σ x²", parameters={"σ": sigma}), truncation=PRINTED)
    assert found.max_p == pytest.approx(0.5 + 3 / (8 * sigma**2))
    assert conditions["monotonicity"].verdict == verdict
    assert found.guaranteed_order is None


def test_the_largest_p_by_sampling():
    found, conditions = check(sde(["x - x^3", "-y"], {"diagonal": ["x^2/2", 1]}, **XY))
    assert (found.max_p, conditions["monotonicity"].verdict) == (2, "sampled")


@pytest.mark.parametrize(
    ("drift", "f"),
    [("x^3", lambda x: x**3), ("-x^2", lambda x: -(x**2)), ("x^3 + sin(x)", lambda x: x**3)],
)
def test_monotonicity_fails_with_a_pair(drift, f):
    found, conditions = check(sde(drift, 1))
    _, x, y, constant = numbers(conditions["monotonicity"].detail)
    assert (conditions["monotonicity"].verdict, found.max_p) == ("fails", None)
    assert (f(x) - f(y)) / (x - y) == pytest.approx(constant, rel=0.01)
    assert constant > 10


@pytest.mark.parametrize(
    ("equation", "verdicts"),
    [  # smoothness, polynomial_lipschitz, monotonicity
        (sde("-x", "√x"), "fails fails fails"),
        (sde("-x", "sqrt(|x - 0.3|)"), "fails fails fails"),
        (sde("3.5x(3 - |x|)", "|x|^1.5"), "fails sampled sampled"),
        (sde("-x |x|^2.5", 1), "sampled proved sampled"),
        (sde("sign(x)", 1), "fails fails fails"),
        (sde("-sign(x)", 1), "fails fails sampled"),
        (sde("max(x, 0)", 1), "fails proved proved"),
        (sde("1/x", 1), "fails fails fails"),
        (sde("sin(x)", "sqrt(1 + x^2)"), "proved proved sampled"),
        (sde("sin(x) - x", "cos(x)"), "proved proved proved"),
        (sde("x sin(x)", 1), "proved proved fails"),
        (sde("-exp(x)", 1), "proved fails sampled"),
        (sde("-t x^3", "x"), "proved proved sampled"),
        (LOTKA, "proved proved fails"),
        (sde(["y - x^3", "-x - y^3"], {"diagonal": ["x", "y"]}, **XY), "proved proved sampled"),
    ],
)
def test_verdicts(equation, verdicts):
    assert [
        condition.verdict for condition in check(equation)[0].conditions[:3]
    ] == verdicts.split()


PULL = "((x - 1)^2 + (y - 2)^2)^1.5"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "failing"),
    [  # of s(moothness), l(ipschitz) and m(onotonicity); the others must hold
        # Ties in the leading terms: f′ + g′² is 4x + 1, 1, 4x + 1, 4x·cos x + cos²x.
        (sde("-4*x^3/3", "x^2 + x"), "m"),
        (sde("-4*x^3/3 - 2*x^2", "x^2 + x"), ""),
        (plane(["-4*x^3/3", "-y"], ["x^2 + x", 1]), "m"),
        (sde("-4*x^3/3", "x^2 + sin(x)"), "m"),
        # Poles off the axes, or with no change of sign, and near misses.
        (plane([f"-(x - 1)/{PULL}", f"-(y - 2)/{PULL}"]), "slm"),
        (plane(["1/((x^2 - 2)^2 + (x*y - 3)^4)", "-y"]), "slm"),
        (plane(["1/(0.8 - 0.1*sin(x) - 0.7*cos(y))", "-y"]), "slm"),
        (sde("-x + 1/(1 + cos(x))", 1), "slm"),
        (sde("1/(x^4 - 4*x^2 + 4)", 1), "slm"),
        (sde("1/(x^2 - 4*x + 4 - 1e-20)", 1), "slm"),
        (sde("1/(x^2 - 4*x + 4 + 1e-20)", 1), ""),
        (sde("-atan(tan(x))", 1), "slm"),
        # Overflow on the way to a moderate value.
        (sde("-x^3 + exp(x)/(1 + exp(x))", 1), ""),
        (sde("log(1 + exp(x)) - x^3", 1), ""),
        # Very large and very small scales.
        (plane(["x*(1 - x/1e8)*(x/1e6 - 1)", "x - y"], ["0.1*x", 1]), ""),
        (sde("x^3 - 1e-60*x^5 + sin(x)", 1), ""),
        (sde("-x^3 + 1e-30*x^4 + sin(x)", 1), "m"),
        (sde("exp(1e-20*x)", 1), "lm"),
        (sde("1/(x - 1e40)", 1), "slm"),
        (sde("-x + 1e-9/(x - 0.7)", 1), "slm"),
        (sde("-x + 1e-30*sign(x - 3)", 1), "slm"),
        (sde("-x/(x^2 + 1e-40)^1.5", 1), ""),
        # Slopes that oscillate, or grow slowly.
        (sde("-x + sin(x^2)", 1), "m"),
        (sde("-x^3 + sin(x^2)", 1), ""),
        (sde("-x^3 + sin(x^4)", 1), "m"),
        (sde("x*log(1 + x^2)", 1), "m"),
        (sde("x*sin(log(1 + x^2))", 1), ""),
        # Time.
        (sde("1/(x^2 + (t - 0.3)^2)", 1), "slm"),
        (sde("x/(t - 0.5)", 1), "slm"),
        (sde("1/(x^2 + t + 0.05)", 1), ""),
        (sde("x^3*(sign(t - 0.501) - sign(t - 0.502))", 1), "m"),
    ],
    ids=lambda each: str(each["drift"]) if isinstance(each, dict) else each,
)
def test_verdicts_and_their_witnesses(equation, failing):
    for letter, condition in zip("slm", check(equation)[0].conditions, strict=False):
        assert condition.verdict == "fails" if letter in failing else condition.holds
        if letter in failing:
            confirm = assert_pair_shows_it if letter == "m" else assert_readings_are_true
            confirm(equation, condition.detail)


def test_overflow_does_not_hide_r():
    assert check(sde("-x^3 + exp(x)/(1 + exp(x))", 1))[0].growth_r == 2


def test_what_cannot_be_evaluated_is_unknown():
    """Far out, no precision resolves cos(eˣ)."""
    assert (
        check(sde("sin(exp(x))", 1), truncation=PRINTED)[1]["rate_condition"].verdict == "unknown"
    )


COEFFICIENTS = st.lists(st.integers(-3, 3), min_size=1, max_size=4)


@pytest.mark.slow
@settings(max_examples=15)
@given(COEFFICIENTS, COEFFICIENTS, st.booleans(), st.sampled_from([0, -12, 9]), st.booleans())
@example([0, 0, 2], [0, 1, 1], True, 0, False)
def test_polynomials_against_their_limits(f, g, tie, scale, in_plane):
    """With `tie`, f′ + g′² loses its leading term. A second component forces the search."""
    x = X * sympy.Integer(10) ** scale
    f, g = (sum(c * x**k for k, c in enumerate(each)) for each in (f, g))
    f -= int(tie) * sympy.LT(g.diff(X) ** 2, X).integrate(X)
    slope = sympy.expand(f.diff(X) + g.diff(X) ** 2)
    holds = sympy.oo not in (sympy.limit(slope, X, end) for end in (sympy.oo, -sympy.oo))
    equation = plane([str(f), "-y"], [str(g), 1]) if in_plane else sde(str(f), str(g))
    condition = check(equation)[1]["monotonicity"]
    assert condition.holds if holds else condition.verdict == "fails"
    assert in_plane or condition.verdict != "sampled"
    if not holds:
        assert_pair_shows_it(equation, condition.detail)


@given(
    st.sampled_from(sorted(set(FUNCTIONS) - set(INTERNAL))),
    st.fractions(-30, 30),
    st.fractions(-3, 3),
)
def test_intervals_and_ranges_hold_the_value(name, x, y):
    plain = {"absolute": abs, "maximum": max, "minimum": min}.get(name) or getattr(mpmath, name)
    count = 2 if name in ("maximum", "minimum", "power") else 1
    expr = apply(name, *(X, Y)[:count])
    (found,) = Evaluator()([expr], {X: x, Y: y})
    with mpmath.workdps(2000):
        try:
            true = plain(*(mpmath.mpf(v.numerator) / v.denominator for v in (x, y)[:count]))
        except ZeroDivisionError:
            true = mpmath.inf
        if isinstance(true, mpmath.mpc) or not mpmath.isfinite(true):
            assert mpmath.isnan(found.number)
        else:
            low, high = Bounds(1.0).range(expr)
            assert found.low <= true <= found.high
            assert low <= true <= high
            assert abs(found.number - true) <= 1e-16 * abs(true) + 1e-40


@pytest.mark.parametrize(
    ("drift", "mu"),
    [
        ("-x + 1e-9/(x - 0.7)", "9*u"),
        ("-x^3*t^2*3", "2*u^3"),
        ("-x + 1e6*exp(-1e8*(x - 0.71)^2)", "100*u"),
        ("-x + 1e-9/((x - 0.71)^2 + 1e-14)", "100*u"),
        ("-x^3 + 1e-30*x^4 + sin(x)", "2*u^3"),
    ],
)
@mpmath.workdps(400)
def test_a_point_above_mu_is_above_it(drift, mu):
    equation = sde(drift, 1)
    detail = check(equation, truncation={"mu": mu, "epsilon": 0.1})[1]["mu_bound"].detail
    x, time, name, stated, u = re.match(
        rf"At x {POINT}{WHEN}, \|(.+)\| = ({NUMBER}), which is above μ\(({NUMBER})\)", detail
    ).groups()
    size = abs(value(formulas(equation)[1][0], x, time))
    assert name == "f"
    assert abs(size / mpmath.mpf(stated) - 1) < 5e-4
    assert Fraction(u) >= max(2, abs(Fraction(x)))
    assert size > value(sympy.sympify(mu, {"u": X}), u, 0)


def test_rounding_proves_no_bound():
    """|f| is √(1 + 1e-18)·|x|³."""
    found = check(plane(["-x^3", "1e-9 x^3"]), truncation={"mu": "u^3", "epsilon": 0.1})
    assert found[1]["mu_bound"].verdict != "proved"


def test_a_root_fails_at_zero():
    assert check(sde("-x", "√x"))[1]["smoothness"].detail.endswith("x = 0.")


@pytest.mark.parametrize(
    ("equation", "noise"),
    [
        (sde([0, 0], [[1, "t"], [2, 3]], **XY), "additive"),
        (sde([0, 0], [["y"], ["x"]], **XY), "scalar"),
        (sde([0, 0], [["x", 0], [0, "y^2"]], **XY), "diagonal"),
        (LOTKA, "commutative"),
        (sde(0, ["(x + 1)^2", "2x^2 + 4x + 2"]), "commutative"),
        (sde(0, ["x", "x + a"], parameters={"a": 0}), "commutative"),
        (sde(0, ["x", "x + a"], parameters={"a": 1e-4}), "general"),
        (sde(0, ["x", "max(x - 500, 0)"]), "general"),
        (AREA, "general"),
    ],
)
def test_noise_classes(equation, noise):
    found, conditions = check(equation)
    assert found.noise == noise
    assert conditions["commutativity"].verdict == ("fails" if noise == "general" else "proved")


@pytest.mark.parametrize(
    "hard",
    [
        "(x + y + 1)^900",
        "sin(" * 35 + "x y" + ")" * 35,
        "exp(exp(exp(x)))",
        "x^y^x^y",
        "tan(1/(x - y))",
    ],
)
@pytest.mark.slow
def test_hard_expressions_get_an_answer(hard):
    assert (
        len(check(sde([hard, "-y"], [[hard], [1]], state=["x", "y"], initial=[0.2, 0.1]))[1]) == 7
    )


def test_the_command(cli):
    config = {
        "sde": sde("x^3", 1, end_time=0.1),
        "steps": [0.01, 0.02],
        "reference": {"step": 0.001},
    }
    answer = json.loads(cli("check", config, "--json").stdout)
    assert (answer["noise"], answer["max_p"], answer["guaranteed_order"]) == (
        "additive",
        None,
        None,
    )
    assert set(answer["conditions"][0]) == {"id", "verdict", "detail"}
    assert "|x(0)| = 1" in cli("check", config).stdout
    assert cli("run", config, "--no-plot").exit_code == 0  # a failed condition stops nothing
