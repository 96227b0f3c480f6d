"""Exact constants, the measures of a tree, and the kinds of symbol."""

import math
import pickle
from fractions import Fraction

import pytest
import sympy

from tests.maths.expressions import X, Y, read
from truncmil_cli.maths import symbols
from truncmil_cli.maths.algebra import balanced
from truncmil_cli.maths.trees import UndefinedError, as_float, constant, extent, fraction, nodes


def test_a_double_is_the_decimal_that_prints_it():
    assert fraction(constant(0.1)) == Fraction(1, 10)


def test_a_long_fraction_is_rounded():
    assert constant(1 + Fraction(1, 3**1000)) == 1


@pytest.mark.parametrize(
    ("number", "cause"),
    [(math.nan, "not a real"), (Fraction(10**309), "large"), (Fraction(1, 10**400), "small")],
)
def test_a_constant_must_fit_a_double(number, cause):
    with pytest.raises(UndefinedError, match=cause):
        constant(number)


def test_a_huge_rational_is_an_infinite_double():
    assert as_float(-sympy.Integer(10**400)) == -math.inf


def test_a_shared_part_is_one_node_but_counts_twice_written_out():
    expr = read("sin(x y) + cos(x y)")
    assert len(list(nodes(expr))) == 6  # +, sin, cos, ·, x, y
    assert extent(expr) == (9, 4)


def test_a_long_maximum_is_shallow():
    assert extent(balanced("maximum", list(symbols.state_symbols(64))))[1] == 1 + math.log2(64)


def test_a_symbols_kind_is_its_type_and_survives_pickling():
    assert symbols.Parameter("x1") != X
    assert not symbols.is_state(sympy.Symbol("x1"))
    assert symbols.is_state(pickle.loads(pickle.dumps(X)))


def test_the_members_of_a_family_follow_its_entry():
    family = symbols.members_of(X)
    assert symbols.is_array(family)
    assert symbols.is_state(family)
    assert family.member(1) == Y
