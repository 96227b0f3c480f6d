"""Does a change keep the answers? Save them before it, and compare after it.

    python -m benchmarks.snapshot save before.json
    python -m benchmarks.snapshot compare before.json

A snapshot holds the numbers, warning codes and `check` verdicts of every shipped config under every
command, and of every problem of the audit. It uses the public functions alone, so it can be taken
on any release.
"""

import argparse
import json
import math
import sys
import time
import zlib
from dataclasses import astuple
from functools import partial
from pathlib import Path

import truncmil_cli

from .audit import select

CONFIGS = Path(__file__).parents[1] / "configs"

PATHS = 512
"""Any change of the numerics shows on the first paths, so the configs need not run at full size."""

ROUNDING = 1e-6
"""Errors are differences of nearly equal states, so they keep only some of a double's digits."""

RMSE = {"gbm": 0.2, "kuramoto": 0.02, "long_time": 0.05}
"""What `estimate` is asked for, where 0.01 would take long."""


def warnings_of(warnings):
    return {
        "codes": [warning.code for warning in warnings],
        "messages": [warning.message for warning in warnings],
    }


def run_answer(study):
    result = truncmil_cli.run(study)
    rows = [*result.errors, *result.fits, *result.over_time, result.reference]
    numbers = [list(astuple(row)) for row in rows]
    return {"numbers": numbers, "noise": result.noise} | warnings_of(result.warnings)


def simulate_answer(study):
    paths = truncmil_cli.simulate(study, str(max(study.steps)), paths=PATHS, keep=1)
    ends = {(row.method, row.name): row for row in paths.moments}.values()
    numbers = [[row.mean, row.ci_low, row.ci_high, row.nonfinite_paths] for row in ends]
    numbers += [list(paths.barriers), paths.Y[:, 0, -1].ravel().tolist()]
    return {"numbers": numbers} | warnings_of(paths.warnings)


def estimate_answer(study):
    result = truncmil_cli.estimate(study, RMSE.get(study.name, 0.01))
    numbers = [
        [each.value, each.rmse, each.bias, *(level.paths for level in each.levels)]
        for each in result.estimates
    ]
    return {"numbers": numbers} | warnings_of(result.warnings)


def check_answer(study):
    found = truncmil_cli.check(study)
    conditions = [*found.conditions, *found.edges, *found.schemes]
    numbers = [[found.growth_r, found.max_p, found.guaranteed_order, found.initial_norm]]
    return {
        "numbers": numbers + [list(astuple(barrier)) for barrier in found.barriers],
        "noise": found.noise,
        "verdicts": [[condition.id, condition.verdict] for condition in conditions],
        "messages": [found.summary, *(condition.detail for condition in conditions)],
    }


def audit_answer(problem):
    config = problem.config(zlib.crc32(problem.name.encode()))
    readings, warnings = problem.answer(config)
    return {"numbers": [[each.value, each.stated] for each in readings]} | warnings_of(warnings)


def config_questions():
    """Name → a function that gives the answer, for each shipped config and command."""
    questions = {}
    for path in sorted(CONFIGS.glob("*.yaml")):
        study = truncmil_cli.load(path, {"paths": PATHS}).points[-1]
        questions[f"config {path.stem} run"] = partial(run_answer, study)
        questions[f"config {path.stem} simulate"] = partial(simulate_answer, study)
        questions[f"config {path.stem} check"] = partial(check_answer, study)
        if study.functionals:
            questions[f"config {path.stem} estimate"] = partial(estimate_answer, study)
    return questions


def audit_questions():
    """The same for the audit. Problems often share an equation, which is then checked once."""
    questions, checked = {}, set()
    for problem in select():
        questions[f"audit {problem.command} {problem.name}"] = partial(audit_answer, problem)
        equation = json.dumps([problem.sde, problem.settings], default=str, sort_keys=True)
        if equation not in checked:
            checked.add(equation)
            questions[f"verdicts {problem.name}"] = partial(check_answer, problem.config(0))
    return questions


def answer_of(question):
    start = time.perf_counter()
    try:
        answer = question()
    except truncmil_cli.InputError as error:
        answer = {"refused": True, "messages": [str(error)]}
    return json.loads(json.dumps(answer | {"seconds": round(time.perf_counter() - start, 2)}))


def agree(old, new):
    """Are two answers, or parts of them, the same to rounding?"""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(agree, old, new))
    if isinstance(old, float) and isinstance(new, float):
        both_nan = math.isnan(old) and math.isnan(new)
        return both_nan or math.isclose(old, new, rel_tol=ROUNDING, abs_tol=1e-13)
    return old == new


def differences(old, new, words=False):
    """The keys in which two answers differ. Messages count only with `words`."""
    ignored = {"seconds"} if words else {"seconds", "messages"}
    keys = sorted((old.keys() | new.keys()) - ignored)
    return [key for key in keys if not agree(old.get(key), new.get(key))]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.snapshot", description=__doc__)
    parser.add_argument("action", choices=["save", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--only", default="", metavar="TEXT", help="the names that have TEXT")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="only every K-th")
    parser.add_argument("--words", action="store_true", help="compare the messages too")
    options = parser.parse_args()
    questions = config_questions() | audit_questions()
    names = [name for name in questions if options.only in name][:: options.every]
    if options.action == "save":
        answers = {name: answer_of(questions[name]) for name in names}
        options.file.write_text(json.dumps(answers, ensure_ascii=False, indent=1), "utf-8")
        return 0
    saved, changed = json.loads(options.file.read_text("utf-8")), 0
    names = [name for name in names if name in saved]
    for name in names:
        answer = answer_of(questions[name])
        keys = differences(saved[name], answer, options.words)
        changed += bool(keys)
        for key in keys:
            print(f"{name}: {key}\n  was {saved[name].get(key)}\n  now {answer.get(key)}")
        sys.stdout.flush()
    print(f"{changed} of {len(names)} answers changed.")
    return int(changed > 0)


if __name__ == "__main__":
    sys.exit(main())
