"""Which features work together. A pair that is not built is refused by name, as the config is read.

Most features sit behind a seam and combine with any other. The exceptions are declared here, and
the manual's table is generated from them. Names are those of `features.py`.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

from ..errors import InputError, Place
from .features import Feature, equation_features, method_features
from .study import Study

_WORKS_ONLY_WITH: Mapping[str, frozenset[str]] = {
    # Variable steps would leave no grid to keep the past on, and a transform would have to be
    # applied to the history too.
    "delays": frozenset(
        {"neutral", "start_time", "time_dependence", "domain", "edges", "families", "diagonal"}
        | {"random_start", "random_parameters", "jumps", "switching", "particles"}
    ),
    # All particles of a system take each step together, and the lanes that hold them cannot also
    # hold what the whole system shares, such as a regime or a parameter's draw.
    "particles": frozenset(
        {"start_time", "time_dependence", "domain", "edges", "random_start"}
        | {"jumps", "delays", "neutral"}
    ),
}
"""These two change how every step is taken, so a feature that is added later is refused with them
until it is listed."""

_NEVER_TOGETHER = (
    # A transform would move the edge away, often to infinity.
    frozenset({"edges", "transform"}),
    # The neutral term is added after the step, and could carry a path back through the edge.
    frozenset({"edges", "neutral"}),
)

_REMEDIES: Mapping[frozenset[str], str] = {
    frozenset({"edges", "transform"}): (
        "Leave the transform out, or write the equation and its domain in the new variables."
    ),
    frozenset({"particles", "families"}): (
        "Name each component of a particle, as in `state: [x, y, z]`."
    ),
    frozenset({"particles", "switching"}): (
        "If all the particles share each switch, write them as a family: x[1..N]."
    ),
}
"""Where there is better advice than to leave one out."""


def work_together(first: str, second: str) -> bool:
    """Whether the two features of these names can be used in one study."""
    for one, other in ((first, second), (second, first)):
        if one in _WORKS_ONLY_WITH and other not in _WORKS_ONLY_WITH[one]:
            return False
    return frozenset({first, second}) not in _NEVER_TOGETHER


def refusal(first: Feature, second: Feature, place: Place) -> InputError:
    """The error for two features that do not work together."""
    remedy = _REMEDIES.get(frozenset({first.name, second.name}), "Leave out one or the other.")
    return place.error(f"{first.phrase} cannot be combined with {second.phrase}", remedy)


def require_built(features: Sequence[Feature], place: Place) -> None:
    """Raises InputError for the first two of the features that do not work together."""
    selective_first = sorted(features, key=lambda feature: feature.name not in _WORKS_ONLY_WITH)
    for first, second in combinations(selective_first, 2):
        if not work_together(first.name, second.name):
            raise refusal(first, second, place)


def require_built_study(study: Study) -> None:
    """The same for the equation by itself, and then with each method."""
    of_equation = equation_features(study.equation)
    require_built(of_equation, study.equation.place)
    for method in study.every_method:
        require_built((*of_equation, *method_features(method)), method.place)
