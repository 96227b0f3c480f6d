"""Text to tokens."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from truncmil_cli.maths.tokens import spelt_out, tokenize


@pytest.mark.parametrize(
    ("text", "declared", "expected"),
    [
        ("2·x⁻² ≤ ½", [], ["2", "*", "x", "-2", "<=", "1/2"]),
        ("1..N", [], ["1", "..", "N"]),
        ("1.5e-3**x₁", [], ["1.5e-3", "^", "x1"]),
        ("σx", ["sigma", "x"], ["σ", "x"]),
        ("σx", ["sigma", "x", "sigmax"], ["σx"]),
        ("σx", ["sigma"], ["σx"]),
    ],
)
def test_tokens(text, declared, expected):
    assert [token.text for token in tokenize(text, declared)] == [*expected, ""]


def test_greek_letters_are_spelt_out():
    assert list(map(spelt_out, ["λ1", "Δ", "x"])) == ["lambda1", "Delta", "x"]


@given(st.text(max_size=20))
def test_the_tokens_of_any_text_lie_in_order_within_it(text):
    tokens = tokenize(text, [])
    assert all(a.start < a.end <= b.start for a, b in itertools.pairwise(tokens))
    assert tokens[-1].start == len(text)
