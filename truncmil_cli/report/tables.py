"""Results as tables, and tables as Markdown and CSV. `latex` sets them for a paper.

A `Table` holds finished text, so the terminal, Markdown and LaTeX all show the same digits. CSV is
for programs, and is made from the records themselves, with every digit.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

from ..analysis.records import Candidate, Cost, ErrorRow, Expectation, Fit, ResultWarning
from ..notation import percent, step_text
from . import escaping
from .marks import NO_MARKS, Marks

UNRESOLVED = "*"
_BARE_STAR = re.compile(r"(?<!\\)\*")
_DOUBLE_DIGITS = 16


@dataclass(frozen=True)
class Table:
    """A titled grid of text, with any sentences to go below it."""

    title: str
    """Markdown and LaTeX escape only this and the header, so the rest must be safe for them."""
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    footer: tuple[str, ...] = ()
    signs: tuple[str, ...] = ()
    """The signs of each row's warnings. Only LaTeX shows them: elsewhere the warnings follow."""
    key: tuple[str, ...] = ()
    """What those signs stand for."""


def _marked(table: Table, marks: Marks, method: str, steps: Iterable[float]) -> Table:
    """The table of one method, whose rows are at these steps, with the signs of its warnings."""
    signs = tuple(marks.signs(method, step) for step in steps)
    return replace(table, signs=signs, key=tuple(marks.key.lines("".join(signs))))


def number(value: float | None, style: str = ".2e") -> str:
    """A cell for a value. None is blank, and zero is 0 unless the style has fixed decimals."""
    if value is None:
        return ""
    if value == 0 and "f" not in style:
        return format(value, "g")
    return format(value, style)


def order_text(fit: Fit) -> str:
    """The sentence below an error table."""
    if fit.order is None:
        return f"No order fitted: {fit.note}."
    text = f"Fitted order {fit.order:.3f}"
    if fit.ci_low is not None and fit.ci_high is not None:
        text += f", 95 % interval [{fit.ci_low:.3f}, {fit.ci_high:.3f}]"
    return f"{text}; {fit.note}." if fit.note else f"{text}."


def rows_of(fit: Fit, errors: Iterable[ErrorRow]) -> list[ErrorRow]:
    """The errors of the fit's method and norm."""
    return [row for row in errors if (row.method, row.norm) == (fit.method, fit.norm)]


def error_table(fit: Fit, errors: Iterable[ErrorRow], marks: Marks = NO_MARKS) -> Table:
    """One method's errors in one norm, step by step, with only the columns that apply to it."""
    rows = rows_of(fit, errors)
    backstop = [row.backstop_fraction for row in rows if row.backstop_fraction is not None]
    crossed = [row.barrier_hit_fraction for row in rows if row.barrier_hit_fraction is not None]
    variable_steps = bool(backstop)

    columns = {"step": [step_text(row.step) for row in rows]}
    if variable_steps:
        columns["mean step"] = [number(row.mean_step) for row in rows]
    columns["error"] = list(map(_error_cell, rows))
    columns["95 % interval"] = list(map(_interval_cell, rows))
    columns["local order"] = [number(row.local_order, ".2f") for row in rows]
    # Variable steps add two columns. To fit a terminal, a barrier that no path met gives way.
    if any(crossed) or (crossed and not variable_steps):
        columns["barrier"] = [number(row.barrier, ".3g") or "none" for row in rows]
        columns["crossed"] = list(map(percent, crossed))
    if variable_steps:
        columns["backstop"] = list(map(percent, backstop))
    if any(row.nonfinite_paths for row in rows):
        columns["not finite"] = [f"{row.nonfinite_paths:,}" for row in rows]

    footer = [order_text(fit)]
    if any(row.unresolved for row in rows):
        footer.append(f"{UNRESOLVED} cannot be told from zero")
    cells = tuple(zip(*columns.values(), strict=True))
    table = Table(f"{fit.method}, {fit.norm}", tuple(columns), cells, tuple(footer))
    return _marked(table, marks, fit.method, (row.step for row in rows))


def _error_cell(row: ErrorRow) -> str:
    return number(row.error) + UNRESOLVED if row.unresolved else number(row.error)


def _interval_cell(row: ErrorRow) -> str:
    return "" if row.ci_high is None else f"[{number(row.ci_low)}, {number(row.ci_high)}]"


