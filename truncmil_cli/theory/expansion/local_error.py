"""The local error of a scheme at one state: its step less the solution's, power by power.

Local errors of order p in mean square and q in mean support the strong order min(p - ½, q - 1), for
a scheme that is stable. So a wrong coefficient of h^k, where h = √Δ, limits the order to

    k/2 - ½   if it is wrong for some value of the noise,
    k/2 - 1   if even its mean is wrong.

Euler's scheme lacks ½ g g′ (dW² - Δ), which has k = 2 and mean 0. That leaves it the order ½.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...config.domains import Interval
from ...maths.algebra import TIME, Expr, constant
from ...maths.calculus import Differentiator
from ...maths.evaluate import Array
from ...maths.series import NOTHING, UNIT, Expander, NoSeriesError, PowerSeries, Rough
from ...model.sde import Sde
from ...schemes.language import SchemeStep
from ...schemes.settings import Settings
from .noise_samples import NoiseSamples
from .step_series import step_series
from .taylor import POWERS, ItoTaylor

HIGHEST = 1.5
"""The highest order that the expansion can confirm."""
PATH_ERROR = 0.05
"""The share by which computed paths may stray from a set that true paths keep to."""

_ALLOWANCE = 40_000  # products of two terms, over all the states: about half a second
_CONSTANT_RATIO = 1e-6  # a ratio that varies by less over the samples is reported as a factor
_TRIAL_JUMP = 0.37  # of the state: large enough for a term in its square to show
UNDEFINED = "the step is not defined where the paths go"

_ITO_HINTS = {
    1: " Itô's -Δ is left out: the Milstein term has dW^2 - Δ, not dW^2. As it stands, the step"
    " takes f for a Stratonovich drift. For a Stratonovich equation, that is typed_drift.",
    2: " The gap is g g′: either Itô's -Δ has the wrong sign, or the noise is taken at the end"
    " of the step.",
    -1: " Itô's -Δ is taken twice. f is already the Itô drift, and correction(Y) has the -Δ.",
}
"""The likely mistake, by the multiple of ½ g g′ by which the step's drift is off."""


@dataclass(frozen=True)
class Defect:
    """The term of the local error that limits the order at one state."""

    order: float
    cause: str = ""
    """The end of a sentence. It is empty if nothing limits the order below HIGHEST."""
    share: float = 1.0
    """Its size, beside the terms that it is the difference of."""


