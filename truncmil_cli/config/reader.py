"""A whole config, from a file or a dict, to a Study."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from .. import limits
from ..errors import InputError, Mistake, Place, decoded, quote
from ..maths.algebra import PATH_CALLS, TIME, fraction, name_of, observed
from ..maths.parser import Scope
from ..maths.tokens import DECIMAL_COMMA, plain_name
from ..notation import step_text
from .equation import read_equation
from .exact import read_exact
from .fields import Field, Section
from .methods import (
    MethodReader,
    read_expectation,
    read_truncation,
    written_expectation,
)
from .names import Names
from .overrides import SOURCE
from .schemes import read_schemes
from .steps import USUAL_GRID, check_nesting, common_grid, count_steps, default_grid, read_steps
from .study import Formula, Method, Norm, Study
from .sweeps import read_points
from .text import read_text
from .tree import Budget, Node, Text, from_python
from .yaml_reader import read_yaml

_MOST_PROBLEMS = 30
_NORM = re.compile(r"(sup[ _-]?)?l[\^_ ]?([0-9]{1,9}(?:\.[0-9]{1,9})?)", re.IGNORECASE)


def read_study(
    source: str | os.PathLike[str] | Mapping[str, object],
    overrides: Mapping[str, object],
) -> Study:
    if isinstance(source, Mapping):
        file, stem = "config", "study"
        root = from_python(source, Place(file), Budget())
    else:
        path = Path(source)
        file, stem = str(path), decoded(path.stem)
        root = read_yaml(read_text(path), file)
    changes = {key: read_value(value, SOURCE) for key, value in overrides.items()}
    return read_points(root, changes, lambda tree: _read_tree(tree, stem))


def _read_tree(root: Node, stem: str) -> Study:
    problems: list[Mistake] = []
    study = Field(root, root.place, problems).read(lambda f: _study(f, stem), None)
    if problems or study is None:
        ordered = sorted(dict.fromkeys(problems), key=lambda problem: problem.place.line or 0)
        raise InputError(*ordered[:_MOST_PROBLEMS])
    return study


def read_value(value: object, source: str) -> Node:
    """A value given outside the config. Text is read as it would be after a key."""
    if not isinstance(value, str) or "\n" in value:
        return from_python(value, Place(source), Budget())
    if value.lstrip().startswith(("[", "{", '"', "'")):
        return read_yaml(value.strip(), source, numbered=False)
    return Text(Place(source), value.strip())


def read_positive(value: object, option: str) -> Fraction:
    """A number given as an option, such as --step 2^-8."""
    return Field(read_value(value, option), Place(option), []).positive(Scope({}))


def _study(field: Field, stem: str) -> Study | None:
    top = field.section("config")
    equation, names = top.read("sde", read_equation, (None, Names()))
    truncation = top.read("truncation", lambda f: read_truncation(f, names), None)
    expected_order = top.read("expect", lambda f: read_expectation(f, names), None)
    schemes = top.read("schemes", lambda f: read_schemes(f, names.valued), {})
    method_reader = MethodReader(schemes, names, truncation, expected_order)
    methods = top.read("methods", method_reader.all, ())
    steps = top.read("steps", lambda f: read_steps(f, names.constants), {})
    norms = top.read("norms", _norms, ())
    paths = top.read("paths", lambda f: _whole(f, names, 1, limits.PATHS), 1)
    seed = top.read("seed", lambda f: _whole(f, names, 0, 2**128), 0)
    times = top.read("times", lambda f: _whole(f, names, 1, limits.TIMES), 0)
    from_stem = Field(Text(field.place, stem), Place(field.place.file, key="name"), field.problems)
    name = top.fields.get("name", from_stem).read(_folder_name, "")

    reference = top.read("reference", lambda f: f.section("reference"), Section({}, {}))
    grid = reference.read("step", lambda f: f.positive(names.constants), None)
    method = reference.read("method", method_reader.one, None) or next(iter(methods), None)
    if "method" in reference and "exact" in reference:
        reference.fields["exact"].report("reference.method is also given", "Keep one of them.")
    if equation is None:
        return None
    functionals = top.read("functionals", lambda f: _functionals(f, names, equation.end_time), ())
    exact = reference.read("exact", lambda f: read_exact(f, equation, names), None)
    if "step" not in reference and steps and equation.end_time:
        counts = [
            source.read(partial(_count, step, equation.end_time), 0)
            for step, source in steps.items()
        ]
        grid = default_grid(steps, equation.end_time, paths) if all(counts) else None
    if grid and steps and equation.end_time:
        default = replace(top.fields["steps"].place, key="reference.step")
        place = reference.fields["step"].place if "step" in reference else default
        _check_grid(steps, grid, equation.end_time, paths, replace(field, place=place))
    if method is None:
        return None
    method, grid = _fixed(replace(method, expected_order=expected_order)), grid or USUAL_GRID
    written = top.written(
        name=name,
        sde=equation.written,
        truncation=truncation.written if truncation else "auto",
        methods=list(map(method_reader.written, methods)),
        steps=list(steps),
        reference={"step": grid}
        | (
            {"exact": reference.written()["exact"] if equation.families else exact}
            if exact
            else {"method": method_reader.written(method)}
        ),
        norms=[norm.name for norm in norms],
        functionals=dict(functionals),
        paths=paths,
        seed=seed,
        expect=written_expectation(expected_order),
    )
    return Study(
        name=name,
        equation=equation,
        truncation=truncation,
        schemes=tuple(filter(None, schemes.values())),
        methods=methods,
        steps=tuple(steps),
        reference_step=grid,
        reference=exact or method,
        norms=norms,
        functionals=functionals,
        paths=paths,
        seed=seed,
        expected_order=expected_order,
        file=field.place.file,
        written=written,
        times=times,
    )


def _fixed(reference: Method) -> Method:
    """No step can be shorter than the reference's, so it has none to choose."""
    written = {key: value for key, value in reference.written.items() if key != "adapt"}
    return replace(reference, adapt=None, written=written)


