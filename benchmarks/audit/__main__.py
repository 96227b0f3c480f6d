"""Run the audit. The exit status is 1 if a limit is passed."""

import argparse
import statistics
import sys
from collections import Counter

from rich import box
from rich.console import Console
from rich.table import Table

from . import limits
from .problems import Kind
from .processes import each_outcomes, selected
from .verdicts import Record, Verdict

STYLES = {Verdict.WRONG: "red", Verdict.FALSE_ALARM: "yellow", Verdict.WITHHELD: "yellow"}


def details(record):
    for outcome in record.outcomes:
        problem = record.problem
        yield f"{problem.command} {problem.name}, seed {outcome.seed}: {outcome.verdict.value}"
        for each in outcome.readings:
            yield (
                f"    {each.label}: {each.value:.8g} ± {each.stated:.2g}, "
                f"truth {each.truth.value:.8g} ± {each.truth.error:.2g}"
            )
        for code, message in outcome.messages:
            yield f"    {code}: {message}"


def tally(counts):
    return [f"{counts[verdict]} {verdict.value}" for verdict in Verdict if counts[verdict]]


def problem_table(records):
    table = Table("problem", "command", "kind", "verdicts", "warnings", box=box.SIMPLE_HEAD)
    table.add_column("seconds", justify="right")
    for record in records:
        codes = {code for outcome in record.outcomes for code, _ in outcome.messages}
        table.add_row(
            record.problem.name,
            record.problem.command,
            record.problem.kind.value,
            "\n".join(tally(record.counts)),
            "\n".join(sorted(codes)),
            f"{statistics.mean(outcome.seconds for outcome in record.outcomes):.2f}",
            style=next((STYLES[each] for each in STYLES if each in record.counts), None),
        )
    return table


def kind_table(records):
    verdicts = [verdict.value for verdict in Verdict]
    table = Table("kind", "problems", "runs", *verdicts, box=box.SIMPLE_HEAD)
    for kind in Kind:
        of_kind = [record for record in records if record.problem.kind is kind]
        counts = sum((record.counts for record in of_kind), Counter())
        numbers = [len(of_kind), counts.total(), *(counts[verdict] for verdict in Verdict)]
        table.add_row(kind.value, *map(str, numbers))
    return table


def limit_table(totals):
    table = Table("total", "count", "share", "limit", "", box=box.SIMPLE_HEAD)
    for each in totals:
        table.add_row(
            each.what,
            f"{each.count} of {each.among}",
            f"{100 * each.count / max(each.among, 1):.2f} %",
            f"{each.percent} %",
            "met" if each.met else "NOT MET",
            style=None if each.met else "red",
        )
    return table


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audit", description=__doc__)
    add = parser.add_argument
    add("--seeds", type=int, default=1, metavar="N", help="runs of each problem (default 1)")
    add("--processes", type=int, default=1, metavar="N", help="problems at a time (default 1)")
    add("--only", default="", metavar="TEXT", help="the problems whose command or name has TEXT")
    add("--held-out", action="store_true", help="add the generated problems named 'held out'")
    add("--all", action="store_true", help="also list the problems that are always right")
    add("--verbose", action="store_true", help="print each run's numbers and messages")
    options = parser.parse_args(arguments)
    problems = selected(options.only, options.held_out)
    if options.seeds < 1 or options.processes < 1:
        parser.error("--seeds and --processes must be at least 1")
    if not problems:
        parser.error(f"no problem's command or name contains {options.only!r}")

    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 150)
    records = []
    with console.status("") as status:
        for problem, outcomes in zip(problems, each_outcomes(options, len(problems)), strict=True):
            records.append(Record(problem, outcomes))
            status.update(f"{len(records)} of {len(problems)} problems done")
            if options.verbose:
                console.print("\n".join(details(records[-1])), soft_wrap=True)

    if shown := [r for r in records if options.all or set(r.counts) != {Verdict.RIGHT}]:
        console.print(problem_table(shown))
    counts, totals = sum((record.counts for record in records), Counter()), limits(records)
    console.print(f"Problems: {len(records)}. Runs: {', '.join(tally(counts))}.")
    console.print(kind_table(records))
    console.print(limit_table(totals))
    return 0 if all(each.met for each in totals) else 1


if __name__ == "__main__":
    sys.exit(main())
