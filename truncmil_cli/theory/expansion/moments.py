"""The local error in law: the moments of a step's increment less the solution's, power by power.

A stable scheme has weak order p if each moment of its increment has an error O(Δ^(p+1)). So
with h = √Δ, a moment whose coefficient of h^k is wrong limits the weak order to k/2 - 1. Order 2
depends on the terms below h⁶, which only the first five moments have.

Mixed moments are not listed one by one. The increment is projected onto a few directions a, and the
powers of a·δ are compared. With F = a·f, G_j = a·g_j and V = Σ ρ_jk G_j G_k, the generator gives

    E (a·δ)  = F Δ + ½ L^0 F Δ²
    E (a·δ)² = V Δ + (F² + Σ ρ_jk G_j L^k F + ½ L^0 V) Δ²
    E (a·δ)³ = (3 F V + (3/2) Σ ρ_jk G_j L^k V) Δ²
    E (a·δ)⁴ = 3 V² Δ²
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...maths.algebra import Expr
from ...maths.evaluate import Array
from ...maths.series import NOTHING, UNIT, NoSeriesError, PowerSeries, Rough
from .local_error import (
    UNDEFINED,
    Defect,
    LocalError,
    known_exponent,
    power_text,
    relative_gap,
    rounded_order,
)
from .taylor import ItoTaylor, Jet, RoughJet

HIGHEST_WEAK = 2.0
"""The highest weak order that the expansion can confirm."""

_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_MOST_FOR_ALL_PAIRS = 4  # components. Past that, only neighbours are paired, to bound the work
_SECOND_WEIGHT = 0.7  # in a pair; uneven, so that two mixed moments do not cancel by symmetry


class MomentError(LocalError):
    """Compares the law of one scheme's step with the solution's."""

    highest = HIGHEST_WEAK
    caps = (6, 8, 11)
    """The powers of h to expand up to, in turn. The first is what order 2 needs, and the others
    leave room for a scheme that divides by a power of Δ."""

    def _worst_defect(self, step: Sequence[PowerSeries], point: dict[Expr, PowerSeries]) -> Defect:
        taylor = ItoTaylor(self.sde, self._samples, self._expander, self._derivative, point)
        jets = [taylor.jet(i) for i in range(self.sde.dimension)]
        increments = [
            PowerSeries({e: term for e, term in series.terms.items() if e != 0}, series.known)
            for series in step
        ]
        worst = Defect(self.highest)
        for weights in _directions([jet.values for jet in jets]):
            for defect in self._defects_along(weights, increments, jets):
                if defect.order < worst.order:
                    worst = defect
            if worst.order == 0:
                break
        # No order is certain beyond what the known terms of the series can show.
        self.settled &= worst.order <= max(0, known_exponent(step) / UNIT / 2 - 1)
        return worst

    def _defects_along(
        self, weights: dict[int, float], increments: Sequence[PowerSeries], jets: Sequence[RoughJet]
    ) -> Iterator[Defect]:
        """The coefficients of the moments of Σ weights[i]·δ_i that are certainly wrong."""
        expander = self._expander
        parts = (expander.multiply(PowerSeries.of(a), increments[i]) for i, a in weights.items())
        projected, power = expander.add(*parts), PowerSeries.of(1.0)
        truths = _true_moments(weights, jets, self._samples.correlation)
        for degree in range(1, len(_ORDINALS) + 1):
            power = expander.multiply(power, projected)
            limit = min(power.known, self.caps[0] * UNIT)
            for exponent in sorted(e for e in {*power.terms, 2 * UNIT, 4 * UNIT} if e < limit):
                true = truths.get((degree, exponent / UNIT), NOTHING)
                mean = self._certainly_other_mean(power[exponent], true)
                if mean is not None:
                    cause = self._cause(list(weights), degree, exponent / UNIT, mean, true.value)
                    order = rounded_order(exponent / UNIT / 2 - 1)
                    yield Defect(order, cause, relative_gap(mean, true.value))

    def _certainly_other_mean(self, term: Rough, true: Rough) -> float | None:
        """The term's mean, if that is not the true one."""
        if not np.isfinite(term.size).all():
            raise NoSeriesError(UNDEFINED)
        with np.errstate(under="ignore"):
            mean, error = self._samples.mean(term)
        differs = abs(mean - true.value) > error + true.rounding
        if math.isinf(error) or (differs and self._expander.rare):
            self.settled = False
            return None
        return mean if differs else None

    def _cause(self, among: list[int], degree: int, power: float, mean: float, true: float) -> str:
        if len(among) == 1 and power == 2 and degree <= 2:
            what = "drift" if degree == 1 else "variance per unit of time"
            return f"the {what}{self._of(among[0])} is {true:.6g}, but the step's is {mean:.6g}."
        moment = f"the {_ORDINALS[degree - 1]} moment of one step{self._of(among[0])}"
        if len(among) > 1:
            moment = f"a mixed {_ORDINALS[degree - 1]} moment of one step"
        cause = f"{moment} is off by a term in {power_text(power)}."
        if len(among) > 1 and power == 2 and self.settings.form.step.draws:
            cause += " normal() is one number, and normals() has a draw for each component."
        return cause


def _directions(jets: Sequence[Jet]) -> Iterator[dict[int, float]]:
    """Each component, pairs of them and all together, in units of their noise or drift."""
    count = len(jets)
    units = [float(abs(jet.noise).max() or abs(jet.drift) or 1) for jet in jets]
    yield from ({i: 1.0} for i in range(count))
    pairs = itertools.combinations(range(count), 2)
    for i, k in pairs if count <= _MOST_FOR_ALL_PAIRS else itertools.pairwise(range(count)):
        yield {i: 1 / units[i], k: _SECOND_WEIGHT / units[k]}
    if count > 2:
        yield {i: 1 / ((1 + i / count) * unit) for i, unit in enumerate(units)}


def _true_moments(
    weights: dict[int, float], jets: Sequence[RoughJet], correlation: Array
) -> dict[tuple[int, float], Rough]:
    """(moment, power of h) → the coefficient, where it is not 0.

    The formulas only add and multiply. So on the sizes of their terms, they give the size to which
    rounding is proportional.
    """

    def along(jets: Sequence[Jet]) -> Jet:
        parts = [[a * each for each in jets[i]] for i, a in weights.items()]
        return Jet(*map(sum, zip(*parts, strict=True)))

    values = _moments(along([jet.values for jet in jets]), correlation)
    sizes = _moments(along([jet.sizes for jet in jets]), abs(correlation))
    return {key: Rough(values[key], sizes[key]) for key in values}


def _moments(jet: Jet, rho: Array) -> dict[tuple[int, float], float]:
    """The formulas at the top of this module."""
    drift, shared = jet.drift, rho @ jet.noise
    iterated = jet.noise_along_noise  # L^k G_j, in row k and column j
    variance = jet.noise @ shared
    variance_along_noise = 2 * iterated @ shared
    variance_rate = 2 * shared @ jet.noise_rate + np.sum(iterated * (rho @ iterated @ rho))
    return {
        (1, 2): drift,
        (1, 4): jet.drift_rate / 2,
        (2, 2): variance,
        (2, 4): drift**2 + shared @ jet.drift_along_noise + variance_rate / 2,
        (3, 4): 3 * drift * variance + 1.5 * shared @ variance_along_noise,
        (4, 4): 3 * variance**2,
    }