def _count(step: Fraction, end_time: Fraction, field: Field) -> int:
    return count_steps(step, end_time, field.place)


def _check_grid(
    steps: dict[Fraction, Field], grid: Fraction, end_time: Fraction, paths: int, field: Field
) -> None:
    dividing = [step for step in steps if (end_time / step).denominator == 1]
    if misfit := next((step for step in dividing if (step / grid).denominator != 1), None):
        cause = f"the step {step_text(misfit)} is not a whole multiple of {step_text(grid)}"
        grid = common_grid(dividing)
        field.report(cause, f"Give a divisor of all: `reference: {{step: {step_text(grid)}}}`.")
    count = field.read(partial(_count, grid, end_time), 0)
    if count * paths > limits.TOTAL_STEPS:
        field.report(
            f"{paths:,} paths of {count:,} steps are past the limit of 10^15 steps in all",
            "Take fewer paths, or a larger reference.step.",
        )
    for step, source in steps.items() if count else ():
        try:
            check_nesting(step, grid, "reference.step", end_time, source.place)
        except InputError as error:
            field.problems.extend(error.problems)


def _whole(field: Field, names: Names, least: int, most: int) -> int:
    if re.fullmatch(r"[1-9][0-9]{0,2}\.000", field.text()):
        raise field.place.error("the point may separate thousands", DECIMAL_COMMA)
    value = field.number(names.constants)
    if value.denominator != 1 or not least <= value <= most:
        raise field.place.error(
            f"{quote(field.text())} is not a whole number within the limits",
            f"Give one from {least} to {most:.0e}.",
        )
    return int(value)


def _folder_name(field: Field) -> str:
    name = field.text()
    unsafe = re.search(r"[/\\]|^[A-Za-z]:", name) or not name.strip(". ")
    if unsafe or not name.isprintable() or len(name.encode()) > 200:
        raise field.place.error(
            f"{quote(name)} cannot be the name of a result folder",
            "Give a short `name` without slashes, and choose its parent folder with --out.",
        )
    return name


def _norms(field: Field) -> tuple[Norm, ...]:
    norms: list[Norm] = []
    for item in field.items(limits.LIST_LENGTH):
        match = _NORM.fullmatch(plain_name(item.text()))
        if not match or not 1 <= float(match[2]) <= limits.NORM_POWER:
            item.report(
                f"unknown norm {quote(item.text())}",
                f"Write Lp or sup_Lp with p from 1 to {limits.NORM_POWER}: L1, L2.5, sup_L2.",
            )
            continue
        power, sup = float(match[2]), bool(match[1])
        norm = Norm(f"{'sup_' * sup}L{power:.13g}", power, sup)
        if norm in norms:
            item.report(f"{norm.name} is given twice", "Keep one of them.")
        norms.append(norm)
    return tuple(norms)


def _functionals(field: Field, names: Names, span: Fraction) -> tuple[tuple[str, Formula], ...]:
    entries = field.entries()
    if len(entries) > limits.LIST_LENGTH:
        cause = f"there are {len(entries)}, past the limit of {limits.LIST_LENGTH}"
        raise field.place.error(cause, "Split them between configs.")
    labels = [
        replace(entry, node=Text(entry.place, name)).read(Field.label, "")
        for name, entry in entries.items()
    ]
    formulas = names.reader(calls=PATH_CALLS).each(list(entries.values()))
    start, times = names.time - TIME, {}
    for entry, formula in zip(entries.values(), formulas, strict=True):
        for node in observed([formula.valued]):
            if name_of(node) == "first_time":
                times[node] = node + start
            elif name_of(node) == "at":
                date = node.args[1] - start
                if span and not (date.is_Rational and 0 <= fraction(date) <= span):
                    entry.report(
                        "the date of `at` must be a constant within the time span",
                        "Write at(1/2, x).",
                    )
                times[node] = node.func(node.args[0], date)
    shifted = (replace(formula, valued=formula.valued.xreplace(times)) for formula in formulas)
    return tuple(zip(labels, shifted, strict=True))
