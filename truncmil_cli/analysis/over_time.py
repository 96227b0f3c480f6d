"""The errors of a convergence study on the way to the end time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..config.study import Study
from ..engine.jobs.output_times import at_time
from .convergence import Curve, finite
from .records import ErrorAtTime


def times_of(study: Study, curve: Curve) -> list[float]:
    marks = (*curve.job.output_times, curve.job.noise.steps)
    return [float(study.equation.start_time + mark * study.reference_step) for mark in marks]


def history(curve: Curve) -> list[Curve]:
    """The curve at each of its job's marks, and at the end."""
    count = len(curve.job.output_times)
    earlier = [replace(curve, sums=at_time(curve.job, curve.sums, 1 + k)) for k in range(count)]
    return [*earlier, curve]


def errors_over_time(study: Study, curves: Sequence[Curve]) -> Iterator[ErrorAtTime]:
    for curve in curves:
        moments = list(zip(times_of(study, curve), history(curve), strict=True))
        for k, step in enumerate(curve.steps.tolist()):
            for time, then in moments:
                yield ErrorAtTime(
                    method=curve.method,
                    norm=curve.norm,
                    step=step,
                    time=time,
                    error=float(then.errors[k]),
                    ci_low=finite(then.intervals[0][k]),
                    ci_high=finite(then.intervals[1][k]),
                    nonfinite_paths=int(then.sums.nonfinite[curve.index, k]),
                )
