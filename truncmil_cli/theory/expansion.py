"""A scheme's step against the Itô-Taylor expansion, as series in h = √Δ, where the paths go.

Local errors of order p in mean square and q in mean support the strong order min(p - ½, q - 1),
for a scheme that is stable. Series give the limit Δ → 0 itself, so units do not matter.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..config.domains import Interval
from ..errors import InputError
from ..maths.algebra import STEP, TIME, Expr, name_of, nodes
from ..maths.calculus import Differentiator
from ..maths.evaluate import Array
from ..maths.series import NOTHING, UNIT, Expander, NoSeriesError, PowerSeries, Rough
from ..schemes.settings import Settings
from ..schemes.step import BARRIER, ELAPSED, Definition, Root
from .taylor import Sample, Taylor
from .verdicts import Condition

HIGHEST = 1.5
"""The expansion goes no further."""
_ALLOWANCE = 40_000  # products of two terms: about half a second
_CAPS = (5, 7, 10)  # a step that divides by Δ needs more terms on the way
_EXTREMES = 3  # kinks or components, each at its two farthest points
_STATES = 6
_NEWTON_STEPS = 40
_PILOT_ERROR = 0.05  # how far the pilot's paths may stray from a set that true paths keep to
_MATCHED = ("the noise dW", "the drift Δ", "the Milstein terms", "the order-1.5 terms")


@dataclass(frozen=True)
class Expansion:
    order: float | None
    """The most that the local errors support: 0 if the scheme is inconsistent."""
    settled: bool
    """Whether every term that could lower it was decided."""
    detail: str


@dataclass(frozen=True)
class _Defect:
    """The term of the local error that limits the order at one state."""

    order: float
    cause: str = ""
    share: float = 1.0
    """Its size, beside the terms that it is the difference of."""


def expand(settings: Settings, paths: Array) -> Expansion:
    """At states taken from paths of the equation, of shape (d, times, paths)."""
    comparison = _Comparison(settings, paths)
    with np.errstate(over="raise", under="raise", divide="ignore", invalid="ignore"):
        return comparison.over_states()


def scheme_condition(settings: Settings, found: Expansion) -> Condition:
    """Whether the expansion bears the scheme out. The id is the method's label."""
    claimed, label = settings.claimed_order, settings.method.label
    if found.order is None:
        return Condition(label, "unknown", found.detail)
    if found.order == 0:
        return Condition(label, "fails", found.detail)
    if claimed is not None and found.order < min(claimed, HIGHEST) - 1e-6:
        return Condition(label, "fails", f"It claims order {claimed:.3g}. {found.detail}")
    return Condition(label, "sampled" if found.settled else "unknown", found.detail)


