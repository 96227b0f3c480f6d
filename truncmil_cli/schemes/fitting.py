"""Fitting a study's schemes to its equation, as the study is loaded.

Two things happen here. The user's own schemes and rules are read once, so that their mistakes are
reported before any work. And an indexed system's families either stay loops or are written out,
member by member, which is needed by some methods and is quicker for a few components.
"""

import logging
from dataclasses import replace

from .. import limits
from ..config.study import Coordinates, Method, Norm, Study
from ..errors import InputError, Mistake
from ..maths.algebra import ZERO
from ..maths.families import IndexedError, offsets
from ..model.problem import problem_of
from ..model.sde import Sde
from ..model.unrolling import Unrolling
from .language import Reader, translate, words_in
from .loops import step_for
from .step_sizes import typed_step_sizes


def fitted(study: Study) -> Study:
    """The study, with its families written out if they are small or a method needs that."""
    if study.equation.families:
        if _stays_in_loops(study):
            return study
        whole = Unrolling(study.equation)
        functionals = tuple((name, whole.formula(each)) for name, each in study.functionals)
        norms = tuple(_written_out(norm, whole) for norm in study.norms)
        study = replace(study, equation=whole.equation, functionals=functionals, norms=norms)
    if study.schemes or _typed_rules(study):
        _check_own_texts(study, Sde(study.equation))
    return study


def _written_out(norm: Norm, whole: Unrolling) -> Norm:
    members = (whole.expr(expr, place) for expr, size in norm.of for place in range(size))
    return replace(norm, of=tuple(Coordinates(member, 1) for member in members))


def _stays_in_loops(study: Study) -> bool:
    """Raises InputError if it can neither do that nor be written out."""
    dimension = len(study.equation.state)
    if dimension <= limits.WRITTEN_OUT:
        return False
    try:
        _try_loops(study)
    except IndexedError as error:
        if dimension > limits.DIMENSION:
            raise study.equation.place.error(
                f"past {limits.DIMENSION} components, an indexed system cannot have {error}",
                "Take a smaller one, or a method without that, such as truncated_euler.",
            ) from None
        return False
    return True


def _try_loops(study: Study) -> None:
    """Raises IndexedError, naming what needs each member by itself."""
    equation, problem = study.equation, problem_of(study.equation)
    loops = problem.system
    _check_own_texts(study, loops)
    if not isinstance(study.reference, Method):
        raise IndexedError("an exact reference")
    if equation.edges:
        raise IndexedError("edges that reflect or absorb")
    if any(method.transform for method in study.every_method):
        raise IndexedError("a transform")
    if any(method.truncation and not method.truncation.mu for method in study.every_method):
        raise IndexedError("`mu: auto`")
    for first, size in zip(offsets(equation.sizes), equation.sizes, strict=True):
        if len(set(equation.domain[first : first + size])) > 1:
            raise IndexedError("a domain that differs within a family")
    step_for(loops).drift(loops.state, ZERO)  # a Stratonovich drift needs derivatives
    for scheme in {scheme for method in study.every_method for scheme in method.schemes}:
        areas = problem.noise.name == "general" and "correction" in words_in(scheme)
        translate(scheme, loops, step_for(loops, areas=areas))


def _typed_rules(study: Study) -> list[Method]:
    """The methods that have one."""
    return [method for method in study.methods if method.adapt and method.adapt.step]


def _check_own_texts(study: Study, sde: Sde) -> None:
    """Read the config's own schemes and rules, and raise one InputError for all their mistakes."""
    mistakes: list[Mistake] = []
    for scheme in study.schemes:
        try:
            for notice in Reader(scheme, sde, step_for(sde)).notices():
                logging.getLogger("truncmil").warning("%s", notice)
            for notice in translate(scheme, sde, step_for(sde)).notices:
                logging.getLogger("truncmil").warning("%s", notice)
        except InputError as error:
            mistakes += error.problems
    for method in _typed_rules(study):
        try:
            typed_step_sizes(method, sde, step_for(sde))
        except InputError as error:
            mistakes += error.problems
    if mistakes:
        raise InputError(*mistakes)
