"""Each piece of advice is taken out of its message and followed, and must then work."""

import math
import re

import numpy as np
import pytest
import yaml
from scipy import special

import truncmil_cli as tm
from tests.maths.expressions import X, Y, read, value
from tests.maths.test_notation import drift_at_the_start, refusal
from tests.studies import sde
from truncmil_cli.maths.advice import FORMULAS, OTHER_SPELLINGS
from truncmil_cli.maths.parser import Scope, parse
from truncmil_cli.maths.tokens import ExpressionError
from truncmil_cli.maths.trees import ONE

# What each function of `FORMULAS` means, where NumPy does not have it under that name.
MEANINGS = {
    "sec": lambda x: 1 / math.cos(x),
    "csc": lambda x: 1 / math.sin(x),
    "cot": lambda x: math.cos(x) / math.sin(x),
    "sech": lambda x: 2 / (math.exp(x) + math.exp(-x)),
    "coth": lambda x: math.cosh(x) / math.sinh(x),
    "relu": lambda x: x,
    "softplus": lambda x: np.logaddexp(0, x),
    "hypot": lambda x: np.hypot(x, 3),
    "clip": lambda x: np.clip(x, 0, 1),
    **dict.fromkeys(("pow", "power"), lambda x: x**3),
    **dict.fromkeys(("sigmoid", "expit", "logistic"), special.expit),
    **dict.fromkeys(("normcdf", "ndtr", "pnorm"), special.ndtr),
}


def error_of(text):
    with pytest.raises(ExpressionError) as caught:
        read(text)
    return caught.value


def rewriting(text):
    return re.fullmatch(r"Write (.*)\.", error_of(text).remedy)[1]


@pytest.mark.parametrize("name", sorted(set(FORMULAS) - {"dot", "matmul"}))
def test_the_formula_for_a_function_that_we_lack(name):
    expr = parse(rewriting(f"{name}(x)"), Scope({"x": X, "y": Y, "low": 0 * ONE, "high": ONE}))
    meaning = MEANINGS.get(name) or getattr(np, name)
    assert value(expr, 1.7, 3) == pytest.approx(meaning(1.7))


@pytest.mark.parametrize("name", OTHER_SPELLINGS)
def test_another_spelling_leads_to_a_function(name):
    assert rewriting(f"{name}(x)") == rewriting(f"np.{name}(x)")
    assert rewriting(f"{name}(x)") in Scope({}).calls


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("np.sin(x)", math.sin(0.5)),
        ("2 numpy.exp(x)", 2 * math.exp(0.5)),
        ("math.pi x", math.pi / 2),
        ("math.e", math.e),
        ("arctan(x)", math.atan(0.5)),
        ("scipy.special.erf(x)", math.erf(0.5)),
        ("np.maximum(x, 1)", 1),
        ("np.where(x > 1, 2, 3)", 3),
    ],
)
def test_pythons_spelling_is_replaced_where_the_error_points(text, expected):
    start, end = error_of(text).span
    assert value(read(text[:start] + rewriting(text) + text[end:]), 0.5) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["besselj(0, x)", "gamma(x)", "special.lambertw(x)"])
def test_a_function_that_we_lack_is_called_one(text):
    assert "interp(x, points, values)" in error_of(text).remedy


@pytest.mark.parametrize("text", ["r(1 - x)", "beta(1 - x)", "kappa (1 - x)", "k2(1 - x)", "I"])
def test_what_may_be_a_factor_is_sent_to_the_parameters(text):
    assert "sde.parameters" in error_of(text).remedy


@pytest.mark.parametrize("name", ["q.csv", "data/q.txt", "x.npy", "np.loadtxt('q.csv')"])
def test_a_file_is_passed_from_python(name, tmp_path):
    config = {"sde": sde("interp(x, [0, 2], q)", 1, parameters={"q": name})}
    message = refusal(config["sde"])
    assert "reads no files" in message
    file = tmp_path / "q.csv"
    file.write_text("3\n5\n")
    statement = re.search(r"config\[.*loadtxt\(file\)", message)[0]
    exec(statement, {"config": config, "numpy": np, "file": file})
    assert drift_at_the_start(config["sde"]) == [4]


@pytest.mark.parametrize("drift", ["0.5j z", "(1 + 2i) z", "I z"])
def test_a_complex_number_becomes_a_real_pair(drift):
    message = refusal(sde(drift, 1, state="z"))
    assert "complex numbers are not supported" in message
    state = yaml.safe_load(re.search(r"state: (\[.*?\])", message)[1])
    pair = sde(["-y/2", "x/2"], {"diagonal": [1, 0]}, [1, 2], state=state)
    assert complex(*drift_at_the_start(pair)) == 0.5j * (1 + 2j)


def test_w_becomes_a_component_that_is_the_brownian_motion():
    keys = re.search(r"state: .*\]\]", refusal(sde("sin(W)", "x")))[0]
    keys = yaml.safe_load("{" + keys.replace("[f,", "[sin(W),").replace("[g]", "[x]") + "}")
    equation = {"initial": [1, 0], "end_time": 1, **keys}
    sampled = tm.simulate({"sde": equation, "methods": "euler"}, 0.25, paths=4)
    np.testing.assert_allclose(sampled.Y[0, ..., 1], sampled.W[..., 0], atol=1e-14)


@pytest.mark.parametrize("domain", ["r2 < 1", "x^2 + y^2 < 1"])
def test_a_domain_is_a_box(domain):
    disc = sde([0, 0], [[1], [1]], [0, 0], state=["x", "y"], definitions={"r2": "x^2 + y^2"})
    assert "a domain is a box" in refusal(disc | {"domain": domain})


@pytest.mark.parametrize(
    ("state", "drift"), [("x[1..3, 1..4]", 0), ("x[1..3][1..4]", 0), ("x[1..12]", "x[i, 1]")]
)
def test_a_lattice_is_flattened(state, drift):
    message = refusal(sde(drift, {"diagonal": 1}, 0, state=state))
    assert "a family has one index" in message
    flat, in_row, in_column = re.findall(r"x\[(?:k|mod).*?\]", message)
    equation = sde(
        f"{in_row} + 100 {in_column}", {"diagonal": 1}, "k", state=flat, parameters={"M": 3, "N": 4}
    )
    sites = np.arange(12).reshape(3, 4)
    expected = np.roll(sites, -1, 1) + 100 * np.roll(sites, -1, 0)
    assert list(drift_at_the_start(equation)) == list(expected.flat)
