"""The warnings of sampled paths."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ...config.study import Method, Study
from ...engine.jobs.job import Job
from ...engine.running.whole_paths import Trace
from ...maths.evaluate import Array
from ...notation import percent, step_text
from ..moments import MomentSeries
from ..records import Caveat
from .domains import exits
from .inputs import input_caveats
from .over_time import LASTING
from .planner import Fate, fate_table
from .remedies import CROSSING_LIMIT, EFFECTIVE_PATHS, UNDEFINED_FUNCTIONAL, Remedies
from .step_bias import step_bias

_UNEVEN = 20  # paths for each effective one. A normal state has 3.


def path_caveats(
    study: Study,
    job: Job,
    step: Fraction,
    traced: Trace,
    courses: Sequence[Sequence[MomentSeries]],
    remedies: Remedies,
) -> Iterator[Caveat]:
    """`courses` are by method, with |Y|² last."""
    yield from (doubts := list(input_caveats(study, remedies.planner, float(step))))
    for k, (method, own) in enumerate(zip(study.methods, courses, strict=True)):
        barrier, paths = job.tracks[k].barrier, traced.sums.count
        found = dict(
            _symptoms(method, step, barrier, fate_table(traced.sums)[:, k], paths, remedies)
        )
        told = any(each.message.startswith(f"{method.label}: ") for each in doubts)
        if not (found or told) and (
            text := step_bias(remedies.planner, method, step, study.functionals)
        ):
            found["long_step"] = text
        texts = list(found.items())
        texts += [("nonfinite_paths", text) for text in _undefined(own)]
        texts += [
            ("heavy_tails", text) for text in _heavy_tails(own, len(study.functionals)) if not found
        ]
        yield from (Caveat(code, f"{method.label}: {text}") for code, text in texts)


def _symptoms(
    method: Method,
    step: Fraction,
    barrier: float | None,
    counts: Array,
    paths: int,
    remedies: Remedies,
) -> Iterator[tuple[str, str]]:
    crossed, lost, jumped = counts[[Fate.CROSSED, Fate.LOST, Fate.POLE]]
    if not (lost or remedies.planner.resolves(method, step)):
        remedy = remedies.for_long_step(method, step, accurate=True)
        yield "long_step", f"step {step_text(step)} does not resolve the equation. {remedy}"
    if crossed > CROSSING_LIMIT * paths and not remedies.only_exits(method, counts):
        found = f"{crossed:,.0f} of {paths:,} paths ({percent(crossed / paths)}) crossed "
        found += remedies.crossing(barrier, counts).rstrip(",")
        found += ", beyond which they do not follow the equation."
        yield "barrier_active", f"{found} {remedies.for_barrier(method, [step], step, counts)}"
    for text in exits(
        remedies.planner, method, counts[Fate.EDGED] * (not lost), paths, "on the way"
    ):
        yield "left_domain", text
    if lost:
        remedy = remedies.for_lost_paths(method, counts)
        yield "nonfinite_paths", f"{lost:,.0f} of {paths:,} paths are not finite. {remedy}"
    elif jumped:
        found = f"{jumped:,.0f} of {paths:,} paths jumped a pole, which the solution cannot pass."
        yield "pole_crossed", f"{found} {remedies.for_pole(method, step, paths)}"


def _undefined(courses: Sequence[MomentSeries]) -> Iterator[str]:
    sums = courses[0].sums
    lost = courses[-1].of(sums.nonfinite)
    if lost.any() and not lost[-1]:
        first = int((lost > 0).argmax())
        yield (
            f"{lost[first]:,.0f} of {sums.count:,} paths are not finite at "
            f"t = {courses[0].times[first]:.4g}, so the means there are nan. Take shorter steps."
        )
    for course in courses[:-1]:
        undefined = course.of(sums.nonfinite) - lost
        if (undefined > 0).any():
            first = int((undefined > 0).argmax())
            yield (
                f"{course.name} is not finite on {undefined[first]:,.0f} of {sums.count:,} paths "
                f"at t = {course.times[first]:.4g}, although their states are. Its mean is nan "
                f"there, since paths are never dropped. {UNDEFINED_FUNCTIONAL}"
            )


def _heavy_tails(courses: Sequence[MomentSeries], asked: int) -> Iterator[str]:
    """Skewness alone, for which an interval is widened, is told of only for the first `asked`."""
    sums, paths = courses[0].sums, courses[0].sums.count
    for course in courses:
        if course.unseen[-1] and paths > 1:
            yield (
                f"all {paths:,} paths give the same {course.name} at T, although it is random. "
                "They are too few to tell its spread. Take more paths."
            )
        mass, spread = course.of(sums.mass), course.spread
        with np.errstate(all="ignore"):
            effective = mass**2 / (spread + paths * course.of(sums.mean) ** 2)
        uneven = effective < min(EFFECTIVE_PATHS, paths / _UNEVEN)
        heavy = (uneven | (course.skewed & (course.index < asked))) & np.isfinite(course.means)
        if heavy[-1] or heavy[1:].mean() > LASTING:
            k = np.flatnonzero(heavy)[-1]
            found = (
                f"its skewness is {course.skewness[k]:.3g}, which is too much for {paths:,} paths"
            )
            if uneven[k]:
                found = f"one alone gives {percent(1 / mass[k])} of it, and the {paths:,} count "
                found += f"as only {effective[k]:.0f} equal ones"
            where = "T" if heavy[-1] else f"t = {course.times[k]:.4g} and before"
            yield (
                f"a few paths carry the {'mean' if uneven[k] else 'spread'} of {course.name} at "
                f"{where}: {found}. Its interval is not reliable. Take more paths."
            )
