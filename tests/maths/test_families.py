"""Indexed expressions, read and then evaluated or written out, against plain NumPy."""

import numpy as np
import pytest
import sympy

from truncmil_cli.maths import families
from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.maths.families import INDEX, Writer, element
from truncmil_cli.maths.family_ends import NEUMANN, PERIODIC, Ends, within
from truncmil_cli.maths.indexing import Indexed, IndexScope
from truncmil_cli.maths.parser import parse
from truncmil_cli.maths.symbols import NormalDraw, UniformDraw, members_of, state_symbols
from truncmil_cli.maths.tokens import ExpressionError

VALUES = np.array([0.3, -1.2, 2.0, 0.7, -0.4])
N = len(VALUES)
MEMBERS = state_symbols(N)
FAMILY = members_of(MEMBERS[0])


def read(text, rule=None):
    """An expression for each member of x[1..5], with INDEX running from 0."""
    x = Indexed(1, lambda index: element(FAMILY, within(index, 1, N)))
    ends = Ends({FAMILY: "x"}, {FAMILY: rule} if rule else {})
    names = {"x": x, "i": INDEX + 1, "N": sympy.Integer(N)}
    scope = IndexScope(
        names, {}, lambda expr: ends(expr, {INDEX: np.arange(N)}), ["normal", "uniform"]
    )
    return parse(text, scope)


def padded(mode, **more):
    """x[i-2] + 2 x[i+1], by NumPy's own rules for what lies past the ends."""
    wide = np.pad(VALUES, 2, mode, **more)
    return wide[:N] + 2 * wide[3 : 3 + N]


@pytest.mark.parametrize(
    ("text", "rule", "expected"),
    [
        ("x[i-2] + 2 x[i+1]", PERIODIC, padded("wrap")),
        ("x[i-2] + 2 x[i+1]", (NEUMANN, NEUMANN), padded("symmetric")),
        (
            "x[i-2] + 2 x[i+1]",
            sympy.sympify((7, 9)).args,
            padded("constant", constant_values=(7, 9)),
        ),
        ("if(i > 1, x[i-1], 0)", None, np.append(0, VALUES[:-1])),
        ("x[i] - mean(x[j], j = 1..N)", None, VALUES - VALUES.mean()),
        ("min(x[j], j = 1..N)", None, np.full(N, VALUES.min())),
        ("sum(x[j], j = 1..i)", None, VALUES.cumsum()),
        ("max(x[j], j = 1..i)", None, np.maximum.accumulate(VALUES)),
        ("sum(x[j], j = i-1..i)", PERIODIC, VALUES + np.roll(VALUES, 1)),
        ("sum(sin(x[j] - x[i]), j = 1..N)", None, np.sin(VALUES[:, None] - VALUES).sum(0)),
        ("sum(cos(x[j] - x[i]), j = 1..N)", None, np.cos(VALUES[:, None] - VALUES).sum(0)),
        ("sum(|x[j] - x[i]|, j = 1..N)", None, abs(VALUES[:, None] - VALUES).sum(0)),
    ],
)
def test_in_a_loop_and_written_out(text, rule, expected):
    expr = read(text, rule)
    looped = [evaluate([expr], {FAMILY: VALUES, INDEX: i})[0] for i in range(N)]
    np.testing.assert_allclose(looped, expected, atol=1e-14)
    write = Writer(lambda family, place: family.member(place))
    written = [write(expr, {INDEX: i}) for i in range(N)]
    at = dict(zip(MEMBERS, VALUES, strict=True))
    np.testing.assert_allclose(evaluate(written, at), expected, atol=1e-14)


def test_a_sum_that_separates_is_not_taken_for_each_member():
    assert families.work(read("sum(sin(x[j] - x[i]), j = 1..N)")) == 0
    assert families.work(read("sum(|x[j] - x[i]|, j = 1..N)")) == N


def test_the_letter_of_a_sum_does_not_matter():
    assert read("sum(x[j], j = 1..N) - sum(x[k], k = 1..N)") == 0


def test_each_draw_is_a_new_standard_one():
    expected = 1 + 2 * NormalDraw("N1") + 3 + 4 * UniformDraw("U2")
    assert read("normal(1, 2) + uniform(3, 7)") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x[i+1]", r"reads x\[6\], but x runs from 1 to 5"),
        ("x[i/2]", "not a whole number"),
        ("x", "takes an index"),
        ("sum(x[i])", "needs its range"),
        ("max(x[j], j = 1..i-1)", "is empty"),
        ("mean(x[j], j = 3..2)", "has 0 terms"),
        ("sum(normal(), j = 1..N)", "inside a sum"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        read(text)


def test_the_components_lie_entry_by_entry():
    assert families.offsets([1, 3, 1]) == [0, 1, 4]
    first, second, third = MEMBERS[:3]
    expected = {first: "a", members_of(second): "bcd", third: "e"}
    assert families.named([1, 3, 1], "abcde") == expected
