"""What to do about a barrier that is crossed, a step that is too long, or paths that are lost."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...compile.rules.poles import POLE_CROSSED
from ...config.study import Method
from ...engine.jobs.layout import PEAK
from ...engine.jobs.rows import recorded
from ...engine.running.threads import sample
from ...maths.evaluate import Array, length
from ...maths.inverse import at_radius
from ...model.truncation import h
from ...notation import round_up, step_text
from .domains import declare_domain, for_crossings, for_edge
from .planner import Fate, Planner
from .step_bias import accurate_step

CROSSING_LIMIT = 0.01
"""The share of paths that may cross a barrier without a warning."""

EFFECTIVE_PATHS = 50
"""Below this, intervals cover the truth far less often than they claim."""

UNDEFINED_FUNCTIONAL = (
    "Define it for every state: put max(x, 0) or |x| under a root or logarithm, and guard a "
    "quotient with if(...)."
)

_PILOT_PATHS = 2048
_PILOT_STEPS = (2**12, 2**16)
_PILOT_STREAM = (0,)
_SEARCH_WORK = 2**28
_CLEARED, _MARGIN = 0.998, 1.1

_GUARDS = {
    "square root": "sqrt(max(x, 0)) or sqrt(|x|)",
    "fractional power": "max(x, 0)^p or |x|^p",
    "logarithm": "log(max(x, 1e-300))",
    "division": "1/max(x, 1e-8)",
}


def has_automatic_barrier(method: Method) -> bool:
    return method.scheme.truncated and method.truncation is None


class Remedies:
    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self.reach = functools.cache(self._reach)

    def _reach(self, paths: int) -> float:
        """A radius, in the automatic barrier's frame, that nearly all paths stay within; or all of
        so many.

        Truncated paths cannot tell, since the barrier changes where they go. So this is from a
        small run under the automatic barrier.
        """
        planner, share = self.planner, 1.0 if paths else _CLEARED
        for count in _PILOT_STEPS:
            step = planner.end_time / count
            step = min(step, planner.pilot.step) if planner.pilot.settled else step
            job = planner.job(step, [(planner.default_method(), step)], stream=_PILOT_STREAM)
            wanted = max(_PILOT_PATHS, min(4 * paths, _SEARCH_WORK // job.work))
            peaks = np.sqrt(sample(job, wanted)[0][PEAK])
            radius = _MARGIN * float(np.quantile(peaks, share, method="higher"))
            if radius < (job.tracks[0].barrier or math.inf):
                break
        return radius

    def _in_a_ball(self, reach: float) -> float:
        """The radius about 0 that holds the same paths."""
        frame, states = self.planner.barriers.automatic.frame, self.planner.pilot.states
        held = list(frame.held)
        sizes = _MARGIN * abs(states).max((1, 2))
        sizes[held] = np.abs(frame.centre)[held]
        return float(length(sizes)) + reach * max(frame.scales[i] for i in held)

    def _stable_step(self, longest: Fraction, reach: float) -> Fraction | None:
        """The longest halving of a step whose automatic barrier clears the paths."""
        halvings = (longest / 2**k for k in range(31))
        barrier = functools.partial(self.planner.barriers.at, None)
        return next((step for step in halvings if barrier(float(step)) >= reach), None)

    def for_long_step(self, method: Method, step: Fraction, *, accurate: bool = False) -> str:
        """With `accurate`, the step named also keeps the moments of sampled paths."""
        limit = self.planner.limit(method)
        assert limit
        while step > limit.step / 4:
            step /= 2
        step = (accurate and accurate_step(self.planner, method, 2 * step)) or step
        implicit = ", or an implicit scheme such as split_step_milstein" * (limit.stiff > accurate)
        return (
            f"Steps longer than {limit.step:.2g} {limit.cause}. "
            f"Take steps of at most {step_text(step)}{implicit}."
        )

    def for_pole(self, method: Method, step: Fraction, paths: int) -> str:
        """Halves the step until as many paths pass without a jump, while that is cheap."""
        if declare_domain(self.planner):
            return self.for_poles
        while (
            paths * (job := self.planner.job(step := step / 2, [(method, step)])).work
            < _SEARCH_WORK
        ):
            if not recorded(job.tracks[0], sample(job, paths)[0], POLE_CROSSED).any():
                return f"Take steps of at most {step_text(step / 4)}."
        return f"Shorter steps make that rarer only slowly. {self.for_poles}"

    @property
    def for_poles(self) -> str:
        other = "Write the equation for the logarithm of the distance to the pole."
        return declare_domain(self.planner) or other

    def crossing(self, barrier: float | None, counts: Array) -> str:
        """What most of the paths that crossed went past. `counts` is a column of `Sums.tracks`."""
        if self.at_edge(counts):
            return "the barrier's inner side, at the edge of the domain,"
        return f"the barrier {barrier:.3g}"

    def at_edge(self, counts: Array) -> bool:
        return bool(2 * counts[Fate.EDGED] > counts[Fate.CROSSED])

    def only_exits(self, method: Method, counts: Array) -> bool:
        """Are the crossings just the exits of a scheme that has a barrier only for its backstop?"""
        return self.at_edge(counts) and not self.planner.plan(method).confines

    def for_barrier(
        self,
        method: Method,
        steps: Sequence[Fraction],
        crossed: Fraction,
        counts: Array,
        all_of: int = 0,
        *,
        chosen_steps: bool = True,
    ) -> str:
        """`steps` are all the method's; `crossed` is the longest at which too many paths cross.

        Where a few paths are the trouble, `all_of` says among how many none may cross.
        """
        share = 0.0 if all_of else CROSSING_LIMIT / 2
        if self.at_edge(counts):
            return for_edge(self.planner, method, crossed, share)
        if method.adapt or self.planner.plan(method).side:
            return for_crossings(self.planner, method, crossed, share)
        if method.transform:
            inner = Remedies(self.planner.transformed(method.transform)[0])
            plain = replace(method, transform=None)
            return inner.for_barrier(
                plain, steps, crossed, counts, all_of, chosen_steps=chosen_steps
            )
        automatic, reach = has_automatic_barrier(method), self.reach(all_of)
        stable = self._stable_step(crossed / 2 if automatic else max(steps), reach)
        if stable is None or math.isinf(reach):
            return "Paths outgrow any barrier: the solution may blow up. See `truncmil check`."
        shorter = f"steps of at most {step_text(stable)}"
        reach = reach if automatic else self._in_a_ball(reach)
        lead = f"Paths reach a radius of about {reach / _MARGIN:.3g}"
        if automatic:
            return f"{lead}, from where such a step would overshoot. Take {shorter}."
        if not method.scheme.truncated or method.truncation is None:
            if not method.scheme.built_in:
                return f"{lead}. Give `project` a radius above that."
            if stable >= 1:
                return f"{lead}. Take steps below 1, or a truncated scheme."
            alpha = math.log(max(reach, 1.1)) / -math.log(stable)
            change = f"set `alpha: {round_up(alpha)}`"
        else:
            level = float(at_radius(self.planner.barriers.mu(method.truncation), reach))
            factor = level / min(h(method.truncation, float(min(s, stable))) for s in steps)
            if not factor < 1e300:
                return f"{lead}. Leave out `truncation` for an automatic barrier."
            scale = round_up(factor * float(method.truncation.scale))
            change = f"multiply h by {scale}" if method.truncation.h else f"set `scale: {scale}`"
            change += " (or leave out `truncation`)"
        also = f", and take {shorter}" if chosen_steps and stable < max(steps) else ""
        return f"{lead}. To clear them, {change}{also}."

    def _rule_undefined(self, method: Method) -> bool:
        return self.planner.calibration.of(method).rule_is_undefined

    def for_lost_paths(self, method: Method | None, counts: Array) -> str:
        """The likely cause and its remedy. `counts` is a column of `Sums.tracks`."""
        lost, overflowed, failed = counts[[Fate.LOST, Fate.OVERFLOWED, Fate.UNSOLVED]]
        if method is None:
            return "reference.exact is not defined there, or overflows. Check its formula."
        sde = self.planner.sde
        restrictions = sde.restrictions
        if not all(np.isfinite(sde.at(vector, sde.initial)).all() for vector in sde.valued.vectors):
            return f"A coefficient is not finite at {sde.point_text(sde.initial)}. Start elsewhere."
        if method.adapt and method.adapt.step and self._rule_undefined(method):
            return "adapt.step is not defined wherever the paths go. Define it for every state."
        if 2 * failed >= lost:
            inside = " inside the domain" * bool(sde.equation.domain)
            return (
                f"Newton's method did not solve the implicit step{inside}. Take shorter steps, or "
                "an explicit scheme such as truncated_milstein."
            )
        if 2 * counts[Fate.EDGED] >= lost and not self.planner.plan(method).confines:
            return "They left the domain, which this scheme does not keep. Use truncated_milstein."
        if 2 * overflowed < lost and restrictions and not sde.equation.domain:
            declare = declare_domain(self.planner)
            guards = [_GUARDS.get(name, f"{name}(max(min(x, 1), -1))") for name in restrictions]
            return (
                f"The likely cause is a {' or '.join(restrictions)} of a state that turned "
                "negative, or otherwise left its domain. "
                + (f"{declare} Or define" if declare else "Define")
                + " the coefficients there too: write "
                f"{'; '.join(guards)}."
            )
        if 2 * overflowed < lost and not method.scheme.built_in:
            return "The states were not large, so the step itself is likely undefined, as 0/0 is."
        if not method.scheme.truncated:
            remedy = "Use truncated_milstein, or take shorter steps."
        elif method.truncation:
            remedy = "The barrier is too high for this step: leave out `truncation`."
        else:
            remedy = "Take shorter steps; `truncmil check` tells if the solution may blow up."
        return f"The likely cause is overflow. {remedy}"
