"""Schemes that name several families, in loops and written out, against NumPy loops."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import assert_mean, sde

STEP = 1 / 8
SYMPLECTIC = [
    "w = v + Δ force + noise(Y)[v]; next = [u + Δ w, w]",
    "w = v[i] + Δ f(Y)[v] + dW[v]/2; next = Y + [Δ w[i], 0] + [0, w - v]",
]


def chain(size, step, **method):
    equation = sde(
        ["v[i]", "force[i]"],
        {"diagonal": [0, "1/2"]},
        ["sin(i)", "(i == 5)"],
        state=[f"u[1..{size}]", f"v[1..{size}]"],
        definitions={"force[i]": "u[i+1] - 2 u[i] + u[i-1]"},
        boundary="periodic",
    )
    methods = [{"scheme": "own", **method}]
    return {"sde": equation, "schemes": {"own": {"step": step}}, "methods": methods}


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 60])
@pytest.mark.parametrize("step", SYMPLECTIC)
@pytest.mark.usefixtures("unjudged")
def test_symplectic_euler(size, step):
    sampled = tm.simulate(chain(size, step), STEP, paths=1)
    u, v = np.sin(np.arange(1, size + 1)), 1.0 * (np.arange(1, size + 1) == 5)
    for dw in np.diff(sampled.W[0], axis=0):
        v = v + STEP * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) + dw[size:] / 2
        u = u + STEP * v
    np.testing.assert_allclose(sampled.Y[0, 0, -1], [*u, *v], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 60])
def test_its_expansion_fits(size):
    assert tm.check(chain(size, SYMPLECTIC[0])).schemes[0].verdict == "sampled"


def test_a_neighbour_is_sent_to_the_definitions():
    with pytest.raises(tm.InputError, match=r"sde\.definitions"):
        tm.load(chain(3, "next = [u + Δ v[i+1], v]"))


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 60])
@pytest.mark.parametrize("method", [{}, {"adapt": {"step": "Δ/2"}}], ids=["fixed", "variable"])
@pytest.mark.usefixtures("unjudged")
def test_each_member_has_draws_of_its_own(size, method):
    config = chain(size, "next = [normals(u), uniforms(-1, 1)[v]]", **method)
    normals, uniforms = np.split(tm.simulate(config, STEP, paths=500).Y[0, :, 1:], 2, axis=2)
    assert_mean(normals**2, 1)
    assert_mean(normals**4, 3)
    assert_mean(uniforms**2, 1 / 3)
    assert_mean(normals * uniforms, 0)
    for draws in (normals, uniforms):
        assert_mean(draws[..., 1:] * draws[..., :-1], 0)
        assert_mean(draws[:, 1:] * draws[:, :-1], 0)


@pytest.mark.parametrize(
    ("step", "noticed"),
    [
        ("next = Y + Δ f(Y) + √Δ normal()", True),
        ("z = √Δ normal(); next = Y + z", True),
        ("next = Y + √Δ normals()", False),
        ("next = Y + 2 uniform() Δ f(Y)", False),
        ("next = if(uniform() < 1/2, Y, Y + noise(Y))", False),
    ],
)
def test_one_draw_for_all_components_gets_a_notice(caplog, step, noticed):
    tm.load(chain(60, step))
    assert ("write normals()" in caplog.text) == noticed
