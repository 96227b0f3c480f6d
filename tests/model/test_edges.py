"""Edges of a domain: Feller's test, the margins, and the domain that an equation suggests."""

import numpy as np
import pytest

from tests.model.domains import AIT_SAHALIA, BESSEL, CIR, CIR_AT_ZERO, SIS, model, without_domain
from tests.studies import LOTKA, PAPER, sde
from truncmil_cli.config.domains import Edge, Interval, Side, domain_text
from truncmil_cli.model.confinement import proposed_domain
from truncmil_cli.model.edges import inner_edges, singular_edges, strict_edges
from truncmil_cli.model.feller import feller_test


def reached(equation, side):
    return feller_test(equation, equation.equation.domain, Edge(0, side)).reached


@pytest.mark.parametrize(
    ("drift", "diffusion", "expected"),
    [
        ("0.045 - x", "0.3 sqrt(x)", False),
        ("0.04 - x", "sqrt(0.08 x)", False),
        ("0.044999999 - x", "0.3 sqrt(x)", True),
        ("1/(2x)", 1, False),
        ("0.499/x", 1, True),
        ("1/x", [1, 1.1], True),
        ("-1/x", 1, True),
        ("-100 x", "x", False),
        ("-1", "x", True),
        ("x", "x^0.99", True),
        ("x", "x^1.01", False),
        ("-x log(x)", "x", False),
        ("1.5/x - 2", "x^1.5", False),
        ("-sqrt(x)", 0, True),
        ("-x", 0, False),
        ("0", "sqrt(x) (x - 0.3)", None),
        ("0", "x sqrt(log(1 + 1/x))", None),
    ],
)
def test_whether_zero_is_reached(drift, diffusion, expected):
    assert reached(model(sde(drift, diffusion, domain="x > 0")), Side.LOW) is expected


def test_wright_fisher_reaches_an_edge_where_mutation_is_weak():
    equation = model(sde("0.5 (1 - x) - 0.2 x", "sqrt(x (1 - x))", 0.5, domain="0 < x < 1"))
    assert (reached(equation, Side.LOW), reached(equation, Side.HIGH)) == (False, True)


@pytest.mark.parametrize("step", [2**-4, 2**-10, 2**-20])
def test_the_margin_of_bessel_is_the_root_of_the_step_in_any_units(step):
    assert inner_edges(model(BESSEL), step)[0][0] == pytest.approx(step**0.5)
    # In y = 5 - 1000 x, and a time 100 times as long.
    other = model(sde("-1e4/(5 - x)", 100, -95, 100, domain="x < 5"))
    assert 5 - inner_edges(other, 100 * step)[1][0] == pytest.approx(1000 * step**0.5)


def test_finite_coefficients_need_no_margin():
    assert inner_edges(model(CIR_AT_ZERO), 0.25)[0][0] == 0
    (low,), (high,) = inner_edges(model(SIS), 0.25)
    assert 0 < low < 1e-140
    assert 100 - 1e-12 < high < 100
    lows, highs = strict_edges([Interval(0, 1, (True, False)), Interval()])
    assert (list(lows), highs[1]) == ([0, -np.inf], np.inf)
    assert 1 - 1e-14 < highs[0] < 1


def test_singular_edges():
    assert singular_edges(model(AIT_SAHALIA)) == singular_edges(model(CIR)) == [(0, 0)]
    assert not singular_edges(model(SIS))
    assert not singular_edges(model(LOTKA | {"domain": ["x > 0", "y > 0"]}))


def test_projected_milstein_has_order_one_on_ait_sahalia():
    equation, paths = model(AIT_SAHALIA), 400
    fine = np.random.default_rng(0).standard_normal((2**12, paths)) / 2**6

    def end(count):
        (low,), _ = inner_edges(equation, 1 / count)
        y = np.ones(paths)
        for w in fine.reshape(count, -1, paths).sum(1):
            z = y.clip(low, 3 * count**0.5)
            y += (1.5 / z - 2 + z - z * z) / count + z**1.5 * w + 0.75 * z * z * (w * w - 1 / count)
        return y.clip(low)

    errors = abs(np.array([end(32), end(256)]) - end(2**12))
    spread = (errors.std(1) / errors.mean(1)).sum() / paths**0.5 / np.log(8)
    assert np.log(errors[0].mean() / errors[1].mean()) / np.log(8) > 1 - 3 * spread


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        (AIT_SAHALIA, "x > 0"),
        (BESSEL, "x > 0"),
        (CIR, "x > 0"),
        (CIR_AT_ZERO, "x >= 0"),
        (sde(0, "sqrt(x (100 - x))"), "0 <= x <= 100"),
        (sde("1/(x - 2.5)", 1), "x < 2.5"),
        (
            sde(
                ["S", "0.01 - v"], {"diagonal": ["sqrt(v) S", "sqrt(v)"]}, [1, 1], state=["S", "v"]
            ),
            "v >= 0",
        ),
        (sde("sqrt(x)", 1), None),
        (sde("-1", "sqrt(x)"), None),
        (sde("1 - x", "sqrt(|x|)"), None),
        (sde("sin(x)/x", 1), None),
        (PAPER, None),
    ],
)
def test_the_proposed_domain(equation, expected):
    free = model(without_domain(equation))
    domain = proposed_domain(free)
    assert (domain_text(domain, free.equation.state) if domain else None) == expected