class LocalError:
    """Compares one scheme with the solution, at any number of states, within one allowance."""

    highest = HIGHEST
    caps = (5, 7, 10)
    """The highest order depends on every term below h^caps[0]. The others are tried in turn, since
    a step that divides by Δ needs more terms on the way."""

    def __init__(self, settings: Settings, paths: Array, sde: Sde | None = None) -> None:
        """`sde` is the equation in one regime, if it switches."""
        self.settings, self.sde = settings, sde or settings.barriers.sde
        self._paths, self._constants = paths, self.sde.values | settings.options
        form = settings.form
        normals = sum(draw.is_normal for draw in form.step.draws)
        self._samples = NoiseSamples(
            np.array(self.sde.equation.correlation, dtype=float),
            draws=len(form.step.draws) - normals,
            normals=normals,
            increments=bool(form.sources),
            integrals="integrals" in form.sources,
        )
        self._expander, self._derivative = Expander(self.caps[0], _ALLOWANCE), Differentiator()
        self.settled = True
        """Whether every term that could lower the order was decided, at every state so far."""

    def at(self, state: Array, time: float, *, projected: bool = False) -> Defect:
        """The defect at a state. Raises NoSeriesError if there is no expansion there.

        A step may project onto a set that the paths only nearly keep to. It is then judged at its
        own image of the state, for which `projected` is set.
        """
        point = {x: PowerSeries.of(value) for x, value in zip(self.sde.state, state, strict=True)}
        point[TIME] = PowerSeries.of(np.float64(time))
        step = self._step(self.settings.form, point)
        image = _limit_if_elsewhere(step, [point[x] for x in self.sde.state])
        if image is None:
            return self._jump_defect(state, point) or self._worst_defect(step, point)
        extent = np.ptp(self._paths, axis=(1, 2)).max()
        if not projected and abs(image - state).max() <= PATH_ERROR * extent:
            return self.at(image, time, projected=True)
        return Defect(0.0, "`next` does not tend to Y as Δ shrinks.")

    def _jump_defect(self, state: Array, point: dict[Expr, PowerSeries]) -> Defect | None:
        """With a jump J in it, a step that uses `jump(Z)` must tend to Y + J as Δ shrinks."""
        if not (self.sde.equation.jumps and self.settings.uses_jump):
            return None
        sizes = _TRIAL_JUMP * np.where(state != 0, state, self.sde.scale)
        if not all(map(Interval.holds, self.sde.equation.domain, state + sizes)):
            return None
        form = self.settings.form_with_jump(list(map(constant, sizes.tolist())))
        limits = np.array([np.mean(series[0].value) for series in self._step(form, point)])
        factors = (limits - state) / sizes
        if not (wrong := abs(factors - 1) > _CONSTANT_RATIO).any():
            return None
        return Defect(0.0, f"a jump moves the state by {factors[wrong][0]:.6g} times its size.")

    def _step(self, form: SchemeStep, point: dict[Expr, PowerSeries]) -> list[PowerSeries]:
        """The step's series for each component, with as many of the needed terms as can be had."""
        for cap in self.caps:
            self._expander.cap, self._expander.rare = cap * UNIT, False
            try:
                step = step_series(form, self._constants, point, self._samples, self._expander)
            except NoSeriesError:
                if cap == self.caps[-1]:
                    raise
                continue  # a condition such as Metropolis's may be decided by a later term
            known = known_exponent(step)
            # A series that ends at a fractional power ran out of terms, which no cap would mend.
            if known >= self.caps[0] * UNIT or known % UNIT:
                break
        if known <= 0:
            raise NoSeriesError("too many of its terms cancel")
        return step

    def _worst_defect(self, step: Sequence[PowerSeries], point: dict[Expr, PowerSeries]) -> Defect:
        """The wrong term that leaves the lowest order, over all components and known powers of h.

        It clears `settled` if a term beyond the known ones could leave a lower order still.
        """
        taylor = ItoTaylor(self.sde, self._samples, self._expander, self._derivative, point)
        known, worst = known_exponent(step), Defect(HIGHEST)
        exponents = {e for series in step for e in series.terms} | {k * UNIT for k in POWERS}
        for exponent in sorted(e for e in exponents if e != 0 and e < known):
            for i, series in enumerate(step):
                for defect in self._defects(taylor, i, exponent / UNIT, series[exponent], worst):
                    if defect.order < worst.order:
                        worst = defect
        # Exponents count in 1/UNIT, so the first unknown term is in h^k with k = known/UNIT. At
        # worst its mean is wrong. That is a mean local error of Δ^(k/2) in each of 1/Δ steps, which
        # leaves the order k/2 - 1.
        first_unknown_power = known / UNIT
        self.settled &= worst.order <= max(0, first_unknown_power / 2 - 1)
        return worst

    def _defects(
        self, taylor: ItoTaylor, i: int, power: float, term: Rough, worst: Defect
    ) -> Iterator[Defect]:
        """The faults in component i's coefficient of h^power that might be worse than `worst`."""
        order_if_mean, order_if_random = (
            rounded_order(power / 2 - 1),
            rounded_order(power / 2 - 0.5),
        )
        if order_if_mean >= worst.order:
            return
        if not np.isfinite(term.size).all():
            raise NoSeriesError(UNDEFINED)
        if order_if_random < worst.order:
            yield from self._random_defect(taylor, i, power, term, order_if_random)
        if order_if_mean < order_if_random:
            yield from self._mean_defect(taylor, i, power, term, order_if_mean)

    def _random_defect(
        self, taylor: ItoTaylor, i: int, power: float, term: Rough, order: float
    ) -> Iterator[Defect]:
        """A defect of this order, if the coefficient differs from the true one for any sample."""
        true = taylor.term(i, int(power)) if power in POWERS else NOTHING
        if (term - true).nonzero.any():
            if power == 1:
                cause = f"the term in √Δ{self._of(i)} is not g dW{self._noise_hint(term, true)}"
            elif power == 2:
                cause = "it lacks the Milstein terms, or has a random error of their size."
            elif power == 3:
                cause = "it lacks some order-1.5 terms."
            else:
                cause = f"one step has an error of size {power_text(power)}."
            yield Defect(order, cause, relative_gap(term.value, true.value))
        elif power == 3 and taylor.needs_triple_integrals(i):
            yield Defect(order, "this noise needs triple integrals for more.")

    def _mean_defect(
        self, taylor: ItoTaylor, i: int, power: float, term: Rough, order: float
    ) -> Iterator[Defect]:
        """A defect of this order, if the coefficient's mean is certainly not the true one."""
        true = taylor.mean(i, int(power)) if power in POWERS else NOTHING
        with np.errstate(under="ignore"):
            mean, error = self._samples.mean(term)
        gap, error = mean - true.value, error + true.rounding
        # A branch that the samples seldom take, or never, may hold the part that is missing.
        if math.isinf(error) or (abs(gap) > error and self._expander.rare):
            self.settled = False
        elif abs(gap) > error:
            cause = f"the mean of one step is off by a term in {power_text(power)}."
            if power == 2:
                cause = f"the drift{self._of(i)} is {true.value:.6g}, but the step's is {mean:.6g}."
                cause += _ito_hint(gap, error, taylor.ito_term(i))
            yield Defect(order, cause, relative_gap(mean, true.value))

    def _of(self, i: int) -> str:
        """The words that name a component, such as " of y". A scalar equation needs none."""
        return f" of {self.sde.equation.state[i]}" if self.sde.dimension > 1 else ""

    def _noise_hint(self, term: Rough, true: Rough) -> str:
        """The end of the sentence that says that the term in √Δ is not g dW."""
        if not term.nonzero.any():
            return ": there is none. Add noise(Y)."
        if true.nonzero.all() and np.ptp(ratio := term.value / true.value) < _CONSTANT_RATIO:
            return f", but {np.mean(ratio):.6g} times that."
        return "."


