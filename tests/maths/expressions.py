"""Expressions in x, y and t for the tests of this folder: typed, and drawn at random."""

from hypothesis import strategies as st

from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.maths.parser import Scope, parse
from truncmil_cli.maths.symbols import state_symbols
from truncmil_cli.maths.trees import RADIUS, TIME

X, Y = state_symbols(2)
SCOPE = Scope({"x": X, "y": Y, "t": TIME, "u": RADIUS})


def read(text):
    return parse(text, SCOPE)


def value(expr, x, y=0.0, t=0.0):
    return evaluate([expr], {X: x, Y: y, TIME: t})[0]


def _larger(parts):
    forms = ["({}) + ({})", "({}) - ({})", "({}) * ({})", "max({}, {})", "min({}, {})"]
    calls = ["sin({})", "atan({})", "tanh({})", "abs({})", "floor({})", "asinh({})", "({})^2"]
    return st.one_of(
        st.builds(str.format, st.sampled_from(forms), parts, parts),
        st.builds(str.format, st.sampled_from(calls), parts),
    )


TEXTS = st.recursive(st.sampled_from(["x", "y", "t", "2", "0.3"]), _larger, max_leaves=6)
"""Expressions that are defined everywhere, and grow no faster than a power."""