class _Comparison:
    def __init__(self, settings: Settings, paths: Array) -> None:
        self.settings, self.form, self.sde = settings, settings.form, settings.barriers.sde
        self.options = settings.options
        correlation = np.array(self.sde.equation.correlation, dtype=float)
        integrals = any("I10" in line.text for line in settings.scheme.lines)
        self.sample = Sample(correlation, len(self.form.step.draws), integrals=integrals)
        self.expander, self.derivative = Expander(_CAPS[0], _ALLOWANCE), Differentiator()
        self.paths = paths
        self.settled = True

    def over_states(self) -> Expansion:
        found: list[tuple[_Defect, Array, float]] = []
        reason = "the paths stay where the coefficients are not smooth"
        for state, time in self._states():
            try:
                found.append((self._at(state, time), state, time))
            except NoSeriesError as error:
                reason = str(error)
            except (ArithmeticError, np.linalg.LinAlgError, InputError, RecursionError):
                reason = "its terms are too large or too small to compute"
        if not found:
            return Expansion(None, False, f"The step could not be expanded in Δ: {reason}.")
        defect, state, time = min(found, key=lambda each: (each[0].order, -round(each[0].share, 2)))
        if self._only_off_an_invariant(defect):
            detail = "The step fits the equation at the start, but only nearly where the paths go."
            return Expansion(None, False, detail)
        if defect.order == 0:
            place = self.sde.point_text(state) if self.sde.dimension <= 4 else "a typical state"
            if not self.sde.autonomous:
                place += f" and t = {time + float(self.sde.equation.start_time):.4g}"
            detail = f"It does not converge to this equation's solution. At {place}, "
            return Expansion(0.0, True, f"{detail}{defect.cause}")
        matched = _MATCHED[: 2 + (defect.order > 0.5) + (defect.order > 1)]
        support = f"order {defect.order:.3g}"
        support = (
            f"at most {support}"
            if not self.settled
            else f"{support} or more"
            if defect.order == HIGHEST
            else support
        )
        detail = f"The step matches {', '.join(matched[:-1])} and {matched[-1]}, and its local "
        detail += f"errors support {support}{': ' * bool(defect.cause)}{defect.cause or '.'}"
        return Expansion(defect.order, self.settled, detail)

    def _only_off_an_invariant(self, defect: _Defect) -> bool:
        """A scheme may rely on a conserved quantity, which the pilot's paths keep only roughly."""
        if self.sde.dimension == 1 or defect.share > _PILOT_ERROR:
            return False
        try:
            return self._at(self.sde.initial, 0.0).order > defect.order
        except (ArithmeticError, np.linalg.LinAlgError, InputError, RecursionError):
            return True

    def _states(self) -> Iterator[tuple[Array, float]]:
        """From paths of every size and their extremes, at uneven times, off the kinks of
        the equation."""
        sde, (_, times, paths) = self.sde, self.paths.shape
        margins = [
            node.args[0] - node.args[1] if name in ("maximum", "minimum") else node.args[0]
            for node in nodes(*(entry for vector in sde.valued.vectors for entry in vector))
            if (name := name_of(node)) in ("absolute", "sign", "choose", "maximum", "minimum")
        ]
        chosen = []
        for k, level in enumerate(np.roll(np.linspace(0.04, 0.96, _STATES), _STATES // 2)):
            when = (0.37 + 0.618034 * k) % 1
            states = self.paths[:, 1 + int(when * (times - 1))]
            chosen.append((states[:, np.argsort(abs(states).max(0))[int(level * paths)]], when))
        later = self.paths[:, 1:].reshape(sde.dimension, -1)
        for values in sde.at([*margins, *sde.state][:_EXTREMES], later, sde.end_time / 2):
            chosen += [
                (later[:, k], (k // paths + 0.63) / times)
                for k in (values.argmin(), values.argmax())
            ]
        for state, when in chosen:
            time = when * sde.end_time
            inside = all(map(Interval.holds, sde.equation.domain, state))
            if inside and sde.at(margins, state, time).all():
                yield state, time

    def _at(self, state: Array, time: float, *, moved: bool = False) -> _Defect:
        point = {x: PowerSeries.of(value) for x, value in zip(self.sde.state, state, strict=True)}
        point[TIME] = PowerSeries.of(np.float64(time))
        for cap in _CAPS:
            self.expander.cap, self.expander.rare = cap * UNIT, False
            step = self._step(point)
            known = min(each.known for each in step)
            if known >= _CAPS[0] * UNIT or known % UNIT:
                break
        if known <= 0:
            raise NoSeriesError("too many of its terms cancel")
        still = [each[0] - point[x][0] for each, x in zip(step, self.sde.state, strict=True)]
        if any(gap.nonzero.any() for gap in still) and min(each.lead for each in step) >= 0:
            image = np.array([np.mean(each[0].value) for each in step])
            if not np.isfinite(image).all():
                raise NoSeriesError("the step is not defined where the paths go")
            reach = np.ptp(self.paths, axis=(1, 2)).max()
            if not moved and abs(image - state).max() <= _PILOT_ERROR * reach:
                return self._at(image, time, moved=True)
            return _Defect(0.0, "`next` does not tend to Y as Δ shrinks.")
        taylor = Taylor(self.sde, self.sample, self.expander, self.derivative, point)
        defect = _Defect(HIGHEST)
        exponents = {e for each in step for e in each.terms} | {k * UNIT for k in range(1, 5)}
        for e in sorted(e for e in exponents - {0} if e < known):
            for i, each in enumerate(step):
                for found in self._defects(taylor, i, e / UNIT, each[e], defect.order):
                    defect = found if found.order < defect.order else defect
        self.settled &= defect.order <= max(0, known / UNIT / 2 - 1)
        return defect

    def _defects(
        self, taylor: Taylor, i: int, power: float, term: Rough, least: float
    ) -> Iterator[_Defect]:
        """In component i's coefficient of h^power, if they can bring the order below `least`."""
        in_mean, in_square = (max(0.0, round(power / 2 - loss, 9)) for loss in (1, 0.5))
        if in_mean >= least:
            return
        if not np.isfinite(term.size).all():
            raise NoSeriesError("the step is not defined where the paths go")
        whole = power in (1, 2, 3, 4)
        name = f" of {self.sde.equation.state[i]}" * (self.sde.dimension > 1)
        size = f"Δ^{power / 2:.3g}".removesuffix("^1")
        if in_square < least:
            true = taylor.term(i, int(power)) if whole else NOTHING
            if (term - true).nonzero.any():
                cause = {
                    1.0: f"the term in √Δ{name} is not g dW{self._noise_hint(term, true)}",
                    2.0: "it lacks the Milstein terms, or has a random error of their size.",
                    3.0: "it lacks some order-1.5 terms.",
                }.get(power, f"one step has an error of size {size}.")
                yield _Defect(in_square, cause, _share(term.value, true.value))
            elif power == 3 and taylor.needs_triple_integrals(i):
                yield _Defect(in_square, "this noise needs triple integrals for more.")
        if in_mean == in_square:
            return
        true = taylor.mean(i, int(power)) if whole else NOTHING
        with np.errstate(under="ignore"):
            mean, error = self.sample.mean(term)
        gap, error = mean - true.value, error + true.rounding
        if math.isinf(error) or (abs(gap) > error and self.expander.rare):
            self.settled = False
        elif abs(gap) > error:
            defect = _Defect(in_mean, f"the mean of one step is off by a term in {size}.")
            if power == 2:
                cause = f"the drift{name} is {true.value:.6g}, but the step's is {mean:.6g}."
                defect = _Defect(0.0, cause + _ito_hint(gap, error, taylor.ito_term(i)))
            yield replace(defect, share=_share(mean, true.value))

    def _noise_hint(self, term: Rough, true: Rough) -> str:
        if not term.nonzero.any():
            return ": there is none. Add noise(Y)."
        if self.form.step.draws:
            return ". A draw in place of dW can converge in law, but not path by path."
        if true.nonzero.all() and np.ptp(ratio := term.value / true.value) < 1e-6:
            return f", but {np.mean(ratio):.6g} times that."
        return "."

    def _step(self, point: dict[Expr, PowerSeries]) -> list[PowerSeries]:
        step, sample, radius = self.form.step, self.sample, self.form.radius
        constants = self.sde.values | self.options
        known = point | {symbol: PowerSeries.of(np.float64(v)) for symbol, v in constants.items()}
        known |= dict.fromkeys((STEP, ELAPSED), PowerSeries.of(1.0, 2))
        for names, rows, power in (
            (step.increments, sample.increments, 1),
            (step.integrals, sample.integrals, 3),
            (step.draws, sample.draws, 0),
            (step.areas.values(), [sample.area(*pair) for pair in step.areas], 2),
        ):
            known |= {
                name: PowerSeries.of(row, power) for name, row in zip(names, rows, strict=True)
            }
        # A method's barrier grows without bound as Δ shrinks. How fast does not matter here.
        unbounded = radius in (None, BARRIER) or math.inf in self.options.values()
        known[BARRIER] = PowerSeries.of(1.0, -1) if unbounded else self.expander(radius, known)
        for statement in step.statements:
            if isinstance(statement, Definition):
                known[statement.symbol] = self.expander(statement.value, known)
            elif isinstance(statement, Root):
                known |= zip(statement.solution, self._solved(statement, known), strict=True)
        return [self.expander(entry, known) for entry in self.form.result]

    def _solved(self, root: Root, known: dict[Expr, PowerSeries]) -> list[PowerSeries]:
        """Newton's method at Δ = 0, and then one power of h at a time."""
        expander, inverse = self.expander, None
        z = [expander(entry, known) for entry in root.start]
        for _ in range(_NEWTON_STEPS):
            trial = known | dict(zip(root.trial, z, strict=True))
            residual = [expander(entry, trial) for entry in root.residual]
            lead = min(each.lead for each in residual)
            if lead < 0:
                break
            if inverse is None or lead == 0:
                inverse = self._inverse(root, trial)
            if lead >= min(each.known for each in residual):
                return [expander.add(each, PowerSeries({}, lead)) for each in z]
            for i, k in zip(*np.nonzero(inverse.any(axis=2)), strict=True):
                factor = inverse[i, k] if inverse.shape[2] > 1 else inverse[i, k, 0]
                update = residual[k][int(lead)].times(-factor)
                z[i] = expander.add(z[i], PowerSeries({int(lead): update}))
        raise NoSeriesError("an implicit line has no solution that tends to a limit")

    def _inverse(self, root: Root, trial: dict[Expr, PowerSeries]) -> Array:
        """Of the Jacobian at Δ = 0, with the samples last."""
        slopes = {
            (i, k): self.expander(entry, trial)
            for i, row in enumerate(root.jacobian)
            for k, entry in row.items()
        }
        if any(slope.lead < 0 for slope in slopes.values()):
            raise NoSeriesError("an implicit line divides its unknown by Δ")
        samples = max((np.size(slope[0].value) for slope in slopes.values()), default=1)
        matrix = np.zeros((samples, len(root.trial), len(root.trial)))
        for (i, k), slope in slopes.items():
            matrix[:, i, k] = slope[0].value
        return np.asarray(np.linalg.inv(matrix), dtype=float).transpose(1, 2, 0)


def _share(one: Array | float, other: Array | float) -> float:
    return float(np.abs(one - other).max() / max(np.abs(one).max(), np.abs(other).max()))


def _ito_hint(gap: float, error: float, ito: Rough) -> str:
    hints = {
        1: " Itô's -Δ is left out: the Milstein term has dW^2 - Δ, not dW^2. As it stands, the step"
        " takes f for a Stratonovich drift. For a Stratonovich equation, that is typed_drift.",
        2: " The gap is g g′: either Itô's -Δ has the wrong sign, or the noise is taken at the end"
        " of the step.",
        -1: " Itô's -Δ is taken twice. f is already the Itô drift, and correction(Y) has the -Δ.",
    }
    fitting = [
        hint for k, hint in hints.items() if abs(gap - k * ito.value) <= error + ito.rounding
    ]
    return fitting[0] if len(fitting) == 1 else ""