def known_exponent(step: Sequence[PowerSeries]) -> float:
    """The exponent of the remainder, in the component that is known least far."""
    return min(series.known for series in step)


def _limit_if_elsewhere(step: Sequence[PowerSeries], state: Sequence[PowerSeries]) -> Array | None:
    """The mean limit of the step as Δ → 0, if it has a limit, and that is not the state itself."""
    moves = any((new[0] - old[0]).nonzero.any() for new, old in zip(step, state, strict=True))
    if not moves or min(series.lead for series in step) < 0:
        return None
    limit = np.array([np.mean(series[0].value) for series in step])
    if not np.isfinite(limit).all():
        raise NoSeriesError(UNDEFINED)
    return limit


def rounded_order(value: float) -> float:
    """No less than 0, and rounded so that 1.01 - 1 is 0.01."""
    return max(0.0, round(value, 9))


def power_text(power: float) -> str:
    """h^power in terms of Δ."""
    return f"Δ^{power / 2:.3g}".removesuffix("^1")


def relative_gap(one: Array | float, other: Array | float) -> float:
    """Their largest difference, as a share of the larger of them."""
    return float(np.abs(one - other).max() / max(np.abs(one).max(), np.abs(other).max()))


def _ito_hint(gap: float, error: float, ito_term: Rough) -> str:
    """The hint that explains a gap in the drift, if just one of them does."""
    fitting = [
        hint
        for multiple, hint in _ITO_HINTS.items()
        if abs(gap - multiple * ito_term.value) <= error + ito_term.rounding
    ]
    return fitting[0] if len(fitting) == 1 else ""
