"""The printer's source, run in NumPy, against SymPy's own evaluation and closed forms."""

import re

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.compile.interpreter import run, source
from truncmil_cli import limits
from truncmil_cli.compile.codegen.printer import KernelTooLargeError, Printer
from truncmil_cli.engine.machine.memory import Numbers, Rows
from truncmil_cli.maths.families import INDEX, element, over_family
from truncmil_cli.maths.functions import apply
from truncmil_cli.maths.number_table import NumberTable

a, b, x, y = sympy.symbols("a b x y")
POINT = {"a": 1.25, "b": 0.75, "x": 1.5, "y": 0.625}
OUTSIDE, INSIDE = 0, 1


def printed(*exprs):
    """A printer whose inner scope ends by setting `result`. There, x and y vary."""
    printer = Printer(exprs, 2)
    printer.declare(x, INSIDE)
    printer.declare(y, INSIDE)
    texts = [printer(expr, INSIDE) for expr in exprs]
    printer.scopes[INSIDE].append(f"result = [{', '.join(texts)}]")
    return printer


def value(expr, **variables):
    return run(source(printed(expr)), **POINT | variables)["result"][0]


EXPONENTS = st.sampled_from([sympy.Rational(n, 6) for n in (-18, -6, -3, 2, 3, 9, 12, 18)])
POSITIVE = st.recursive(
    st.sampled_from([a, b, x, y, sympy.Integer(2), sympy.Rational(1, 3)]),
    lambda inner: (
        st.builds(sympy.Add, inner, inner)
        | st.builds(sympy.Mul, inner, inner)
        | st.builds(lambda base, n: (base + x) ** n, inner, EXPONENTS)
    ),
    max_leaves=6,
)


@settings(max_examples=60)
@given(POSITIVE, POSITIVE, POSITIVE)
def test_the_source_has_the_value_of_the_expression(p, q, r):
    """Only the last subtraction can cancel, so the error is some ulp of its two terms."""
    parts = [float(each.subs(POINT)) for each in (p, q / r)]
    assert value(p - q / r) == pytest.approx(parts[0] - parts[1], abs=1e-13 * sum(parts))
    assert value(-p * q - r) == pytest.approx(float((-p * q - r).subs(POINT)), rel=1e-13)


def test_a_shared_part_is_computed_once():
    wave = apply("sin", x)
    assert source(printed(wave * y + 1, wave**2)).count("sin(") == 1


def test_what_is_constant_leaves_the_loop():
    printer = printed(a * b * x + apply("exp", a) + b, y / a)
    inside = "\n".join(printer.scopes[INSIDE])
    assert not {"a", "b", "/"} & set(inside)
    expected = [1.25 * 0.75 * 1.5 + np.exp(1.25) + 0.75, 0.5]
    assert run(source(printer), **POINT)["result"] == pytest.approx(expected)


@pytest.mark.parametrize("n", [2, 3, 7, 8, 13, 32])
def test_a_whole_power_takes_the_products_of_the_binary_method(n):
    """That is a squaring for each bit but the first, and a product for each further 1."""
    assert source(printed(x**n)).count("*") == (n.bit_length() - 1) + (n.bit_count() - 1)
    assert value(x**n, x=3) == 3**n


def test_only_a_power_that_is_not_whole_or_half_calls_power():
    assert "power" not in source(printed(x ** sympy.Rational(-5, 2)))
    assert value(x ** sympy.Rational(-5, 2), x=4.0) == 1 / 32
    assert "power(x" in source(printed(x ** sympy.Rational(1, 3)))


def test_a_template_from_the_table_of_functions_keeps_its_precedence():
    remainder = apply("mod", x + y, sympy.Integer(7))
    numbers = np.arange(-15.0, 15.0)
    np.testing.assert_array_equal(value(2 * remainder, x=numbers, y=1), 2 * ((numbers + 1) % 7))


def test_an_index_is_an_integer():
    ring = apply("mod", 2 * INDEX + 1, sympy.Integer(5))
    index = apply("minimum", ring, INDEX**2) + apply("maximum", INDEX - 3, sympy.Integer(0))
    text = Printer([], 1).integer(index)
    found = [eval(text, {"n_i": i}) for i in range(6)]
    assert found == [min((2 * i + 1) % 5, i * i) + max(i - 3, 0) for i in range(6)]


def test_sums_and_maxima_over_a_family():
    members, weights = np.array([[1.0, -4], [2, -5], [3, -6]]), np.array([2.0, 3, 5])
    table = NumberTable([2, 3, 5])
    exprs = [
        over_family("total", element(table, INDEX) * element(x, INDEX), 3),
        over_family("largest", element(x, INDEX), 3),
    ]
    printer = Printer(exprs, 1)
    printer.tables[table] = 1
    total, largest = (printer(expr, OUTSIDE) for expr in exprs)
    found = run(source(printer), x=Rows(members), constants=Numbers(np.array([np.nan, *weights])))
    np.testing.assert_array_equal(found[total], weights @ members)
    np.testing.assert_array_equal(found[largest], members.max(axis=0))


@pytest.mark.parametrize(
    "never",
    [lambda p: p.branch("False", INSIDE), lambda p: p.loop("for _ in ():", OUTSIDE)],
    ids=["branch", "loop"],
)
def test_nothing_later_relies_on_a_variable_of_code_that_may_not_run(never):
    expr = a**2 * x**2
    printer = Printer([expr, expr], 2)
    printer.declare(x, INSIDE)
    with never(printer):
        printer.declare(x, INSIDE)
        printer(expr, INSIDE)
    printer.scopes[INSIDE].append(f"result = {printer(expr, INSIDE)}")
    assert run(source(printer), a=2, x=3)["result"] == 36
    assert source(printer).count("a * a") == 1


def test_a_kernel_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "KERNEL_OPERATIONS", 3)
    printed(sum(sympy.symbols("c:4")))  # three additions
    with pytest.raises(KernelTooLargeError):
        printed(sum(sympy.symbols("c:5")))


@pytest.mark.parametrize("own", [-1, sympy.Rational(1, 80), sympy.Rational(1, 40)])
def test_a_mean_that_is_merged_into_many_sums_has_the_same_value(own):
    """The last two nearly or wholly cancel a member's own term in the mean."""
    members = sympy.symbols("m:40")
    values = np.random.default_rng(0).normal(size=len(members))
    printer = printed(*(own * each - sympy.Add(*members) / 40 + x for each in members))
    found = run(source(printer), **POINT, **dict(zip(map(str, members), values, strict=True)))
    expected = float(own) * values - values.mean() + POINT["x"]
    np.testing.assert_allclose(found["result"], expected, rtol=1e-13)


def test_a_mean_that_is_merged_into_many_sums_is_added_up_once(monkeypatch):
    members = sympy.symbols("m:40")
    monkeypatch.setattr(limits, "KERNEL_OPERATIONS", 6 * len(members))
    printer = printed(*(each + sympy.Add(*members) / 40 for each in members))
    assert len(re.findall(r"\bm7\b", source(printer))) == 2  # in the mean, and in its own sum
