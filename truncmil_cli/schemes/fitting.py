"""Whether a study's schemes can be read for its equation, and so whether its families
stay loops."""

import logging
from dataclasses import replace

from .. import limits
from ..config.study import Method, Scheme, Study
from ..errors import InputError, Mistake
from ..maths.families import IndexedError, offsets
from ..model.families import Unrolling, model_of
from ..model.noise import classify
from ..model.sde import Sde
from .language import Reader, translate, words_in
from .loops import step_for
from .rules import typed_rule

_FEW = 8  # components, which are quicker without loops


def fitted(study: Study) -> Study:
    """The study, with its families written out if they are small or a method needs that."""
    if study.equation.families:
        try:
            if len(study.equation.state) > _FEW:
                _check_loops(study)
                return study
        except IndexedError as error:
            if len(study.equation.state) > limits.DIMENSION:
                raise study.equation.place.error(
                    f"past {limits.DIMENSION} components, an indexed system cannot have {error}",
                    "Take a smaller one, or a method without that, such as truncated_euler.",
                ) from None
        whole = Unrolling(study.equation)
        functionals = tuple((name, whole.formula(each)) for name, each in study.functionals)
        study = replace(study, equation=whole.equation, functionals=functionals)
    if study.schemes or any(method.adapt for method in study.methods):
        _check_texts(study, Sde(study.equation))
    return study


def _check_texts(study: Study, sde: Sde) -> None:
    problems: list[Mistake] = []
    texts: list[Scheme | Method] = [m for m in study.methods if m.adapt and m.adapt.step]
    for each in (*study.schemes, *texts):
        try:
            if isinstance(each, Method):
                typed_rule(each, sde, step_for(sde))
            else:
                for notice in Reader(each, sde, step_for(sde)).notices():
                    logging.getLogger("truncmil").warning("%s", notice)
                translate(each, sde, step_for(sde))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def _check_loops(study: Study) -> None:
    equation, loops = study.equation, model_of(study.equation)
    _check_texts(study, loops)
    spans = zip(offsets(equation.sizes), equation.sizes, strict=True)
    needs = {
        "an exact reference": not isinstance(study.reference, Method),
        "a transform": any(method.transform for method in study.every_method),
        "`mu: auto`": any(m.truncation and not m.truncation.mu for m in study.every_method),
        "a domain that differs within a family": any(
            len(set(equation.domain[k : k + n])) > 1 for k, n in spans
        ),
    }
    if need := next((name for name, needed in needs.items() if needed), None):
        raise IndexedError(need)
    step_for(loops).drift(loops.state, loops.state[0] * 0)
    general = classify(Sde(Unrolling(equation, miniature=True).equation)).name == "general"
    for scheme in {scheme for method in study.every_method for scheme in method.schemes}:
        step = step_for(loops, areas=general and "correction" in words_in(scheme))
        translate(scheme, loops, step)
