"""A state that decays below the least double, where the result depends on how small it is.

The remedy is the equation of its logarithm. A method's `transform: log` does not serve, since it
maps each state back before a functional sees it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from ...engine.jobs.rows import Mask
from ...maths.algebra import Expr, name_of, nodes
from ...maths.evaluate import Array
from ..changes import flow_text, use_scheme
from ..evidence import Evidence, MethodEvidence
from ..findings import Finding, UseLogarithm
from ..trials.own_paths import run_own_paths

_VERY_SMALL = 1e-100
"""Unless a pilot path gets below this, no method's paths are looked at."""

_LOST = 1e-290
"""Doubles end near 1e-308, and a domain's open edge holds a state a little above that."""

_HELD = 1e-150
"""Where a transformed state is held, beside an open edge at 0."""

_MATTERS = 1e-20
"""The least change in a functional that counts. One that vanishes with the state has less."""

_MOST_NODES = 100
"""Of an expression that is rewritten. A longer one would not be read."""

_KNOWN_TO_SYMPY = {"absolute": sympy.Abs, "exp": sympy.exp, "log": sympy.log, "power": sympy.Pow}


@dataclass(frozen=True)
class Underflow(Finding):
    code = "underflow"
    spoils_paths = True
    is_root_cause = True
    component: str


def underflows(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    pilot = evidence.calibration.pilot.paths
    if method.calibrated is None or not _is_below(pilot, _VERY_SMALL).any():
        return
    step = min(method.steps)
    paths = run_own_paths(method.calibrated, step, evidence.study.seed)
    least = _HELD if method.calibrated.method.transform else _LOST
    # A component that is 0 from some time on may have been absorbed, so the pilot has to agree.
    lost = (abs(paths) <= least) & _is_below(pilot, _VERY_SMALL).any((1, 2), keepdims=True)
    if lost.any() and _matters(evidence, method, paths, lost):
        name = evidence.study.equation.state[int(lost.sum((1, 2)).argmax())]
        remedy = _logarithm(evidence, method, name)
        yield Underflow(name, method=method.label, steps=(step,), remedy=remedy)


def _is_below(paths: Array, size: float) -> Mask:
    """Where a component is that small, but not 0, after a start that was not."""
    return np.asarray((paths != 0) & (abs(paths) < size) & (abs(paths[:, :1]) > size))


def _matters(evidence: Evidence, method: MethodEvidence, paths: Array, lost: Mask) -> bool:
    """Has it left a mean with no spread, or would a functional change if the state were larger?"""
    if any(series.unseen[-1] for series in evidence.reported(method)) and lost[:, -1].all():
        return True
    functionals = [formula.valued for _, formula in evidence.study.functionals]
    if not functionals:
        return False
    larger = np.where(lost, np.copysign(_VERY_SMALL, paths), paths)
    with np.errstate(all="ignore"):
        given, wanted = (evidence.problem.system.along(functionals, x) for x in (paths, larger))
        return bool((np.isfinite(wanted) & ~(abs(given - wanted) < _MATTERS)).any())


def _logarithm(evidence: Evidence, method: MethodEvidence, name: str) -> UseLogarithm:
    """With the new equation written out, if it is scalar and nothing else in the config names x."""
    study, sde = evidence.study, evidence.problem.examined
    equation, written = study.equation, study.config["sde"]
    is_plain = not (equation.domain or equation.events or equation.random_start or study.truncation)
    has_other_names = len(written["parameters"]) > len(equation.parameters)
    has_formulas = any(each.transform or each.adapt for each in study.every_method)
    if len(equation.state) > 1 or not is_plain or has_other_names or has_formulas:
        return UseLogarithm(name)
    if "y" in written["parameters"] or "exact" in study.config["reference"] or sde.motions > 1:
        return UseLogarithm(name)

    (x,), (drift,), start = sde.state, sde.valued.drift, float(sde.initial[0])
    noise = sde.valued.columns[0].get(0, sympy.S.Zero) / x
    exprs = [drift / x - noise**2 / 2, noise, *(formula.valued for _, formula in study.functionals)]
    texts = [_in_the_logarithm(expr, x, int(math.copysign(1, start))) for expr in exprs]
    if not all(texts):
        return UseLogarithm(name)
    change = {
        "sde.state": "y",
        "sde.drift": texts[0],
        "sde.diffusion": texts[1],
        "sde.initial": repr(math.log(abs(start))),
        "sde.calculus": "ito",
    }
    if study.functionals:
        names = [functional for functional, _ in study.functionals]
        change["functionals"] = flow_text(dict(zip(names, texts[2:], strict=True)))
    # Coefficients with e^y in them get a barrier, which holds y on both sides.
    is_constant = not any("exp" in text for text in texts[:2])
    if is_constant or not (method.calibrated and method.calibrated.solver.confines):
        return UseLogarithm(name, change=change)
    plain = use_scheme(study, method.label, "euler")
    return UseLogarithm(name, plain.scheme, change={**change, **plain.change})


def _in_the_logarithm(expr: Expr, x: Expr, sign: int) -> str:
    """The expression in y = log|x|, as a config would have it. Empty if it cannot be written."""
    if len(list(nodes(expr))) > _MOST_NODES:
        return ""
    y = sympy.Symbol("y", real=True)
    plain = expr.replace(
        lambda call: name_of(call) in _KNOWN_TO_SYMPY,
        lambda call: _KNOWN_TO_SYMPY[name_of(call)](*call.args),
    )
    plain = sympy.expand(plain.xreplace({x: sign * sympy.exp(y)}), multinomial=False)
    # A negative power of e^y is a quotient that did not cancel, and would overflow.
    overflows = any(each.args[0].could_extract_minus_sign() for each in plain.atoms(sympy.exp))
    if plain.free_symbols - {y} or plain.has(AppliedUndef, sympy.Abs, sympy.I) or overflows:
        return ""
    return str(plain).replace("**", "^")
