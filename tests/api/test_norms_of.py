"""`{norm: L2, of: x}`. The truth is the same error taken with NumPy from whole paths."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import LOTKA, codes, sde, study

COARSE, FINE, PATHS = 2**-4, 2**-8, 64
FAMILIES = sde(
    ["-u[i]^3 + z", "-v[i] + u[1]", "-z"],
    {"diagonal": ["u[i]/2", "1/2", "z/2"]},
    ["i/4", 0, 1],
    state=["u[1..4]", "v[1..3]", "z"],
)


def error(result, norm):
    return next(row.error for row in result.errors if row.norm == norm)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "method", "vectors"),
    [
        (
            LOTKA,
            "euler",
            {"y": lambda t, x: x[..., 1:], "x y t": lambda t, x: x[..., :1] * x[..., 1:] * t},
        ),
        (
            LOTKA | {"domain": ["x > 0", "y > 0"], "start_time": 1, "end_time": 2},
            {"scheme": "euler", "transform": "log"},
            {"x t": lambda t, x: x[..., :1] * t},
        ),
        (
            FAMILIES | {"state": ["u[1..4]", "v[1..30]", "z"]},  # large enough to stay in loops
            "euler",
            {"i v[i] z t": lambda t, x: np.arange(1, 31) * x[..., 4:34] * x[..., 34:] * t},
        ),
        (
            FAMILIES,
            "euler",
            {
                "v": lambda t, x: x[..., 4:7],
                "i u[i]^2": lambda t, x: np.arange(1, 5) * x[..., :4] ** 2,
                "sum(u[j], j = 1..4)": lambda t, x: x[..., :4].sum(-1, keepdims=True),
                ("u", "z"): lambda t, x: x[..., [0, 1, 2, 3, 7]],
            },
        ),
    ],
)
def test_it_is_the_distance_between_whole_paths(equation, method, vectors):
    norms = [{"norm": "L3", "of": of} for of in vectors]
    config = study(equation, [COARSE], FINE, PATHS, methods=[method], norms=norms, times=4)
    result = tm.run(config)
    coarse = tm.simulate(config, COARSE, grid=FINE, every=64, paths=PATHS)
    fine = tm.simulate(config, FINE, every=64, paths=PATHS)
    for of, vector in vectors.items():
        name = f"L3:{of}" if isinstance(of, str) else "L3:[u, z]"
        gaps = vector(fine.t[:, None], coarse.Y[0]) - vector(fine.t[:, None], fine.Y[0])
        expected = (np.linalg.norm(gaps, axis=-1) ** 3).mean(0)[1:] ** (1 / 3)
        found = [row.error for row in result.over_time if row.norm == name]
        np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert tm.load(result.config).norms == tm.load(config).norms


@pytest.mark.parametrize("method", ["milstein", {"scheme": "milstein", "adapt": "auto"}])
def test_it_scales_with_the_expression_against_an_exact_solution(method):
    norms = ["L2", {"norm": "L2", "of": "1000 x"}]
    reference = {"step": "2^-12", "exact": "exp(W/2 - t/8)"}
    config = study(sde(0, "x/2"), "2^-6 .. 2^-4", reference, 500, methods=[method], norms=norms)
    result = tm.run(config)
    assert error(result, "L2:1000 x") == pytest.approx(1000 * error(result, "L2"))
    assert "unexpected_order" not in codes(result)


def test_a_flat_expression_is_not_called_exact():
    config = study(sde("-x", "x/2"), [COARSE], FINE, PATHS, norms=[{"norm": "L1", "of": "x > 100"}])
    assert "exact_to_rounding" not in codes(tm.run(config))


def test_no_norms_leave_the_weak_errors():
    config = study(sde("-x", "x/2"), [COARSE], FINE, PATHS, norms=[], methods=["euler", "milstein"])
    result = tm.run(config | {"functionals": {"mean": "x"}})
    assert {row.norm for row in result.errors} == {"weak:mean"}
    with pytest.raises(tm.InputError, match="nothing to measure"):
        tm.run(config)
    with pytest.raises(tm.InputError, match="`expect` is about strong errors"):
        tm.run(config | {"functionals": {"mean": "x"}, "expect": {"order": [0, 1]}})


@pytest.mark.parametrize(
    ("norms", "cause"),
    [
        ([{"norm": "sup_L2", "of": "x"}], "sup_L2 is of the whole state"),
        ([{"norm": "L2", "of": "t"}], "does not depend on the state"),
        ([{"norm": "L2", "of": "x"}, {"norm": "l^2", "of": "x"}], "L2:x is given twice"),
        ([{"of": "x"}], "'norm' is missing"),
    ],
)
def test_what_is_refused(norms, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.load({"sde": LOTKA, "norms": norms})
