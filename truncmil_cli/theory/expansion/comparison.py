"""The order that a scheme's local errors support over all the chosen states, and its verdict."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...config.events.switching import regime_text
from ...config.features import equation_features, unhandled
from ...errors import InputError
from ...maths.algebra import REDUCTIONS, name_of, nodes
from ...maths.evaluate import Array
from ...maths.functions import discontinuities
from ...maths.series import NoSeriesError
from ...model.problem import Problem
from ...model.sde import Sde
from ...model.truncation import Barriers
from ...model.unrolling import Unrolling
from ...schemes.settings import Settings
from ..verdicts import Condition
from .local_error import HIGHEST, PATH_ERROR, Defect, LocalError
from .moments import HIGHEST_WEAK, MomentError
from .noise_samples import SAMPLED_SOURCES
from .states import states_to_compare

_HANDLED_FEATURES = frozenset(
    {"domain", "edges", "start_time", "random_start", "families", "diagonal", "time_dependence"}
    | {"jumps", "switching"}  # between events, and in each regime
    | {"random_parameters"}
)
"""The features of an equation with which `taylor` still gives the step of its solution."""

_INCONSISTENT = "It does not converge to this equation's solution."
_ONLY_WHERE_SMOOTH = (
    " This holds only away from any discontinuities of the coefficients."
    " Where paths meet one, the order can be lower."
)
"""A step is expanded at states that lie on no kink, so the expansion never sees one crossed."""

_FAILURES = (ArithmeticError, np.linalg.LinAlgError, InputError, RecursionError)
"""The ways in which the arithmetic of series can break down at a state."""
_ORDER_ROUNDING = 1e-6  # a claim such as 1/3 is a double, and the order that is found is rounded
_MOST_COMPONENTS_SHOWN = 4  # a longer state would bury the message
_MOST_COMPONENTS_WRITTEN = 30  # of families in loops; many more would use up the allowance of work


@dataclass(frozen=True)
class Expansion:
    """What the expansion shows of a scheme on one equation."""

    order: float | None
    """The most that the local errors support: 0 if the scheme is inconsistent, None if unknown.
    It is the weak order for a scheme that claims only its law, and otherwise the strong order."""
    settled: bool
    """Whether every term that could lower it was decided."""
    detail: str
    right_in_law: bool = False
    """Whether a scheme that is inconsistent path by path would pass with `weak: true`."""


class _Found(NamedTuple):
    defect: Defect
    state: Array
    time: float


def expand_for(problem: Problem, settings: Settings, paths: Array) -> Expansion:
    """`expand`, from paths of the whole system, whose families may be loops.

    Those are examined on a reduced model, which scales the equation's sums up from a few members.
    A scheme's own sums, such as |Y|, are not scaled, so a right one may not fit that model.
    """
    if problem.examined is problem.system or not settings.form.step.has_sums:
        return expand(settings, problem.as_examined(paths))
    if problem.system.dimension <= _MOST_COMPONENTS_WRITTEN:
        whole = Barriers(Sde(Unrolling(problem.equation).equation))
        return expand(Settings(settings.method, whole, problem.noise), paths)
    found = expand(settings, problem.as_examined(paths))
    if found.order == 0 and _sums_over_the_state(problem):
        return _not_expanded("it has sums over more members than can be written out")
    return found


def _sums_over_the_state(problem: Problem) -> bool:
    system = problem.system.valued
    noise = [entry for column in system.columns for entry in column.values()]
    return any(name_of(node) in REDUCTIONS for node in nodes(*system.given_drift, *noise))


def expand(settings: Settings, paths: Array) -> Expansion:
    """Find the order that the local errors support, at states taken from sample paths.

    `paths` has the shape (d, times, paths), and is evenly spaced from time 0 to T. The order holds
    only for a scheme that is also stable, which is not examined.
    """
    if obstacle := _not_handled(settings):
        return _not_expanded(obstacle)
    found = {sde: _in_one_regime(settings, sde, paths) for sde in settings.barriers.sde.regimes}
    sde, worst = min(found.items(), key=lambda pair: _rank(pair[1]))
    if len(set(found.values())) == 1:
        return worst
    detail = f"[{regime_text(sde.equation.switching, sde.draws)}] {worst.detail}"
    return replace(worst, settled=all(each.settled for each in found.values()), detail=detail)


def _rank(found: Expansion) -> float:
    """The lowest order comes first. An unknown one comes last, but leaves the result unsettled."""
    return math.inf if found.order is None else found.order


def _in_one_regime(settings: Settings, sde: Sde, paths: Array) -> Expansion:
    # A term that overflowed, or underflowed to 0, would be taken for a fault of the scheme.
    with np.errstate(over="raise", under="raise", divide="ignore", invalid="ignore"):
        if settings.scheme.weak:
            return _over_states(MomentError(settings, paths, sde), paths)
        found = _over_states(LocalError(settings, paths, sde), paths)
        if found.order != 0:
            return found
        in_law = _over_states(MomentError(settings, paths, sde), paths)
    if in_law.order and in_law.settled:
        cause = found.detail.removeprefix(_INCONSISTENT)
        detail = f"Its moments fit, so it can converge in law, but not path by path.{cause}"
        return replace(found, detail=detail, right_in_law=True)
    if in_law.order == 0 and settings.form.step.draws and not settings.form.sources:
        return in_law  # with draws in place of dW, only the law can have been meant
    return found


def scheme_condition(settings: Settings, found: Expansion) -> Condition:
    """The verdict on a scheme: it fails if it is inconsistent, or claims too high an order.

    The id is the method's label.
    """
    claimed, label = settings.claimed_order, settings.method.label
    highest = HIGHEST_WEAK if settings.scheme.weak else HIGHEST
    if found.order is None:
        return Condition(label, "unknown", found.detail)
    if found.order == 0:
        return Condition(label, "fails", found.detail)
    if claimed is not None and found.order < min(claimed, highest) - _ORDER_ROUNDING:
        return Condition(label, "fails", f"It claims order {claimed:.3g}. {found.detail}")
    detail = found.detail
    if any(discontinuities(*sde.valued.entries) for sde in settings.barriers.sde.regimes):
        detail += _ONLY_WHERE_SMOOTH
    return Condition(label, "sampled" if found.settled else "unknown", detail)


def _not_handled(settings: Settings) -> str | None:
    """A feature of the equation, or a source of noise, of which the expansion knows nothing."""
    if features := unhandled(equation_features(settings.form.step.sde.equation), _HANDLED_FEATURES):
        return f"the expansion does not cover {features[0].phrase}"
    if sources := [name for name in settings.form.sources if name not in SAMPLED_SOURCES]:
        return f"the expansion has no samples of {sources[0]}"
    return None


def _not_expanded(reason: str) -> Expansion:
    return Expansion(None, False, f"The step could not be expanded in Δ: {reason}.")


def _over_states(local_error: LocalError, paths: Array) -> Expansion:
    """The lowest order at any state where the step can be expanded."""
    found = []
    reason = "the paths stay where the coefficients are not smooth"
    for state, time in states_to_compare(local_error.sde, paths):
        try:
            found.append(_Found(local_error.at(state, time), state, time))
        except NoSeriesError as error:
            reason = str(error)
        except _FAILURES:
            reason = "its terms are too large or too small to compute"
    if not found:
        return _not_expanded(reason)
    # Among equal orders the most blatant defect is shown, and among those the first.
    worst = min(found, key=lambda each: (each.defect.order, -round(each.defect.share, 2)))
    if _may_come_from_path_error(local_error, worst.defect):
        detail = "The step fits the equation at the start, but only nearly where the paths go."
        return Expansion(None, False, detail)
    if worst.defect.order == 0:
        return Expansion(0.0, True, _inconsistency_text(local_error.sde, worst))
    return Expansion(
        worst.defect.order, local_error.settled, _order_text(local_error, worst.defect)
    )


def _may_come_from_path_error(local_error: LocalError, defect: Defect) -> bool:
    """Is the defect small, and absent at x(0)?

    A scheme may rely on a conserved quantity, such as |x| = 1, which computed paths keep only
    roughly. It is exact at x(0).
    """
    if local_error.sde.dimension == 1 or defect.share > PATH_ERROR:
        return False
    try:
        return local_error.at(local_error.sde.initial, 0.0).order > defect.order
    except _FAILURES:
        return True


def _inconsistency_text(sde: Sde, found: _Found) -> str:
    short = sde.dimension <= _MOST_COMPONENTS_SHOWN
    place = sde.point_text(found.state) if short else "a typical state"
    if not sde.autonomous:
        place += f" and t = {found.time + float(sde.equation.start_time):.4g}"
    return f"{_INCONSISTENT} At {place}, {found.defect.cause}"


def _order_text(local_error: LocalError, defect: Defect) -> str:
    in_law = isinstance(local_error, MomentError)
    support = f"{'weak order' if in_law else 'order'} {defect.order:.3g}"
    if not local_error.settled:
        support = f"at most {support}"
    elif defect.order == local_error.highest:
        support += " or more"
    ending = f": {defect.cause}" if defect.cause else "."
    if in_law:
        return f"Only its law is judged. The moments of a step support {support}{ending}"
    matched = ["the noise dW", "the drift Δ"]
    if defect.order > 0.5:
        matched.append("the Milstein terms")
    if defect.order > 1:
        matched.append("the order-1.5 terms")
    return (
        f"The step matches {', '.join(matched[:-1])} and {matched[-1]}, "
        f"and its local errors support {support}{ending}"
    )
