"""Figures of many methods, many components and many points, from made-up numbers."""

import numpy as np
import pytest

from truncmil_cli.analysis.records import Cost, ErrorAtTime, ErrorRow, Fit
from truncmil_cli.config.study import Axis
from truncmil_cli.report.plots.convergence import NamedStudy, convergence_figure, work_figure
from truncmil_cli.report.plots.over_time import over_time_figure
from truncmil_cli.report.plots.paths import paths_figure
from truncmil_cli.report.sweep import figure_of_orders
from truncmil_cli.report.sweep_orders import Order, Summary

STEPS = (1 / 4, 1 / 8, 1 / 16)


def coincident(count):
    fits = [Fit(f"$m_{{{k}$", "L1", 1.0, 0.9, 1.1) for k in range(count)]
    rows = [
        ErrorRow(fit.method, "L1", s, s, 0.9 * s, 1.1 * s, None, None, None, 0)
        for fit in fits
        for s in STEPS
    ]
    return fits, rows


def test_few_coincident_curves_have_nested_markers():
    (axes,) = convergence_figure([NamedStudy("", *coincident(3))]).axes
    sizes = [line.get_markersize() for line in axes.lines if len(line.get_xdata()) == len(STEPS)]
    assert sizes == sorted(set(sizes))
    assert len(sizes) == 3


def test_many_methods_get_a_panel_each_on_one_scale():
    fits, rows = coincident(7)
    figure = work_figure(fits, rows, [Cost(row.method, row.step, 1 / row.step) for row in rows])
    assert [axes.get_title().split("\n")[0] for axes in figure.axes] == [f.method for f in fits]
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in figure.axes}) == 1


def test_many_components_are_a_heat_map_for_each_family():
    names = [f"{family}[{i}]" for family in "uv" for i in range(1, 1001)]
    states = np.random.default_rng(0).normal(size=(1, 1, 5, 2000))
    states[0, 0, -1, 0] = np.nan
    figure = paths_figure(np.linspace(1, 2, 5), states, names, ["euler"], [None])
    u, v = (axes for axes in figure.axes if axes.images)
    np.testing.assert_array_equal(v.images[0].get_array(), states[0, 0, :, 1000:].T)
    assert v.get_yticklabels()[-1].get_text() == "v[1000]"
    assert ["not finite" in axes.get_title() for axes in (u, v)] == [True, False]


@pytest.mark.parametrize("numbers", [(), (100.0, 1.0)])
def test_a_sweep_has_a_curve_for_each_second_value(numbers):
    axes = Axis("a.b", ("$^", "y"), numbers), Axis("c", ("1", "2"), (1.0, 2.0))
    orders = [
        Order((a, c), "", Fit("m", "L1", float(c), None, None), ("long_step",) * (a == "y"))
        for a in axes[0].values
        for c in axes[1].values
    ]
    figure = figure_of_orders(Summary({}, axes, tuple(orders)))
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["c = 1", "c = 2", "† warning: long_step"]
    assert np.round([text.xy for text in figure.axes[0].texts]).tolist() == [[1, 1], [1, 2]]
    assert figure._repr_png_()


@pytest.mark.parametrize("error", [0.0, np.nan, 1e300, 0.5])
def test_any_errors_over_time_can_be_drawn(error):
    rows = [ErrorAtTime("m", "L1", 0.5, t, error, None, None, int(np.isnan(error))) for t in (1, 2)]
    assert over_time_figure(rows)._repr_png_()
