"""μ⁻¹(h(Δ)), the derived μ, and the automatic barrier."""

import math

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import LOTKA, PAPER, advice, codes, has_order, sde, study


def barriers(equation, steps="2^-10 .. 2^-6", **more):
    rows = tm.check({"sde": equation, "steps": steps, **more}).barriers
    return {row.step: row.barrier for row in rows}


@pytest.mark.parametrize(
    ("mu", "inverse"),
    [
        ("u^5", lambda h: h**0.2),
        ("exp(u)", math.log),
        ("u^2 + u", lambda h: (math.sqrt(1 + 4 * h) - 1) / 2),
        ("1e-30 u", lambda h: 1e30 * h),
    ],
)
def test_each_step_has_its_own_barrier(mu, inverse):
    found = barriers(PAPER, truncation={"mu": mu, "epsilon": 0.1, "scale": 3})
    assert len(found) == 6
    assert found == {step: pytest.approx(inverse(3 * step**-0.1), rel=1e-14) for step in found}


@pytest.mark.parametrize(
    ("truncation", "words"),
    [
        ({"mu": "5 + u", "epsilon": 0.1}, "not above μ\\(0\\) = 5"),
        ({"mu": "1/(1 + u)", "epsilon": 0.1}, "must increase"),
        ({"mu": "u + 2 sin(u)", "epsilon": 0.1}, "must increase"),
        ({"mu": "3", "epsilon": 0.1}, "must increase"),
        ({"mu": "u", "h": "log(Δ)"}, "not a positive"),
    ],
)
def test_a_truncation_with_no_barrier_is_refused(truncation, words, tmp_path):
    with pytest.raises(tm.InputError, match=words):
        tm.run(study(PAPER, "2^-8 .. 2^-6", "2^-10", truncation=truncation), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "largest"),
    [
        (PAPER, lambda x: np.max([abs(x - x**5), x**2, 2 * abs(x)], axis=0)),
        (
            sde("100 - x^3", "9 sin(3x)"),
            lambda x: np.maximum(abs(100 - x**3), 27 * abs(np.cos(3 * x))),
        ),
        (sde("x^4/(1 + x + x^2)", 1), lambda x: np.maximum(x**4 / (1 + x + x**2), 1)),
        (sde("x(3 - |x|)", "|x|^1.5"), lambda x: np.maximum(abs(x * (3 - abs(x))), abs(x) ** 1.5)),
    ],
)
def test_the_derived_mu_keeps_the_coefficients_under_h(equation, largest):
    for step, barrier in barriers(equation, truncation={"epsilon": 0.2, "scale": 300}).items():
        assert barrier >= 2
        level = largest(np.linspace(-barrier, barrier, 10_001)).max() / (300 * step**-0.2)
        assert 0.1 < level <= 1


def test_no_mu_exists_for_a_square_root():
    with pytest.raises(tm.InputError, match="no power of u"):
        barriers(sde("-x", "sqrt(x)"), truncation={"epsilon": 0.1})


def test_the_papers_example_needs_no_truncation_key():
    result = tm.run(study(PAPER, "2^-13 .. 2^-10", "2^-16", 2000))
    assert 0.95 <= result.fits[0].order <= 1.1
    assert not result.warnings
    for row in result.errors:  # Δ·(R⁵ - R) = (1 + R)/2, to the 0.3 % of the search
        roots = np.roots([row.step, 0, 0, 0, -row.step - 0.5, -0.5])
        assert row.barrier == pytest.approx(roots.real.max(), rel=0.003)


def test_a_start_beyond_the_barrier():
    """Coarse steps shift the first descent a little, but the order stays nearer 1 than ½ or 1½."""
    result = tm.run(study(sde("x - 3x^3", "0.2(1 - x^2)", 11), "2^-12 .. 2^-6", "2^-16"))
    assert result.errors[0].barrier < 11
    assert abs(result.fits[0].order - 1) < 0.25
    assert all(row.local_order > 0 for row in result.errors[1:])


