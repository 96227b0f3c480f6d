"""Reads a whole config, from a file or a dict, into a `Study`.

`read_study` makes the tree, and `sweep_reader` applies the overrides and any sweep to it. `_study`
then reads each resulting tree, key by key. Mistakes are collected on the way, and raised together
as one `InputError`, in the order of their lines.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from .. import limits
from ..errors import InputError, Mistake, Place, decoded, quote
from ..maths.parser import Scope
from ..maths.tokens import DECIMAL_COMMA
from ..notation import step_text
from .combinations import require_built_study
from .delays import refuse_delayed_measures
from .equation import read_equation
from .events.reading import has_resets
from .exact import read_exact
from .fields import Field, Section
from .from_sympy import check_pi
from .measures import read_functionals, read_norms
from .methods import MethodReader, read_expectation, written_expectation
from .names import Names
from .overrides import SOURCE
from .particles import SYSTEMS, read_reference_count
from .schemes import read_schemes
from .steps import USUAL_GRID, check_nesting, common_grid, count_steps, default_grid, read_steps
from .study import Method, Study
from .sweep_reader import read_points
from .text import read_text
from .tree import Budget, Node, Text, from_python
from .truncation import read_truncation, written_truncation
from .yaml_reader import read_yaml

_NAME_BYTES = 200  # file systems allow 255, and a command may add a suffix
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.000")  # 10.000 is ten thousand in much of Europe


def read_study(
    source: str | os.PathLike[str] | Mapping[str, object],
    overrides: Mapping[str, object],
) -> Study:
    """The study in a YAML file or a dict, with `overrides` (dotted key → value) applied."""
    if isinstance(source, Mapping):
        file, stem = "config", "study"
        root = from_python(source, Place(file), Budget())
        check_pi(source, Place(file))
    else:
        path = Path(source)
        file, stem = str(path), decoded(path.stem)
        root = read_yaml(read_text(path), file)
    changes = {key: read_value(value, SOURCE) for key, value in overrides.items()}
    return read_points(root, changes, lambda tree: _read_tree(tree, stem))


def _read_tree(root: Node, stem: str) -> Study:
    """One study without a sweep. `stem` is its name unless it gives one."""
    problems: list[Mistake] = []
    study = Field(root, root.place, problems).read(lambda f: _study(f, stem), None)
    if study and not problems:
        require_built_study(study)
    if problems or study is None:
        ordered = sorted(dict.fromkeys(problems), key=lambda problem: problem.place.line or 0)
        raise InputError(*ordered[: limits.MISTAKES_SHOWN])
    return study


def read_value(value: object, source: str) -> Node:
    """The tree of a value given outside the config, as by `--set`. `source` names it in errors.

    Only a list, a mapping or quoted text goes through YAML, so that maths needs no quotes.
    """
    if not isinstance(value, str) or "\n" in value:
        return from_python(value, Place(source), Budget())
    if value.lstrip().startswith(("[", "{", '"', "'")):
        return read_yaml(value.strip(), source, numbered=False)
    return Text(Place(source), value.strip())


def read_positive(value: object, option: str) -> Fraction:
    """A number given as an option, such as --step 2^-8."""
    return Field(read_value(value, option), Place(option), []).positive(Scope({}))


def _study(field: Field, stem: str) -> Study | None:
    """The top level. None if reported mistakes leave too little to make a study from."""
    top = field.section("config")
    equation, names = top.read("sde", read_equation, (None, Names()))
    truncation = top.read("truncation", partial(read_truncation, names), None)
    expected_order = top.read("expect", partial(read_expectation, names), None)
    schemes = top.read("schemes", lambda each: read_schemes(each, names.scalars), {})
    method_reader = MethodReader(schemes, names, truncation, expected_order)
    methods = top.read("methods", method_reader.all, ())
    chooses_method = bool(methods) and top.read("methods", method_reader.asks_for_a_choice, False)
    steps = top.read("steps", lambda each: read_steps(each, names.constants), {})
    paths = top.read("paths", partial(_whole_number, names, 1, limits.PATHS), 1)
    if names.particles and "paths" not in top:
        paths = SYSTEMS
    seed = top.read("seed", partial(_whole_number, names, 0, limits.SEED), 0)
    times = top.read("times", partial(_whole_number, names, 1, limits.TIMES), 0)
    monitoring = top.read("monitoring", _monitoring, None)
    from_stem = Field(Text(field.place, stem), Place(field.place.file, key="name"), field.problems)
    name = top.fields.get("name", from_stem).read(_folder_name, "")

    reference = top.read("reference", lambda each: each.section("reference"), Section({}, {}))
    grid = reference.read("step", lambda each: each.positive(names.constants), None)
    method = reference.read("method", method_reader.one, None) or _default_reference(methods)
    if "method" in reference and "exact" in reference:
        reference.fields["exact"].report("reference.method is also given", "Keep one of them.")
    if equation is None:
        return None
    span = equation.end_time
    with names.allowing_means():
        norms = top.read("norms", partial(read_norms, names), ())
        functionals = top.read("functionals", partial(read_functionals, names, equation), ())
    reference_particles = reference.read("particles", partial(read_reference_count, names), 0)
    if reference_particles and "exact" in reference:
        reference.fields["particles"].report("reference.exact is also given", "Keep one of them.")
    if monitoring == "grid" and has_resets(equation):
        cause = "a reset's threshold is watched between the steps, and so must all else be"
        top.fields["monitoring"].report(cause, "Remove this key.")
    exact = reference.read("exact", lambda each: read_exact(each, equation, names), None)
    if steps and span:
        if "step" in reference:
            grid_field = reference.fields["step"]
        else:  # a mistake in the default is shown on the line of the steps, which decide it
            grid = _default_grid(steps, span, paths)
            if grid and reference_particles and len(steps) == 1:  # only the size is to differ
                (grid,) = steps
            grid_field = replace(
                field, place=replace(top.fields["steps"].place, key="reference.step")
            )
        if grid:
            _check_grid(steps, grid, span, paths, grid_field)
    if method is None:
        return None
    method = _with_fixed_steps(replace(method, expected_order=expected_order))
    grid = grid or USUAL_GRID

    written_reference: dict[str, object] = {"step": grid}
    if reference_particles:
        written_reference["particles"] = reference_particles
    if not exact:
        written_reference["method"] = method_reader.written(method)
    elif equation.families:  # as typed, since `exact` has been written out member by member
        written_reference["exact"] = reference.fields["exact"].as_typed()
    else:
        written_reference["exact"] = exact
    written = top.written(
        name=name,
        sde=equation.written,
        truncation=written_truncation(truncation),
        methods=list(map(method_reader.written, methods)),
        steps=list(steps),
        reference=written_reference,
        norms=[norm.written for norm in norms],
        functionals=dict(functionals),
        paths=paths,
        seed=seed,
        expect=written_expectation(expected_order),
    )
    study = Study(
        name=name,
        equation=equation,
        truncation=truncation,
        schemes=tuple(scheme for scheme in schemes.values() if scheme),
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
        reference_particles=reference_particles,
        monitoring=monitoring,
        chooses_method=chooses_method,
    )
    refuse_delayed_measures(study, top)
    return study


def _monitoring(field: Field) -> str:
    return field.choice(("continuous", "grid"), "kind of monitoring")


def _default_reference(methods: Sequence[Method]) -> Method | None:
    """The first method that follows the Brownian path, or else the first of all."""
    return next((each for each in methods if not each.scheme.weak), next(iter(methods), None))


def _with_fixed_steps(reference: Method) -> Method:
    """The reference method without `adapt`: on the finest grid, it has no step to choose."""
    written = {key: value for key, value in reference.written.items() if key != "adapt"}
    return replace(reference, adapt=None, written=written)


def _count(step: Fraction, end_time: Fraction, field: Field) -> int:
    """The number of steps in a path. A step that does not fit is reported, and gives 0."""
    return field.read(lambda each: count_steps(step, end_time, each.place), 0)


def _default_grid(steps: dict[Fraction, Field], end_time: Fraction, paths: int) -> Fraction | None:
    """The reference step of a config that gives none. None if a step does not fit the time span."""
    counts = [_count(step, end_time, source) for step, source in steps.items()]
    return default_grid(steps, end_time, paths) if all(counts) else None


def _check_grid(
    steps: dict[Fraction, Field], grid: Fraction, end_time: Fraction, paths: int, field: Field
) -> None:
    """Reports a reference step that does not divide every step and the time span, or is too fine.

    If it does not divide them, the checks go on with one that does, so that one bad reference step
    is not reported again at every step.
    """
    dividing = [step for step in steps if (end_time / step).denominator == 1]
    if misfit := next((step for step in dividing if (step / grid).denominator != 1), None):
        cause = f"the step {step_text(misfit)} is not a whole multiple of {step_text(grid)}"
        grid = common_grid(dividing)
        field.report(cause, f"Give a divisor of all: `reference: {{step: {step_text(grid)}}}`.")
    count = _count(grid, end_time, field)
    if count * paths > limits.TOTAL_STEPS:
        field.report(
            f"{paths:,} paths of {count:,} steps are past the limit of 10^15 steps in all",
            "Take fewer paths, or a larger reference.step.",
        )
    if not count:
        return
    for step, source in steps.items():
        try:
            check_nesting(step, grid, "reference.step", end_time, source.place)
        except InputError as error:
            field.problems.extend(error.problems)


def _whole_number(names: Names, least: int, most: int, field: Field) -> int:
    if _THOUSANDS.fullmatch(field.text()):
        raise field.place.error("the point may separate thousands", DECIMAL_COMMA)
    value = field.number(names.constants)
    if value.denominator != 1 or not least <= value <= most:
        raise field.place.error(
            f"{quote(field.text())} is not a whole number within the limits",
            f"Give one from {least} to {most:.0e}.",
        )
    return int(value)


def _folder_name(field: Field) -> str:
    """The study's name, which must not lead out of the folder that holds the results."""
    name = field.text()
    unsafe = re.search(r"[/\\]|^[A-Za-z]:", name) or not name.strip(". ")
    if unsafe or not name.isprintable() or len(name.encode()) > _NAME_BYTES:
        raise field.place.error(
            f"{quote(name)} cannot be the name of a result folder",
            "Give a short `name` without slashes, and choose its parent folder with --out.",
        )
    return name
