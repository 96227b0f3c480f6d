"""Shows each command's result in the terminal, as Rich tables.

Tables go to standard output. Warnings and notes go to standard error, so that a redirected table
holds nothing else.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from rich import box
from rich.table import Table as RichTable
from rich.text import Text

from ..analysis.records import ResultWarning
from ..notation import step_text, with_margin
from ..report import tables
from ..report.check import Check
from ..report.estimate import Estimate, estimate_tables
from ..report.paths import Paths
from ..report.result import Result, error_tables
from ..report.sweep import Sweep, sweep_tables
from .terminal import cell, note, output, say, warn

# Where the paper states each condition that `check` tests.
_CONDITIONS = {
    "smoothness": "f, g in C²",
    "polynomial_lipschitz": "Assumption 2.1",
    "monotonicity": "Assumption 2.2",
    "commutativity": "Section 2.1",
    "mu_bound": "(2.7)",
    "h_bound": "(2.8)",
    "rate_condition": "(3.25)",
}
_COLOURS = {"proved": "green", "sampled": "cyan", "fails": "red", "unknown": "yellow"}


def _grid() -> RichTable:
    return RichTable(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)


def show_tables(found: Iterable[tables.Table]) -> None:
    for table in found:
        grid = _grid()
        for heading in table.header:
            grid.add_column(cell(heading), justify="right", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(cell, row))
        output.print(table.title, style="bold")
        output.print(grid)
        output.print("\n".join([*table.footer, ""]))


def show_run(result: Result | Sweep, *, quiet: bool) -> None:
    """What `run` found for one config. If `quiet`, only what is wrong."""
    if not quiet:
        _show_numbers(result)
    warn(_warnings(result))
    for message in result.unmet:
        say("expect not met", message, "red")


def show_values(result: Estimate | Paths | Sweep, *, quiet: bool) -> None:
    """The same for `estimate` and `simulate`."""
    if not quiet:
        _show_numbers(result)
    warn(_warnings(result))


def _show_numbers(result: Result | Estimate | Paths | Sweep) -> None:
    if isinstance(result, Result):
        show_result(result)
    elif isinstance(result, Estimate):
        show_tables(estimate_tables(result))
    elif isinstance(result, Paths):
        show_paths(result)
    else:
        output.print(f"{result.config['name']}: {len(result.points):,} points\n")
        show_tables(sweep_tables(result))


def show_result(result: Result) -> None:
    config, reference = result.config, result.reference
    against = f"{reference.method} at" if reference.method else "the exact solution on a grid of"
    against += f" {step_text(reference.step)}"
    output.print(f"{config['name']}: {config['paths']:,} paths against {against}\n")
    show_tables(error_tables(result))
    if result.costs:
        show_tables([_comparison(result)])


def _comparison(result: Result) -> tables.Table:
    """Each method's order, error and time, in the first norm and at the finest step."""
    norm, step = result.fits[0].norm, min(cost.step for cost in result.costs)
    seconds = {cost.method: cost.seconds for cost in result.costs if cost.step == step}
    rows = tuple(
        (
            fit.method,
            tables.number(fit.order, ".2f"),
            tables.number(tables.rows_of(fit, result.errors)[-1].error),
            tables.number(seconds[fit.method], ".3g"),
        )
        for fit in result.fits
        if fit.norm == norm
    )
    return tables.Table(
        f"Work against precision at step {step_text(step)}",
        ("method", "order", f"{norm} error", "seconds on one core"),
        rows,
        ("work_precision.csv has every step.",),
    )


def _warnings(result: Result | Estimate | Paths | Sweep) -> Iterable[ResultWarning]:
    return _first_warnings(result) if isinstance(result, Sweep) else result.warnings


def _first_warnings(sweep: Sweep) -> Iterator[ResultWarning]:
    """One of each kind, since a sweep has much the same one at many points."""
    kinds: dict[str, list[ResultWarning]] = {}
    for warning in sweep.warnings:
        kinds.setdefault(warning.code, []).append(warning)
    for first, *rest in kinds.values():
        more = f" The points' own files have {len(rest):,} more of this kind." if rest else ""
        yield ResultWarning(first.code, first.message + more)


def show_folder(result: Result | Estimate | Paths | Sweep, folder: Path) -> None:
    """Where the results are, and how long their paths took, if that is recorded."""
    results = result.results if isinstance(result, Sweep) else (result,)
    timings = [each.timing for each in results if not isinstance(each, Paths)]
    if not timings:
        note(f"Results are in {folder}")
        return
    seconds = sum(timing.compute_seconds for timing in timings)
    paths = sum(timing.reused_paths for timing in timings)
    reused = f", with {paths:,} saved paths reused" if paths else ""
    note(f"Computed in {seconds:.2f} s{reused}. Results are in {folder}")


def show_paths(paths: Paths) -> None:
    """The mean square of each method, and every mean at the end time."""
    rows = tuple(
        (each.method, f"{each.at_end:.6g}", f"{each.maximum:.6g}", f"{each.time_of_maximum:.4g}")
        for each in paths.mean_squares
    )
    step = step_text(paths.step)
    title = f"{paths.name}: {paths.count:,} paths at step {step}, {len(paths.t):,} points each"
    if len(paths.W) < paths.count:
        title += f", {len(paths.W):,} kept"
    show_tables([tables.Table(title, ("method", "E|Y|² at T", "maximum over time", "at t"), rows)])
    ends = tuple(
        (
            row.method,
            row.name,
            f"{row.mean:.6g}",
            "" if row.ci_low is None else f"[{row.ci_low:.6g}, {row.ci_high:.6g}]",
            "" if row.step_bias is None else with_margin(row.step_bias, row.step_bias_margin or 0),
        )
        for row in paths.moments
        if row.time == paths.moments[-1].time
    )
    header = ("method", "name", "mean", "95 % interval", "step_bias")
    show_tables([tables.Table("Means at T", header, ends)])


def show_check(check: Check) -> None:
    """Each condition with its source and verdict, then the summary, then the barriers."""
    grid = _grid()
    grid.add_column("condition", no_wrap=True)
    grid.add_column("verdict", no_wrap=True)
    grid.add_column("detail", overflow="fold")
    rows_below = [
        *((each, _CONDITIONS[each.id]) for each in check.conditions),
        *((each, "Feller's test") for each in check.edges),
        *((each, "Itô-Taylor terms") for each in check.schemes),
    ]
    for condition, below in rows_below:
        name = Text.assemble(cell(condition.id), (cell(f"\n{below}"), "dim"))
        verdict = Text(condition.verdict, _COLOURS[condition.verdict])
        grid.add_row(name, verdict, cell(condition.detail))
    output.print(grid)
    output.print(f"\nNoise: {check.noise}. {check.summary}\n")
    if check.barriers:
        show_tables([_barriers(check)])


def _barriers(check: Check) -> tables.Table:
    rows = tuple(
        (
            row.method,
            step_text(row.step),
            tables.number(row.barrier, ".4g") or "none",
            f"{row.barrier / check.initial_norm:.3g}" if row.barrier and check.initial_norm else "",
        )
        for row in check.barriers
    )
    title = f"Barriers, with |x(0)| = {check.initial_norm:.4g}"
    return tables.Table(title, ("method", "step", "barrier", "over |x(0)|"), rows)