@pytest.mark.slow
@pytest.mark.parametrize(
    "equation",
    [
        sde("-5000 x", "40 x"),
        sde("1e9 - x", 1e6),
        sde("x sin(x)", "sqrt(1 + x^2)"),
        sde("1/x", 1),
        sde("0.1 (0.04 - x)", "sqrt(x)"),
        sde(["y", "-sin(x) - t y"], [[0], ["y"]], [0, 0], state=["x", "y"]),
    ],
)
def test_linear_growth_is_not_truncated(equation):
    assert set(barriers(equation).values()) == {None}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "must_clear"),
    [
        (sde("1000 - x^3", 1, 0), 5),  # about the equilibrium
        (sde("1/x - x^3", 1), 3),
        (sde("x - x^3", 1, 1e-30), 3),
        (sde("1 - exp(x)", 1, 0), 4),
        (sde("-100 x - x^3", 1), 5),
        (sde("-t x^3", 1, end_time=4), 2),
        (sde(["-x", "-y^3"], {"diagonal": [1, 1]}, [1000, 1], state=["x", "y"]), 3),
    ],
)
def test_awkward_coefficients_get_a_useful_barrier(equation, must_clear):
    radii = list(barriers(equation).values())
    assert radii == sorted(radii)
    assert must_clear < radii[0] < 10 * must_clear


def scaled_paper(c):
    return sde("x - x^5/c^4", "x^2/c", "c", 2, parameters={"c": c})


def scaled_lotka(c):
    drift = ["x (1 - x/c - y/(2c))", "y (-1/2 + x/c - y/c)"]
    return LOTKA | {"drift": drift, "initial": ["c", "c/2"], "parameters": {"c": c}}


@pytest.mark.slow
@pytest.mark.parametrize("scaled", [scaled_paper, scaled_lotka])
@pytest.mark.parametrize("factor", [1e6, 1e-6])
def test_rescaling_the_state_rescales_the_errors(scaled, factor):
    plain, result = (tm.run(study(scaled(c), "2^-11 .. 2^-9", "2^-14")) for c in (1, factor))
    assert has_order(result, result.fits[0], 1)
    assert not codes(result)
    for row, original in zip(result.errors, plain.errors, strict=True):
        assert row.error == pytest.approx(factor * original.error, rel=1e-6)
        assert row.barrier == pytest.approx(factor * original.barrier, rel=1e-6)


@pytest.mark.slow
def test_the_projected_radius_follows_the_degree():
    for equation, degree in ((PAPER, 5), (LOTKA, 2), (sde("-x |x|^1.5", 1), 2.5)):
        found = barriers(equation, methods="projected_milstein")
        assert found == {step: pytest.approx(step ** (-0.5 / (degree - 1))) for step in found}


@pytest.mark.parametrize("shift", [1000, -1e6])
def test_shifting_the_state_changes_no_error(shift):
    def shifted(c):
        equation = sde("(x - c) - (x - c)^3", 0.5, "c + 1", parameters={"c": c})
        return tm.run(study(equation, "2^-9 .. 2^-7", "2^-12"))

    plain, result = shifted(0), shifted(shift)
    assert not result.warnings
    assert [row.error for row in result.errors] == pytest.approx(
        [row.error for row in plain.errors], rel=1e-4
    )


@pytest.mark.slow
def test_a_component_that_needs_no_barrier_is_left_alone():
    """x is truncated as if it were alone, and y follows plain Milstein."""
    both = sde(["-x^3", 0], {"diagonal": [2, "y/100"]}, [0, 1000], 8, state=["x", "y"])
    sampled = tm.simulate({"sde": both, "methods": ["truncated_milstein", "milstein"]}, 2**-3)
    assert sampled.barriers[0] == pytest.approx(barriers(sde("-x^3", 2, 0, 8), 2**-3)[2**-3], 0.1)
    np.testing.assert_allclose(*sampled.Y[..., 1], rtol=1e-13)


def test_a_fitted_barrier_keeps_a_tiny_start():
    """The centre is near 1, where 1e-30 would round to nothing."""
    sampled = tm.simulate({"sde": sde("2000 x (1 - x)", 0, 1e-30)}, 2**-14, paths=1)
    assert sampled.Y[0, 0, -1, 0] == pytest.approx(1)


def test_a_few_crossings_that_carry_the_error_and_their_remedy():
    """The drift acts only beyond 2.5, which one path in a hundred reaches."""
    reference = {"step": "2^-10", "method": {"scheme": "truncated_milstein", "truncation": "auto"}}
    config = study(sde("-max(x - 2.5, 0)^2", 1, 0), "2^-7", reference, 4000)
    config["truncation"] = {"mu": "u^2", "epsilon": 0.01, "scale": 8}
    result = tm.run(config)
    assert max(row.barrier_hit_fraction for row in result.errors) < 0.01
    scale = advice(result, "barrier_active", r"scale: (.*?)`")
    assert "barrier_active" not in codes(tm.run(tm.load(config, {"truncation.scale": scale})))
