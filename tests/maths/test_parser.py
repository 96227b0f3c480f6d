"""Expressions, as people type them and as a fuzzer does."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from tests.studies import sde
from truncmil_cli.maths.calculus import Differentiator
from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.maths.parser import Scope, parse
from truncmil_cli.maths.symbols import state_symbols
from truncmil_cli.maths.tokens import ExpressionError

VALUES = {"x": 0.7, "y": -1.3, "r": 2.5, "sigma": 0.4, "I": 3.0, "E": 5.0, "lambda": 7.0, "β": 1.1}
SYMBOLS = dict(zip(VALUES, state_symbols(len(VALUES)), strict=True))
SCOPE = Scope(SYMBOLS)
x, y, r, sigma = 0.7, -1.3, 2.5, 0.4


def value(expr, **changes):
    return evaluate([expr], {SYMBOLS[name]: each for name, each in (VALUES | changes).items()})[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("2**-3", 0.125),
        ("2^{-3} + 2^(-1)", 0.625),
        ("r x (1 - x)", r * x * (1 - x)),
        ("2x^2y", 2 * x**2 * y),
        ("x/y/r", x / y / r),
        ("x - y - r", x - y - r),
        ("x − x⁵", x - x**5),
        ("σ·x² × y⁻¹", sigma * x**2 / y),
        ("σx", sigma * x),
        ("beta\u00a0x", 1.1 * x),
        ("|y|^1.5", abs(y) ** 1.5),
        ("||y| - 2| |x|", 0.7 * x),
        ("√x + √(r x)", x**0.5 + (r * x) ** 0.5),
        ("e^x + ln(r) + pi", math.exp(x) + math.log(r) + math.pi),
        ("max(x, y, 0) - min(x,y)", x - y),
        ("I E lambda", 105),
        ("1e-3 + 1E4 + 10_000 + .5 + ½", 20_001.001),
        ("sin(x)^2 + cos(x)^2", 1),
        ("sign(y) abs(y)", y),
    ],
)
def test_maths_as_typed(text, expected):
    assert value(parse(text, SCOPE)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1/2x", "ambiguous division"),
        ("x^1/2", "ambiguous power"),
        ("0,5 x", "decimal comma"),
        ("x dt", "does not belong"),
        ("x dW", "does not belong"),
        ("sigam x", "Did you mean 'sigma'"),
        ("xy", "write 'x y'"),
        ("sin x", "brackets"),
        ("x(t)", "ambiguous"),
        ("(x", "never closed"),
        ("x +", "ends too early"),
        ("1/0", "division by zero"),
        ("sqrt(-1)", "not a real number"),
        ("9^9^9^9", "too large"),
        ("x^99999", "limit"),
        ("(" * 500 + "x" + ")" * 500, "limit"),
        ("x + " * 5000 + "x", "limit"),
        ("__import__('os')", "unknown name"),
        ("x.real", "unexpected"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_wrong_or_ambiguous_is_refused(text, words):
    with pytest.raises(ExpressionError) as caught:
        parse(text, SCOPE)
    assert words in f"{caught.value.cause} {caught.value.remedy}"


def _combine(parts):
    binary = {"+": np.add, "-": np.subtract, "*": np.multiply, " ": np.multiply}
    unary = {
        "sin({})": np.sin,
        "cos({})": np.cos,
        "atan({})": np.arctan,
        "tanh({})": np.tanh,
        "asinh({})": np.arcsinh,
        "-({})": np.negative,
        "({})^2": np.square,
        "({})³": lambda v: v**3,
        "1/(2 + ({})^2)": lambda v: 1 / (2 + v * v),
        "(1 + ({})^2)^-1.5": lambda v: (1 + v * v) ** -1.5,
        "(2 + cos({}))^0.3": lambda v: (2 + np.cos(v)) ** 0.3,
        "log(2 + sin({}))": lambda v: np.log(2 + np.sin(v)),
        "exp(-({})^2/50)": lambda v: np.exp(-v * v / 50),
    }

    def pair(sign, a, b):
        return f"(1 ({a[0]})){sign}(1 ({b[0]}))", lambda v: binary[sign](a[1](v), b[1](v))

    def call(form, a):
        return form.format(a[0]), lambda v: unary[form](a[1](v))

    return st.builds(pair, st.sampled_from(list(binary)), parts, parts) | st.builds(
        call, st.sampled_from(list(unary)), parts
    )


LEAVES = [("x", lambda v: v), ("sigma", lambda v: sigma + 0 * v), ("0.5", lambda v: 0.5 + 0 * v)]
TREES = st.recursive(st.sampled_from(LEAVES), _combine, max_leaves=6)
"""Text, with the same function built from NumPy's."""


@given(TREES)
def test_values_and_derivatives_of_random_expressions(tree):
    text, function = tree
    expr = parse(text, SCOPE)
    assert value(expr) == pytest.approx(function(x), rel=1e-9, abs=1e-12)
    complex_step = function(x + 1e-30j).imag / 1e-30
    assert value(Differentiator()(expr, SYMBOLS["x"])) == pytest.approx(
        complex_step, rel=1e-8, abs=1e-11
    )


@pytest.mark.slow
@settings(max_examples=12)
@given(TREES, TREES)
def test_kernels_of_random_expressions(drift, diffusion):
    (f_text, f), (g_text, g) = drift, diffusion
    assume("x" in f_text + g_text)
    config = {
        "sde": sde(f_text, g_text, x, 0.25, parameters={"sigma": sigma}),
        "methods": "milstein",
    }
    sampled = tm.simulate(config, 0.25, paths=4)
    dw, slope = sampled.W[:, 1, 0], g(x + 1e-30j).imag / 1e-30
    expected = x + f(x) / 4 + g(x) * dw + g(x) * slope * (dw * dw - 0.25) / 2
    np.testing.assert_allclose(sampled.Y[0, :, 1, 0], expected, rtol=1e-8, atol=1e-11)


PIECES = [
    *"xyr()()||+-*/^^,. e{}√²⁻½_0199",
    "**",
    "sin(",
    "max(",
    "exp(",
    "log(",
    "1e308",
    "1e-308",
    "σ",
]


@settings(max_examples=max(1000, settings().max_examples))
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=20))
def test_fuzzed_text_is_an_expression_or_an_error(text):
    with contextlib.suppress(ExpressionError):
        assert value(parse(text, SCOPE)).shape == ()
