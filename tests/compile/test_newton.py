"""The source of an implicit solve, run in NumPy, against LAPACK and roots in closed form."""

import numpy as np
import pytest
import sympy

from tests.compile.interpreter import ROUTINES, run, source
from truncmil_cli.compile.codegen.band import narrowest_band
from truncmil_cli.compile.codegen.elimination import write_elimination
from truncmil_cli.compile.codegen.newton import Solve, write_newton
from truncmil_cli.compile.codegen.printer import Printer
from truncmil_cli.config.domains import Edge, Side
from truncmil_cli.engine.jobs.layout import FAILED, STATE
from truncmil_cli.engine.machine import banded
from truncmil_cli.engine.machine.memory import Numbers, Rows
from truncmil_cli.maths.families import INDEX, IndexedError, element
from truncmil_cli.maths.functions import apply
from truncmil_cli.schemes.step import Root, expressions

y, z, w, solution, mask = sympy.symbols("y z w solution mask")
ROUNDING = 1e-13
"""These problems are well conditioned, and the last update squares a residual of 1e-9."""


def written(solve):
    printer = Printer([*expressions(solve.root), *solve.extras], 1)
    if solve.has_families:
        printer.tables[solve.band.places] = 0
    scratch_rows = write_newton(printer, solve, 0, 0)
    return source(printer), scratch_rows


def solved(residual, slope, starts, edges=(), **variables):
    """For each y in `starts`, the z at which the residual is 0, and whether the solve failed."""
    root = Root((solution,), (z,), (y,), (residual,), ({0: slope},), is_state=True)
    text, _ = written(Solve(root, (1,), edges, mask))
    rows = np.zeros((STATE, len(starts)))
    variables = {"mask": np.ones(len(starts))} | variables
    found = run(text, y=np.array(starts, float), rows=Rows(rows), **variables)
    return found["solution"], rows[FAILED].tolist()


def test_each_path_gets_its_own_root_however_far_it_starts():
    roots = np.array([0, 1e-3, 1, -2, 1e3])
    found, failed = solved(z + z**3 - y, 1 + 3 * z**2, roots + roots**3)
    np.testing.assert_allclose(found, roots, rtol=ROUNDING)
    assert not any(failed)


def test_halving_ends_the_cycle_of_plain_newton():
    """From 30, Newton's method for z + 50 atan z = 30 overshoots to either side in turn."""
    (found,), _ = solved(z + 50 * apply("atan", z) - y, 1 + 50 / (1 + z**2), [30])
    assert found + 50 * np.arctan(found) == pytest.approx(30, rel=ROUNDING)


def test_only_a_path_that_needs_a_root_and_has_none_fails():
    """z = y + z²/2 has the root 1 - √(1 - 2y) for y ≤ ½, and none beyond."""
    found, failed = solved(z - y - z**2 / 2, 1 - z, [0.375, 2, 2], mask=np.array([1, 1, 0]))
    np.testing.assert_allclose(found, [0.5, np.nan, np.nan], rtol=ROUNDING)
    assert failed == [0, 1, 0]


@pytest.mark.parametrize(("side", "sign"), [(Side.LOW, 1), (Side.HIGH, -1)])
def test_of_two_roots_the_one_in_the_domain_is_found(side, sign):
    """z² - 2z - 3 has the roots 3 and -1, and from ½ its slope leads to -1. So for its mirror."""
    residual, slope = sign * (z**2 - 3) - 2 * z, 2 * sign * z - 2
    assert solved(residual, slope, [sign / 2])[0] == pytest.approx([-sign], rel=ROUNDING)
    edges = {"strictlow1": 0.0, "stricthigh1": 0.0}
    found, _ = solved(residual, slope, [sign / 2], (Edge(0, side),), **edges)
    assert found == pytest.approx([3 * sign], rel=ROUNDING)


