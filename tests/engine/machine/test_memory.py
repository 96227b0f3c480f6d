"""Views and records, and the mode in which every index is checked."""

import numpy as np
import pytest

import truncmil_cli as tm
from tests.studies import AREA, study
from truncmil_cli.engine.jobs.layout import TILE
from truncmil_cli.engine.machine.linking import invoke
from truncmil_cli.engine.machine.memory import Numbers, Rows, Stage, Workspace
from truncmil_cli.engine.machine.simd.lanes import read
from truncmil_cli.engine.machine.stages import Copy


def everything():
    """Every stage, with paths and steps that fill no tile and no chunk."""
    equation = AREA | {"drift": ["-x^3", "-y"], "correlation": [[1, 0.5], [0.5, 1]]}
    config = study(equation, ["1/5", "1/15"], "1/45", 70, norms=["L1", "sup_L2"])
    given = np.random.default_rng(0).normal(0, 0.1, (3, 45, 2))
    sampled = tm.simulate(config, "1/5", grid="1/45", every=4, paths=70)
    rows = [*tm.run(config).errors, *tm.run(config, increments=given).errors]
    return [*(row.error for row in rows), *sampled.Y.ravel()]


@pytest.mark.slow
def test_no_stage_leaves_its_views(monkeypatch):
    unchecked = everything()
    monkeypatch.setenv("TRUNCMIL_CHECKED", "1")
    assert everything() == pytest.approx(unchecked, rel=1e-10)  # fewer multiply-adds are fused


def test_a_slip_is_caught_when_checked(monkeypatch):
    monkeypatch.setenv("TRUNCMIL_CHECKED", "1")
    rows = Workspace().rows
    invoke(Copy, Copy(source=rows(3), out=rows(3)), 1)
    with pytest.raises(IndexError):
        invoke(Copy, Copy(source=rows(2), out=rows(3)), 1)


def test_rows_are_zeroed_apart_and_each_on_a_cache_line():
    workspace = Workspace()
    arrays = [workspace.rows(count).array for count in (1, 200, 100, 1000)]
    for array in arrays:
        assert not array.any()
        assert array.ctypes.data % 64 == 0
        array += 1
    assert [array.shape for array in arrays] == [(n, TILE) for n in (1, 200, 100, 1000)]


def test_a_view_of_the_wrong_kind_is_refused():
    class Confused(Stage):
        rows: Rows

        def run(self, path, start, end):
            read(self.rows, 0)

    with pytest.raises(TypeError, match="must be Rows"):
        Confused(rows=Numbers(np.zeros(TILE))).packed()
    with pytest.raises(RuntimeError, match="Cannot cast Rows to Numbers"):
        invoke(Confused, Confused(rows=Workspace().rows(1)), 1)