def work_tables(
    costs: Sequence[Cost], errors: Sequence[ErrorRow], marks: Marks = NO_MARKS
) -> list[Table]:
    """For each method, its time and its error in the first norm."""
    first = {(row.method, row.step): row.error for row in errors if row.norm == errors[0].norm}
    header = ("step", "seconds on one core", f"{errors[0].norm} error")
    found = []
    for method in dict.fromkeys(cost.method for cost in costs):
        own = [cost for cost in costs if cost.method == method]
        rows = tuple(
            (step_text(cost.step), number(cost.seconds), number(first[method, cost.step]))
            for cost in own
        )
        table = Table(f"{method}, work against precision", header, rows)
        found.append(_marked(table, marks, method, (cost.step for cost in own)))
    return found


def value_text(estimate: Expectation) -> str:
    """An estimate and its error, both cut at the error's second digit: 1.2346 ± 0.0012."""
    if not math.isfinite(estimate.value):
        return "not finite"
    if math.isnan(estimate.rmse):
        return f"{estimate.value:.10g}, with an unknown error"
    if not estimate.rmse or not estimate.value:
        return f"{estimate.value:.10g} ± {estimate.rmse:.2g}"
    decades = math.floor(math.log10(abs(estimate.value))) - math.floor(math.log10(estimate.rmse))
    digits = min(2 + max(decades, 0), _DOUBLE_DIGITS)
    texts = f"{estimate.value:#.{digits}g}", f"{estimate.rmse:#.2g}"  # the # keeps final zeros
    return " ± ".join(text.removesuffix(".") for text in texts)


def candidate_table(candidates: Sequence[Candidate]) -> Table:
    """What `methods: auto` chose, and what the others would have cost."""
    (chosen,) = (each for each in candidates if each.status == "chosen")
    rows = tuple(
        (each.method, each.status, ("≥ " if each.status == "dearer" else "") + _work(each))
        for each in candidates
    )
    footer = ("To ask for it:", f"methods: {chosen.config}")
    return Table(f"auto chose {chosen.method}", ("method", "outcome", "steps"), rows, footer)


def _work(candidate: Candidate) -> str:
    return number(candidate.work, ".1e")


def level_table(estimate: Expectation) -> Table:
    """A multilevel estimate, with a row for each level."""
    rows = tuple(
        (
            step_text(level.step),
            f"{level.paths:,}",
            number(level.mean, ".3e"),
            number(level.variance),
            number(level.kurtosis, ",.1f"),
        )
        for level in estimate.levels
    )
    footer = []
    if math.isfinite(estimate.value):
        footer.append(f"The error is root-mean-square, and includes a bias of {estimate.bias:.2g}.")
    if estimate.particle_bias is not None:
        footer.append(
            f"It also includes {estimate.particle_bias:.2g} from the number of particles. "
            f"{estimate.particles_needed:,} of them would meet the target."
        )
    rates = {"mean": estimate.weak_rate, "variance": estimate.variance_rate}
    if found := [f"Δ^{rate:.2f} in {name}" for name, rate in rates.items() if rate is not None]:
        footer.append(f"The corrections fall like {' and '.join(found)}.")
    if estimate.saving:
        times = f"{estimate.saving:,.1f}" if estimate.saving >= 1 else f"{estimate.saving:.2g}"
        footer.append(f"Plain Monte Carlo would take {times} times the work.")
    title = f"{estimate.method}: E[{estimate.name}] = {value_text(estimate)}"
    return Table(title, ("step", "paths", "mean", "variance", "kurtosis"), rows, tuple(footer))


def as_markdown(tables: Iterable[Table], warnings: Iterable[ResultWarning] = ()) -> str:
    """The tables, and then each warning as a quotation."""
    parts = []
    for table in tables:
        header = tuple(map(escaping.markdown, table.header))
        lines = [header, ("---:",) * len(header), *table.rows]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        parts.append(f"### {escaping.markdown(table.title)}")
        parts += [_BARE_STAR.sub(r"\\*", text) for text in (grid, *table.footer)]
    parts += [f"> **{w.code}**: {escaping.markdown(w.message.replace('`', ''))}" for w in warnings]
    return "\n\n".join(parts) + "\n"


def as_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no string can run as a formula. Other cells are written as `str` gives them."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(escaping.spreadsheet(c) if isinstance(c, str) else c for c in row)
    return out.getvalue()


def records_csv(kind: type, rows: Iterable[object]) -> str:
    """CSV with a column for each field of the dataclass `kind`, in their order."""
    names = [field.name for field in fields(kind)]
    return as_csv(names, ([getattr(row, name) for name in names] for row in rows))


def work_csv(costs: Iterable[Cost], errors: Iterable[ErrorRow]) -> str:
    """The text of work_precision.csv: each error beside the time that it took."""
    seconds = {(cost.method, cost.step): cost.seconds for cost in costs}
    rows = ((r.method, r.norm, r.step, seconds[r.method, r.step], r.error) for r in errors)
    return as_csv(("method", "norm", "step", "seconds", "error"), rows)