@pytest.mark.parametrize(
    "pattern",
    [
        np.ones((4, 4)),
        np.eye(5) + np.eye(5, k=1) + np.eye(5, k=-1),
        [[1, 1, 1, 1], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]],
        [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    ],
    ids=["dense", "tridiagonal", "fills in", "no diagonal"],
)
def test_elimination_agrees_with_lapack(pattern):
    """On every other path the first pivot is 0, so paths differ in their order of rows."""
    random, size, paths = np.random.default_rng(0), len(pattern), 8
    matrices = random.normal(size=(paths, size, size)) * pattern
    matrices[::2, 0, 0] = 0
    right = random.normal(size=(paths, size))
    printer = Printer([], 1)
    rows = [{j: f"A[:, {i}, {j}]" for j in np.flatnonzero(row)} for i, row in enumerate(pattern)]
    names = write_elimination(printer, rows, [f"b[:, {i}]" for i in range(size)], 0)
    found = run(source(printer), A=matrices, b=right)
    expected = np.linalg.solve(matrices, right[..., None])[..., 0]
    errors = np.linalg.norm(np.transpose([found[name] for name in names]) - expected, axis=1)
    # The usual bound on the error, with a growth of 100 from the threshold for pivots.
    bound = 100 * size * np.finfo(float).eps * np.linalg.cond(matrices)
    assert (errors <= bound * np.linalg.norm(expected, axis=1)).all()


def on_a_ring(shift, size):
    return apply("mod", INDEX + shift, sympy.Integer(size))


def test_a_ring_folds_into_a_band_of_half_width_two():
    band = narrowest_band([{on_a_ring(-1, 6): 1, INDEX: 1, on_a_ring(1, 6): 1}], (6,))
    assert (band.places.entries, band.half_width) == ((0, 2, 4, 5, 3, 1), 2)


def test_two_coupled_families_are_interleaved():
    coupled = {INDEX: 1, INDEX + 3: 1}
    band = narrowest_band([coupled, coupled], (3, 3))
    assert (band.places.entries, band.half_width) == ((0, 2, 4, 1, 3, 5), 1)


def test_members_that_are_coupled_far_apart_are_refused():
    with pytest.raises(IndexedError):
        narrowest_band([{INDEX: 1, on_a_ring(500, 1000): 1}], (1000,))


@pytest.mark.parametrize("size", [2, 3, 12])
def test_a_banded_solve_on_a_ring(size, monkeypatch):
    """z_i + z_i³ + (z_i - z_(i+1)) + (z_i - z_(i-1))/2 = y_i, with y made from a chosen z."""
    for name in ("load", "store", "read", "spread", "where", "absolute", "anywhere"):
        monkeypatch.setattr(banded, name, ROUTINES[name])
    own, after, before = element(z, INDEX), on_a_ring(1, size), on_a_ring(-1, size)
    residual = own**3 + (5 * own - 2 * element(z, after) - element(z, before)) / 2
    slopes = {INDEX: 3 * own**2 + sympy.S(5) / 2, after: -sympy.S.One, before: -sympy.S.Half}
    given = element(y, INDEX)
    root = Root((element(w, INDEX),), (own,), (given,), (residual - given,), (slopes,), True)
    solve = Solve(root, (size,), (), mask)
    text, scratch_rows = written(solve)

    roots = np.random.default_rng(size).normal(0, 3, (size, 5))
    images = roots**3 + 2.5 * roots - np.roll(roots, -1, axis=0) - np.roll(roots, 1, axis=0) / 2
    rows = np.zeros((STATE, 5))
    found = run(
        text,
        y=Rows(images),
        mask=np.ones(5),
        rows=Rows(rows),
        scratch=Rows(np.zeros((scratch_rows, 5))),
        constants=Numbers(solve.band.places.doubles),
        newton_update=banded.newton_update,
    )
    np.testing.assert_allclose(found["work"].array[:size], roots, atol=ROUNDING * abs(roots).max())
    assert not rows[FAILED].any()
