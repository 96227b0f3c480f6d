"""What Theorem 3.7 guarantees for a study: its conditions together, and the order that follows.

With h like Δ^-ε, the theorem's bound E|x(T) - Y_N|^2p ≤ K·Δ^2p·h(Δ)^4p is a strong order of 1 - 2ε.
It is claimed only if every condition holds, and the study uses no feature beyond those that are
declared here.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from ..config.features import equation_features, method_features, unhandled
from ..config.study import Method, Study, Truncation
from ..errors import InputError
from ..maths.precise import TooCostlyError
from ..model.noise import NoiseClass
from ..model.truncation import Barriers
from .conditions.commutativity import commutativity
from .conditions.edges import edges
from .conditions.h_bound import comes_to_hold, h_bound
from .conditions.lipschitz import Lipschitz, polynomial_lipschitz
from .conditions.monotonicity import Monotonicity, monotonicity
from .conditions.mu_bound import mu_bound
from .conditions.rate import rate_condition
from .conditions.small_steps import exponent_of_h
from .conditions.smoothness import smoothness
from .search.search import Search
from .verdicts import Conclusion, Condition

_COVERED = frozenset({"start_time", "families", "diagonal"})
"""The features that the theorem covers. Each is only another way to write the paper's equation."""
_EXAMINED = _COVERED | {"domain", "random_start", "time_dependence", "adapt", "transform"}
"""The features with which the verdicts on the conditions still mean what they say."""

_PAPERS_SCHEME = "truncated_milstein"

_Answer = TypeVar("_Answer")


def check_study(study: Study, barriers: Barriers, noise: NoiseClass) -> Conclusion:
    """Examine every condition on `barriers.sde`, for one of the study's truncated methods.

    That is the first with the paper's scheme, or else the first of any. With no truncated method,
    the study's own truncation is examined. Raises InputError if the
    truncation gives no barrier at one of the steps.
    """
    truncated = [each for each in study.methods if each.scheme.truncated]
    method = next(filter(_has_the_papers_scheme, truncated), next(iter(truncated), None))
    truncation = method.truncation if method else study.truncation
    steps = list(study.steps)
    if isinstance(study.reference, Method) and steps:
        steps.append(study.reference_step)
    if truncation:
        _require_barriers(barriers, truncation, steps)
    search = Search(barriers.sde)

    def examine(name: str, condition: Callable[[], _Answer]) -> _Answer | Condition:
        search.reset_budget()
        try:
            return condition()
        except (InputError, TooCostlyError):  # `run` needs less, so the config is not at fault
            return Condition(name, "unknown", "The expressions are too large to examine.")

    lipschitz = examine("polynomial_lipschitz", lambda: polynomial_lipschitz(search))
    if isinstance(lipschitz, Condition):
        lipschitz = Lipschitz(lipschitz)
    found = examine("monotonicity", lambda: monotonicity(search))
    monotone = Monotonicity(found) if isinstance(found, Condition) else found
    conditions = (
        examine("smoothness", lambda: smoothness(search)),
        lipschitz.condition,
        monotone.condition,
        examine("commutativity", lambda: commutativity(search, noise)),
        examine("mu_bound", lambda: mu_bound(search, barriers, truncation, steps)),
        examine("h_bound", lambda: h_bound(search, barriers, truncation, steps)),
        examine("rate_condition", lambda: rate_condition(barriers, truncation, monotone)),
    )
    if reason := _not_examined(study, method):
        order, summary = None, reason
    else:
        order, summary = _guarantee(barriers, truncation, conditions)
    if order and method and unhandled(method_features(method), _COVERED):
        order, summary = None, "Theorem 3.7 does not cover variable steps or a transform."
    elif order and method and not _has_the_papers_scheme(method):
        order, summary = None, f"Theorem 3.7 is about {_PAPERS_SCHEME}, not {method.scheme.name}."
    elif order and method and len({each.truncation for each in truncated}) > 1:
        summary += f" That is for {method.label}. The other truncations were not examined."
    if study.equation.random_parameters:  # what holds for one draw may fail for another
        hints = tuple(
            Condition(each.id, "unknown", f"For one draw, {each.verdict}: {each.detail}")
            for each in conditions
        )
        return Conclusion(hints, None, None, None, summary, ())
    if study.equation.particles:  # the conditions say nothing of the dependence on the law
        hints = tuple(
            Condition(each.id, "unknown", f"With the others at rest, {each.verdict}: {each.detail}")
            for each in conditions
        )
        return Conclusion(hints, None, None, None, summary, ())
    return Conclusion(conditions, lipschitz.r, monotone.max_p, order, summary, edges(search))


def _has_the_papers_scheme(method: Method) -> bool:
    return method.scheme.built_in and method.scheme.name == _PAPERS_SCHEME


def _require_barriers(
    barriers: Barriers, truncation: Truncation, steps: Sequence[Fraction]
) -> None:
    """Let a faulty truncation raise its InputError now. In a condition it would pass as unknown."""
    for step in steps:
        barriers.at(truncation, float(step))
    barriers.mu(truncation)


def _not_examined(study: Study, method: Method | None) -> str | None:
    """A sentence that names the study's features of which the conditions know nothing, if any."""
    features = equation_features(study.equation)
    if method:
        features += method_features(method)
    phrases = [feature.phrase for feature in unhandled(features, _EXAMINED)]
    if not phrases:
        return None
    return f"Theorem 3.7 does not cover {' or '.join(phrases)}, which was not examined."


def _guarantee(
    barriers: Barriers, truncation: Truncation | None, conditions: Sequence[Condition]
) -> tuple[float | None, str]:
    """The order that is guaranteed with fixed steps, or None, and a sentence that says why."""
    uncovered = unhandled(equation_features(barriers.sde.equation), _COVERED)
    if any(feature.name == "domain" for feature in uncovered):
        return None, "Theorem 3.7 does not cover a domain. The conditions were examined inside it."
    if truncation is None:
        if barriers.growth.degree == 1:
            return None, "Growth is linear, so nothing is truncated and Theorem 3.7 is not needed."
        return None, "Theorem 3.7 does not cover the automatic barrier. Give μ and h to be covered."
    if uncovered:
        return None, f"Theorem 3.7 does not cover {uncovered[0].phrase}."

    missing = [condition.id for condition in conditions if not condition.holds]
    # The theorem is about Δ → 0, so (2.8) need not hold at the study's own steps.
    if "h_bound" in missing and comes_to_hold(truncation):
        missing.remove("h_bound")
    if missing:
        return None, f"Theorem 3.7 guarantees nothing without {', '.join(missing)}."
    order = round(float(1 - 2 * exponent_of_h(truncation).value), 12)
    summary = f"Theorem 3.7 guarantees order 1 - 2ε = {order:g} as Δ tends to 0"
    if not all(condition.holds for condition in conditions):
        summary += ", where (2.8) comes to hold"
    if any(condition.verdict == "sampled" for condition in conditions):
        summary += ", provided that the sampled conditions are true"
    return order, f"{summary}."
