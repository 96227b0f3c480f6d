"""Every entry of the table, through every walker, against Python's `math` and differences."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import truncmil_cli as tm
from tests.maths.expressions import X, Y, read, value
from tests.studies import sde
from truncmil_cli.maths import functions
from truncmil_cli.maths.bounds import Bounds
from truncmil_cli.maths.boxes import BoxBounds
from truncmil_cli.maths.calculus import Differentiator
from truncmil_cli.maths.functions import FUNCTIONS, Function, apply, choose, power
from truncmil_cli.maths.monomials import Simplifier
from truncmil_cli.maths.parser import Scope, parse
from truncmil_cli.maths.precise import Evaluator
from truncmil_cli.maths.series import UNIT, Expander, NoSeriesError, PowerSeries
from truncmil_cli.maths.trees import ONE, ZERO, UndefinedError, constant

# The point lies in every function's domain, and off its kinks.
POINT = {X: Fraction(5, 8), Y: Fraction(3, 8)}
x, y = 0.625, 0.375
GRID = np.linspace(-7, 7, 1401)

# For the functions that Python's `math` does not have under the same name.
VALUES = {
    "absolute": x,
    "sign": 1,
    "minimum": y,
    "maximum": x,
    "power": x**y,
    "finite": x,
    "grouped": x,
    "choose": y,
    "mod": x - y,
    "quotient": 1,
    "at_least": x,
    "at_most": y,
    "clamp": y,
    "shrink": y / math.sqrt(x),
}


def call(name):
    return apply(name, *(X, Y, X * Y)[: FUNCTIONS[name].arguments])


def having(trait):
    return [name for name, function in FUNCTIONS.items() if getattr(function, trait)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_walker_agrees_on_every_function(name):
    expr, function = call(name), FUNCTIONS[name]
    expected = VALUES[name] if name in VALUES else getattr(math, name)(x)
    assert value(expr, x, y) == pytest.approx(expected, rel=1e-15)

    h = 1e-6  # a central difference is then good to about 1e-16/h
    slope = (value(expr, x + h, y) - value(expr, x - h, y)) / (2 * h)
    assert value(Differentiator()(expr, X), x, y) == pytest.approx(slope, abs=1e-8)

    box = {symbol: (at - Fraction(1, 8), at + Fraction(1, 8)) for symbol, at in POINT.items()}
    low, high = BoxBounds(box).range(expr)
    assert low <= expected <= high
    assert value(Simplifier(box)(expr), x, y) == pytest.approx(expected, rel=1e-15)

    [precise] = Evaluator()([expr], POINT)
    assert precise.low - 1e-15 <= expected <= precise.high + 1e-15
    if not function.internal:
        assert precise.sharp

    if function.series or function.arguments == 1 or name == "choose":
        expander = Expander(cap=3, allowance=10**4)
        moving = expander.add(PowerSeries.of(np.float64(x)), PowerSeries.of(np.float64(1), 1))
        series = expander(expr, {X: moving, Y: PowerSeries.of(np.float64(y))})
        assert [series[0].value, series[UNIT].value] == pytest.approx([expected, slope], abs=1e-8)


@pytest.mark.parametrize("name", having("typed"))
def test_each_typed_name_is_read(name):
    function = FUNCTIONS[name]
    arguments = ", ".join(["x > 0", "y", "x"][-function.arguments :])
    calls = {read(f"{typed}({arguments})").func.__name__ for typed in function.typed}
    assert calls == {name}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_ranges_and_laws_hold_on_a_grid(name):
    xs, ys = np.meshgrid(GRID, GRID[::50])
    values = value(call(name), xs, ys)
    defined = np.isfinite(values)
    low, high = Bounds(1.0).range(call(name))
    assert low <= values[defined].min() <= values[defined].max() <= high
    if law := Bounds(1.0).law(call(name)):
        radii = np.maximum(2, np.hypot(xs, ys))
        assert (abs(values) <= law.factor * radii**law.degree)[defined].all()


@pytest.mark.parametrize("name", [name for name, each in FUNCTIONS.items() if each.arguments == 1])
def test_the_traits_are_true_on_a_grid(name):
    function, expr = FUNCTIONS[name], call(name)
    values = value(expr, GRID)
    inside = GRID[np.isfinite(values)]
    if function.domain:
        assert function.domain.holds(inside.min(), inside.max())
    else:
        assert len(inside) == len(GRID)
    if function.zero_only_at_zero:
        assert list(GRID[values == 0]) == [0]
    if function.never_zero:
        assert values.all()
    if function.inverse:
        assert value(apply(function.inverse, expr), x) == pytest.approx(x)
    if function.pythagoras:
        sign, partner, exponent = function.pythagoras
        assert 1 + sign * value(expr, x) ** 2 == pytest.approx(value(call(partner), x) ** exponent)
    if function.addition:
        assert value(sympy.Add(*function.addition(X, Y)), x, y) == pytest.approx(value(expr, x + y))


def test_an_entry_that_says_nothing_is_unknown_to_every_walker(monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "hypot", Function(np.hypot, lambda *_: (), arguments=2))
    expr = apply("hypot", X, Y)
    assert Bounds(1.0).range(expr) == (-math.inf, math.inf)
    assert Bounds(1.0).law(expr) is None
    assert Evaluator()([expr], POINT)[0].width == math.inf
    with pytest.raises(NoSeriesError):
        Expander(2, 100)(expr, {X: PowerSeries.of(1.0), Y: PowerSeries.of(1.0)})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(x)", []),
        ("x^3", []),
        ("x + |y|", []),  # only the top of the tree is asked
        ("sqrt(x + y)", ["x + y"]),
        ("1/x", ["x"]),
        ("x^y", ["x"]),
        ("log(x)", ["x"]),
        ("tan(x)", ["cos(x)"]),
        ("acos(x)", ["1 - x^2"]),
        ("max(x, y)", ["x - y"]),
    ],
)
def test_singularities(text, expected):
    assert functions.singularities(read(text)) == list(map(read, expected))


@pytest.mark.parametrize("whole", [-3, 0, 1, 1000])
def test_the_kinks_of_floor_are_exactly_the_integers(whole):
    [kink] = functions.singularities(read("floor(x)"))
    assert Evaluator()([kink], {X: Fraction(whole)})[0].number == 0
    assert Evaluator()([kink], {X: whole + Fraction(1, 10**30)})[0].least > 0


@pytest.mark.parametrize("name", ["erf", "erfc"])
@pytest.mark.parametrize("at", ["-30", "-1", "0", "1e-40", "0.5", "3", "1e5", "2e10"])
def test_the_error_functions_in_intervals_hold_mpmaths_value(name, at):
    [found] = Evaluator()([call(name)], {X: Fraction(at)})
    with mpmath.workdps(200):
        assert found.low <= getattr(mpmath, name)(mpmath.mpf(at)) <= found.high
    assert found.sharp


def test_the_value_across_a_discontinuity():
    texts = ["sign(x)", "ceil(x)", "mod(x, 7)"]
    assert [value(functions.across(read(text)), 0.5) for text in texts] == [-1, 2, 7.5]


def test_discontinuities_are_not_kinks_or_poles():
    found = functions.discontinuities(read("|x| + tan(x) + floor(y)"), read("x > 1"))
    assert set(found) == {read("floor(y)"), read("sign(x - 1)")}
    texts = ["|x|", "log(x)", "tan(x)", "floor(x)"]
    assert [functions.is_unbroken(read(text)) for text in texts] == [True, True, False, False]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("log(x^2)", "logarithm"),
        ("log(1 + x^2)", None),
        ("sqrt(x)", "square root"),
        ("sqrt(|x|)", None),
        ("x^y", "fractional power"),
        ("1/x", "division"),
        ("mod(1, x)", "division"),
        ("mod(x, 2)", None),
        ("asin(x)", "asin"),
        ("asin(sin(x))", None),
    ],
)
def test_restrictions(text, expected):
    assert functions.restriction(read(text), Bounds(1.0).range) == expected


def test_kernel_code_is_a_call_or_a_template_over_stored_arguments():
    assert functions.kernel_code(read("floor(x)"), ["a + b"], str.upper) == "floor(a + b)"
    source = functions.kernel_code(call("quotient"), ["a", "b"], str.upper)
    assert eval(source, {"A": -1, "B": 5, "floor": math.floor}) == -1 // 5
    assert functions.index_code(call("maximum"), ["a", "b"]) == "max(a, b)"


def test_constants_are_folded_before_sympy_sees_them():
    assert apply("floor", constant(-2.5)) == -3
    assert power(-4 * X, constant(0.5)) == 2 * sympy.sqrt(-X)
    assert choose(ZERO, X, Y) == Y
    with pytest.raises(UndefinedError, match="too large"):
        power(2 * X, constant(10**9))
    with pytest.raises(UndefinedError, match="division by zero"):
        power(ZERO, -ONE)


def test_a_declared_name_is_not_taken_for_a_function():
    assert parse("floor(1 - y)", Scope({"floor": X, "y": Y})) == X * (1 - Y)
    assert parse("σfloor", Scope({"σfloor": X, "σ": Y})) == X


@pytest.mark.slow
def test_floor_in_a_kernel_follows_eulers_recursion():
    equation = sde("-floor(2x) + floor(4t)", "1 + floor(x)/10", -0.3)
    sampled = tm.simulate({"sde": equation, "methods": "euler"}, 2**-4, paths=8)
    state = np.full(8, -0.3)
    for n, dw in enumerate(np.diff(sampled.W[:, :, 0]).T):
        state = state + (n // 4 - np.floor(2 * state)) / 16 + (1 + np.floor(state) / 10) * dw
    np.testing.assert_allclose(sampled.Y[0, :, -1, 0], state, atol=1e-13)
