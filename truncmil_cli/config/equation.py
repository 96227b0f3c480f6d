"""Reads the `sde` section into an `Equation`.

The declarations come first, and fill in a `Names`. The formulas are then read in its scopes. A key
with a mistake is reported and gets a stand-in, so that one pass finds the mistakes in all the keys.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ..maths.algebra import TIME, Expr, constant, fraction
from ..maths.tokens import plain_name
from .boundary import read_boundary
from .definitions import read_definitions
from .delays import with_delays
from .diffusion import read_correlation, read_diffusion
from .domains import Interval, check_inside, read_domain
from .edges import check_calculus, with_edges
from .events.reading import with_events
from .events.switching import declare_regimes
from .fields import Field, Section
from .initial import draws_in, extreme_values, median_values, read_initial
from .names import Names, ParametersAs
from .parameters import read_parameters, refuse_random, report_unused_overrides
from .particles import read_count, with_particles
from .state import read_state, state_names
from .study import Equation, Parameter, Written
from .tree import Entries


def read_equation(field: Field) -> tuple[Equation, Names]:
    """The equation, and its names for the rest of the config to use."""
    section = field.section("sde")
    names, start_time = _read_declarations(section)
    state = tuple(member for family in names.families for member in family.members)
    start_key = "initial" if "initial" in section else "history"
    if start_key not in section:
        field.report("'initial' is missing", "Add the state at the start, such as `initial: 1`.")
    initial = section.read(start_key, partial(read_initial, names), ())
    with names.allowing_means():
        diffusion = section.read("diffusion", partial(read_diffusion, names), ())
        drift = section.read("drift", names.formulas, ())
    diagonal, motions = False, 0
    if diffusion:
        diagonal = names.looped and isinstance(section.fields["diffusion"].node, Entries)
        motions = len(state) if diagonal else len(diffusion[0])
    span = section.read("end_time", partial(_time_span, names, start_time), Fraction(0))
    calculus = section.read("calculus", _calculus, "ito")
    correlation = section.read("correlation", partial(read_correlation, names, motions), ())
    if not correlation and not diagonal:  # a family's identity could have 10^8 entries
        correlation = identity(motions)
    domain = _domain(section, names, state, initial)
    equation = Equation(
        state=state,
        parameters=tuple(Parameter(name, fraction(value)) for name, value in names.scalars.items()),
        drift=drift,
        diffusion=diffusion,
        initial=tuple(x for entry in map(median_values, initial, names.sizes) for x in entry),
        end_time=span,
        calculus=calculus,
        correlation=correlation,
        place=field.place,
        start_time=start_time,
        random_start=initial if names.random or any(map(draws_in, initial)) else (),
        random_parameters=tuple(names.random.items()),
        families=names.sizes if names.looped else (),
        diagonal=diagonal,
        names=names.for_schemes(),
        domain=domain,
        edges=any(any(interval.actions) for interval in domain),
    )
    if equation.edges and not field.problems:
        section.fields["edges"].read(partial(check_calculus, equation), None)
    if names.particles and not field.problems:
        equation = field.read(lambda _: with_particles(equation, names.particles), equation)
    equation = with_events(equation, names, initial, section, field)
    equation = with_delays(section, names, equation)
    report_unused_overrides(section, names)
    if not field.problems:
        equation = replace(equation, written=_written(section, equation, names))
    return equation, names


def identity(size: int) -> tuple[tuple[Fraction, ...], ...]:
    """The correlation matrix of independent Brownian motions."""
    return tuple(tuple(Fraction(i == j) for j in range(size)) for i in range(size))


def _read_declarations(section: Section) -> tuple[Names, Fraction]:
    """The section's names and its start time. Each key here may use those read before it."""
    names = Names()
    state = section.read("state", state_names, [])
    section.read("parameters", partial(read_parameters, names, state), None)
    section.read("state", partial(read_state, names), None)
    start_time = section.read("start_time", lambda each: each.number(names.constants), Fraction(0))
    names.time = TIME + constant(start_time)
    if "history" in section:
        names.allow_delays()
    if "particles" in section:
        names.particles = section.read("particles", partial(read_count, names), 1)
    section.read("switching", partial(declare_regimes, names, section), None)
    # A definition must know which families are periodic, and a boundary's value may use a
    # definition. So the boundary is read twice, and only the second reading reports mistakes.
    if "boundary" in section:
        section.fields["boundary"].silenced().read(partial(read_boundary, names), None)
    section.read("definitions", partial(read_definitions, names), None)
    section.read("boundary", partial(read_boundary, names), None)
    return names, start_time


def _time_span(names: Names, start_time: Fraction, field: Field) -> Fraction:
    """`end_time` less `start_time`, which must be positive."""
    if start_time == 0:
        return field.positive(names.constants)
    span = field.number(names.constants) - start_time
    if span <= 0:
        raise field.place.error("this is not after sde.start_time", "Give a later time.")
    return span


def _calculus(field: Field) -> str:
    return field.choice(("ito", "stratonovich"), "calculus")


def _domain(
    section: Section, names: Names, state: Sequence[str], initial: Sequence[Expr]
) -> tuple[Interval, ...]:
    """The domain, with what its edges do. Empty for all of space."""
    domain = section.read("domain", partial(_intervals, names, state), None)
    if domain is None and "domain" in section:  # its mistake is reported
        return ()
    domain = domain or (Interval(),) * len(state)
    domain = section.read("edges", partial(with_edges, domain, state), domain)
    section.read("domain", partial(_check_start, domain, state, initial, names), None)
    return domain if any(interval.sides for interval in domain) else ()


def _intervals(names: Names, state: Sequence[str], field: Field) -> tuple[Interval, ...]:
    refuse_random(names, field)
    return read_domain(field, state, names.constants, names.definitions[ParametersAs.VALUES])


def _check_start(
    domain: Sequence[Interval],
    state: Sequence[str],
    initial: Sequence[Expr],
    names: Names,
    field: Field,
) -> None:
    """The domain must hold the initial value, whatever is drawn."""
    if not field.problems:  # or else the initial value may be a stand-in
        cases = list(map(extreme_values, initial, names.sizes))
        for farthest in (np.min, np.max):
            values = [value for entry in cases for value in farthest(entry, axis=0)]
            check_inside(domain, state, values, field.place)


def _written(section: Section, equation: Equation, names: Names) -> Written:
    """The section for `Study.config`.

    It is in one shape that programs can rely on, with a list for the drift and a matrix for the
    diffusion, however it was typed. Indexed families, a random initial value and a history have no
    such shape, and stay as they were typed.
    """
    parameters = _written_parameters(section, names)
    if equation.delays or any(family.letter for family in names.families):
        return section.written(parameters=parameters)
    return section.written(
        state=equation.state,
        parameters=parameters,
        drift=equation.drift,
        diffusion=equation.diffusion,
        initial=section.written()["initial"] if equation.random_start else equation.initial,
        end_time=equation.end_time + equation.start_time,
        calculus=equation.calculus,
        correlation=equation.correlation,
    )


def _written_parameters(section: Section, names: Names) -> Written:
    """A plain decimal becomes a number. An expression stays text, so that it follows the others."""
    written: Written = {}
    for name, field in section.read("parameters", lambda f: f.entries(plain_name), {}).items():
        typed = field.as_typed()
        is_decimal = str(typed).lstrip("-").replace(".", "").isdigit()
        written[name] = fraction(names.scalars[name]) if is_decimal else typed
    return written
