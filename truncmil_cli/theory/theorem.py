"""All the conditions together, and what Theorem 3.7 then gives."""

from collections.abc import Callable, Sequence

from ..config.study import Method, Study, Truncation
from ..errors import InputError
from ..maths.precise import TooCostlyError
from ..model.noise import NoiseClass
from ..model.truncation import Barriers
from .boundaries import edges
from .commutativity import commutativity
from .envelope import mu_bound
from .monotonicity import monotonicity
from .regularity import polynomial_lipschitz, smoothness
from .search import Search
from .steps import comes_to_hold, exponent_of, h_bound, rate_condition
from .verdicts import Conclusion, Condition

_Finding = tuple[Condition, float | None]


def check_study(study: Study, barriers: Barriers, noise: NoiseClass) -> Conclusion:
    sde = barriers.sde
    truncated = [method for method in study.methods if method.scheme.truncated]
    truncation = truncated[0].truncation if truncated else study.truncation
    steps = list(study.steps)
    if isinstance(study.reference, Method) and steps:
        steps.append(study.reference_step)
    search = Search(sde)

    def bounded(name: str, condition: Callable[[], Condition | _Finding]) -> _Finding:
        search.renew()
        try:
            found = condition()
        except (InputError, TooCostlyError):  # `run` needs less, so the config is not at fault
            found = Condition(name, "unknown", "The expressions are too large to examine.")
        return found if isinstance(found, tuple) else (found, None)

    if truncation:
        for step in steps:  # a truncation without a barrier is the config's fault
            barriers.at(truncation, float(step))
        barriers.mu(truncation)
    lipschitz, r = bounded("polynomial_lipschitz", lambda: polynomial_lipschitz(search))
    monotone, max_p = bounded("monotonicity", lambda: monotonicity(search))
    conditions = (
        bounded("smoothness", lambda: smoothness(search))[0],
        lipschitz,
        monotone,
        bounded("commutativity", lambda: commutativity(search, noise))[0],
        bounded("mu_bound", lambda: mu_bound(search, barriers, truncation, steps))[0],
        bounded("h_bound", lambda: h_bound(search, barriers, truncation, steps))[0],
        bounded("rate_condition", lambda: rate_condition(barriers, truncation, monotone, max_p))[0],
    )
    order, summary = _conclusion(barriers, truncation, conditions)
    if order and truncated and (truncated[0].adapt or truncated[0].transform):
        order, summary = None, "Theorem 3.7 does not cover variable steps or a transform."
    return Conclusion(conditions, r, max_p, order, summary, edges(search))


def _conclusion(
    barriers: Barriers, truncation: Truncation | None, conditions: Sequence[Condition]
) -> tuple[float | None, str]:
    if barriers.sde.equation.domain:
        return None, "Theorem 3.7 does not cover a domain. The conditions were examined inside it."
    if truncation is None:
        if barriers.growth.degree == 1:
            return None, "Growth is linear, so nothing is truncated and Theorem 3.7 is not needed."
        return None, "Theorem 3.7 does not cover the automatic barrier. Give μ and h to be covered."
    if barriers.sde.equation.random_start:
        return None, "Theorem 3.7 does not cover a random initial value."
    if not barriers.sde.autonomous:
        return None, "Theorem 3.7 does not cover coefficients that depend on t."
    epsilon, eventually = exponent_of(truncation)[0], comes_to_hold(truncation)
    missing = [c.id for c in conditions if not (c.holds or (c.id == "h_bound" and eventually))]
    if missing:
        return None, f"Theorem 3.7 guarantees nothing without {', '.join(missing)}."
    order = round(float(1 - 2 * epsilon), 12)
    summary = f"Theorem 3.7 guarantees order 1 - 2ε = {order:g} as Δ tends to 0"
    if not all(condition.holds for condition in conditions):
        summary += ", where (2.8) comes to hold"
    if any(condition.verdict == "sampled" for condition in conditions):
        summary += ", provided that the sampled conditions are true"
    return order, f"{summary}."
