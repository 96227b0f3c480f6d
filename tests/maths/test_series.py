"""Series in h, against the textbook ones."""

import numpy as np
import pytest

from tests.maths.expressions import X, Y, read
from truncmil_cli.maths.series import UNIT, Expander, NoSeriesError, PowerSeries


def expand(text, samples=1.0, expander=None):
    """With h for x, and the samples for y."""
    known = {X: PowerSeries.of(np.float64(1), 1), Y: PowerSeries.of(np.float64(samples))}
    return (expander or Expander(cap=4, allowance=10**4))(read(text), known)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(x)", {0: 1, 1: 1, 2: 1 / 2, 3: 1 / 6}),
        ("sin(x) - x", {3: -1 / 6}),
        ("1/(x - x^2)", {-1: 1, 0: 1, 1: 1, 2: 1}),
        ("sqrt(x + x^2)", {0.5: 1, 1.5: 1 / 2, 2.5: -1 / 8, 3.5: 1 / 16}),
        ("|x^2 - x|", {1: 1, 2: -1}),
        ("max(x^2, x^3)", {2: 1}),
        ("floor(2.5 - x)", {0: 2}),
        ("if(x > 0, x, log(-x))", {1: 1}),
    ],
)
def test_known_series(text, expected):
    terms = {e / UNIT: float(term.value) for e, term in expand(text).terms.items() if term.nonzero}
    assert terms == pytest.approx(expected)


def test_the_remainder_begins_at_the_first_term_left_out():
    assert expand("exp(x)").known == 4 * UNIT
    assert expand("1 + x").known == np.inf


def test_rounding_is_no_term():
    assert expand("(y + x)(0.1 y + 0.2) - 0.3").lead == UNIT


def test_each_sample_takes_its_own_branch():
    expander = Expander(4, 1000)
    np.testing.assert_array_equal(expand("max(x y, 0)", [-1, 2], expander)[UNIT].value, [0, 2])
    assert not expander.rare
    expand("max(x y, 0)", [1, 2], expander)
    assert expander.rare


@pytest.mark.parametrize(
    ("text", "cause"),
    [("exp(1/x)", "without bound"), ("floor(1 - x)", "cannot be decided"), ("t", "no expansion")],
)
def test_no_series(text, cause):
    with pytest.raises(NoSeriesError, match=cause):
        expand(text)


def test_the_work_is_limited():
    with pytest.raises(NoSeriesError, match="too large"):
        expand("exp(sin(x))", expander=Expander(4, 10))
