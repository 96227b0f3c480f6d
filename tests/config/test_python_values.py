"""NumPy's and SymPy's objects as values of a config. SymPy's own evaluation is the truth."""

import re

import numpy as np
import pytest
import sympy
import yaml

import truncmil_cli as tm
from tests.studies import ROOT, sde
from truncmil_cli.model.sde import Sde

x, y, k = sympy.symbols("x y k")


@pytest.mark.parametrize(
    "expr",
    [
        sympy.Abs(x) ** 3 / (2 * sympy.E),
        sympy.Max(x, 0, -2 * x - 1) - sympy.Min(x, 1),
        sympy.Piecewise((x, x > 1), (2, (x < 0) & (x > -1)), (3, (x < -1) | (x > 0.4)), (4, True)),
        sympy.Piecewise((1, sympy.Eq(x, 0)), (x, True)) ** 2,
        2 * sympy.Heaviside(x) + sympy.Heaviside(-x, 0),
        1 / sympy.sec(x) + sympy.sech(x) ** 2,
        x * sympy.Derivative(x**3 - x, x),
        sympy.Float(0.1 + 0.2) * x - 1.5e-20 * x**2,
        sympy.Sum(k * x, (k, 1, 3)),
    ],
    ids=str,
)
def test_an_expression_keeps_its_values(expr):
    points = np.array([[-1.5, -0.5, 0.0, 0.25, 0.5, 2.0]])
    model = Sde(tm.load({"sde": sde(expr, 1)}).equation)
    expected = [float(expr.doit().subs(x, value)) for value in points[0]]
    np.testing.assert_allclose(model.at(model.valued.drift, points)[0], expected, rtol=1e-14)


@pytest.mark.parametrize("expr", [sympy.I * x, sympy.Piecewise((x, x > 0))], ids=str)
def test_an_expression_that_is_not_always_real_is_refused(expr):
    with pytest.raises(tm.InputError, match="must be real"):
        tm.load({"sde": sde(expr, 1, parameters={"I": 1})})


def test_matrices_arrays_and_scalars_give_the_config_that_text_gives():
    objects = sde(
        sympy.Matrix([y, -k * x]),
        sympy.Matrix([0, x]),
        np.array([1, 0.5]),
        np.float32(2),
        state=sympy.Matrix([x, y]).T,
        parameters={k: sympy.Rational(1, 3)},
    )
    text = sde(["y", "-k*x"], [[0], ["x"]], [1, 0.5], 2, state=["x", "y"], parameters={"k": "1/3"})
    given = tm.load({"sde": objects, "steps": 2.0 ** -np.arange(3, 5), "paths": np.int64(7)})
    assert given.config == tm.load({"sde": text, "steps": ["1/8", "1/16"], "paths": 7}).config


def test_the_manuals_example():
    names = {}
    page = (ROOT / "docs/python.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["study"].config["functionals"] == {"gap": "abs(x - y)"}


@pytest.mark.parametrize(("size", "samples"), [(2, 2), (3, 50), (8, 50), (8, 4)])
def test_a_computed_correlation_matrix_is_accepted(size, samples):
    """With fewer samples than motions it is singular."""
    for seed in range(10):
        matrix = np.corrcoef(np.random.default_rng(seed).standard_normal((size, samples)))
        study = tm.load({"sde": sde(0, [1] * size, correlation=matrix)})
        read = np.array(study.equation.correlation, float)
        assert (read == read.T).all()
        assert (np.diag(read) == 1).all()
        np.testing.assert_allclose(read, matrix, rtol=0, atol=1e-15)


def test_the_advice_for_a_flat_diffusion_is_valid_yaml():
    with pytest.raises(tm.InputError) as caught:
        tm.load({"sde": sde(0, "max(x[i], 0)", state="x[1..3]")})
    advised = [
        yaml.safe_load(text) for text in re.findall(r"diffusion: ([{\[].*)", str(caught.value))
    ]
    assert advised == [{"diagonal": ["max(x[i], 0)"]}, [["max(x[i], 0)"]]]


@pytest.mark.parametrize(
    ("drift", "cause"),
    [
        (sympy.gamma(x), "SymPy's gamma"),
        (sympy.pi * x, "a pi of its own"),
        (sympy.Symbol("gamma-pi") * x, "cannot be the name"),
    ],
    ids=str,
)
def test_what_its_text_would_misread_is_refused(drift, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.load({"sde": sde(drift, 1, parameters={"gamma": 2, "pi": 0.3})})
