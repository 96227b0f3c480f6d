"""Expected values follow each format's own rules: LaTeX's ten special characters, CommonMark's
backslash escapes, and the four signs that begin a spreadsheet's formula."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from truncmil_cli.report import escaping


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("50% a_b & #1 $x$", r"{50\% a\_b \& \#1 \$x\$}"),
        (r"\input{x}", r"{\textbackslash{}input\{x\}}"),
        ("~^", r"{\textasciitilde{}\textasciicircum{}}"),
        ("λ Λ", r"{$\lambda$ $\Lambda$}"),
        ("Itô, Lévy, Schrödinger", r"{It\^{o}, L\'{e}vy, Schr\"{o}dinger}"),
        ("Erdős, Przybyłowicz, Ğ, ż", r"{Erd\H{o}s, Przyby\l{}owicz, \u{G}, \.{z}}"),
        ("o\N{COMBINING DOUBLE ACUTE ACCENT}", r"{\H{o}}"),
        ("日", "{[U+65E5]}"),
    ],
)
def test_latex(text, expected):
    assert escaping.latex(text) == expected


@given(st.text())
def test_latex_is_ascii_with_no_comment_and_no_loose_brace(text):
    escaped = escaping.latex(text)
    bare = re.sub(r"\\[%{}]", "", escaped)
    assert escaped.isascii()
    assert "%" not in bare
    assert bare.count("{") == bare.count("}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("truncated_euler", "truncated_euler"), ("_a_", r"\_a\_"), ("a|b <i>", r"a\|b \<i\>")],
)
def test_markdown(text, expected):
    assert escaping.markdown(text) == expected


@given(st.text())
def test_markdown_reads_back_as_the_text(text):
    assert re.sub(r"\\(.)", r"\1", escaping.markdown(text)) == text


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@x", "  =1"])
def test_a_formula_gets_an_apostrophe(text):
    assert escaping.spreadsheet(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "euler", "a=b"])
def test_other_cells_are_left_alone(text):
    assert escaping.spreadsheet(text) == text
