"""The order that a scheme's local errors support over all the chosen states, and its verdict."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...config.features import equation_features, unhandled
from ...errors import InputError
from ...maths.evaluate import Array
from ...maths.series import NoSeriesError
from ...model.sde import Sde
from ...schemes.settings import Settings
from ..verdicts import Condition
from .local_error import HIGHEST, PATH_ERROR, Defect, LocalError
from .noise_samples import SAMPLED_SOURCES
from .states import states_to_compare
from .step_series import sources_used

_HANDLED_FEATURES = frozenset(
    {"domain", "edges", "start_time", "random_start", "families", "diagonal", "time_dependence"}
    | {"random_parameters"}
)
"""The features of an equation with which `taylor` still gives the step of its solution."""

_FAILURES = (ArithmeticError, np.linalg.LinAlgError, InputError, RecursionError)
"""The ways in which the arithmetic of series can break down at a state."""
_ORDER_ROUNDING = 1e-6  # a claim such as 1/3 is a double, and the order that is found is rounded
_MOST_COMPONENTS_SHOWN = 4  # a longer state would bury the message


@dataclass(frozen=True)
class Expansion:
    """What the expansion shows of a scheme on one equation."""

    order: float | None
    """The most that the local errors support: 0 if the scheme is inconsistent, None if unknown."""
    settled: bool
    """Whether every term that could lower it was decided."""
    detail: str


class _Found(NamedTuple):
    defect: Defect
    state: Array
    time: float


def expand(settings: Settings, paths: Array) -> Expansion:
    """Find the strong order that the local errors support, at states taken from sample paths.

    `paths` has the shape (d, times, paths), and is evenly spaced from time 0 to T. The order holds
    only for a scheme that is also stable, which is not examined.
    """
    if obstacle := _not_handled(settings):
        return _not_expanded(obstacle)
    local_error = LocalError(settings, paths)
    # A term that overflowed, or underflowed to 0, would be taken for a fault of the scheme.
    with np.errstate(over="raise", under="raise", divide="ignore", invalid="ignore"):
        return _over_states(local_error, paths)


def scheme_condition(settings: Settings, found: Expansion) -> Condition:
    """The verdict on a scheme: it fails if it is inconsistent, or claims too high an order.

    The id is the method's label.
    """
    claimed, label = settings.claimed_order, settings.method.label
    if found.order is None:
        return Condition(label, "unknown", found.detail)
    if found.order == 0:
        return Condition(label, "fails", found.detail)
    if claimed is not None and found.order < min(claimed, HIGHEST) - _ORDER_ROUNDING:
        return Condition(label, "fails", f"It claims order {claimed:.3g}. {found.detail}")
    return Condition(label, "sampled" if found.settled else "unknown", found.detail)


def _not_handled(settings: Settings) -> str | None:
    """A feature of the equation, or a source of noise, of which the expansion knows nothing."""
    if features := unhandled(equation_features(settings.barriers.sde.equation), _HANDLED_FEATURES):
        return f"the expansion does not cover {features[0].phrase}"
    if sources := [name for name in sources_used(settings.form) if name not in SAMPLED_SOURCES]:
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
    settled = local_error.settled
    return Expansion(worst.defect.order, settled, _order_text(worst.defect, settled=settled))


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
    return f"It does not converge to this equation's solution. At {place}, {found.defect.cause}"


def _order_text(defect: Defect, *, settled: bool) -> str:
    matched = ["the noise dW", "the drift Δ"]
    if defect.order > 0.5:
        matched.append("the Milstein terms")
    if defect.order > 1:
        matched.append("the order-1.5 terms")
    support = f"order {defect.order:.3g}"
    if not settled:
        support = f"at most {support}"
    elif defect.order == HIGHEST:
        support += " or more"
    ending = f": {defect.cause}" if defect.cause else "."
    return (
        f"The step matches {', '.join(matched[:-1])} and {matched[-1]}, "
        f"and its local errors support {support}{ending}"
    )
