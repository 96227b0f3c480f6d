"""The errors of a convergence study at its output times, on the way to the end."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..config.study import Study
from ..engine.jobs.sums import at_time
from .convergence import Curve
from .records import ErrorAtTime
from .statistics import finite


def times_of(study: Study, curve: Curve) -> list[float]:
    """The output times and the end time, on the user's clock."""
    steps = (*curve.job.output_times, curve.job.noise.steps)
    return [float(study.equation.start_time + step * study.reference_step) for step in steps]


def curves_over_time(curve: Curve) -> list[Curve]:
    """The curve as it was at each of those times. The sums hold the end time first."""
    places = range(1, len(curve.job.output_times) + 1)
    return [*(replace(curve, sums=at_time(curve.job, curve.sums, k)) for k in places), curve]


def errors_over_time(study: Study, curves: Sequence[Curve]) -> Iterator[ErrorAtTime]:
    """The rows of over_time.csv. Steps are counted over the whole span, not up to each time."""
    for curve in curves:
        history = list(zip(times_of(study, curve), curves_over_time(curve), strict=True))
        for k, at_end in enumerate(curve.rows()):
            for time, then in history:
                yield ErrorAtTime(
                    method=curve.method,
                    norm=curve.norm,
                    step=at_end.step,
                    time=time,
                    error=float(then.errors[k]),
                    ci_low=finite(then.intervals[0][k]),
                    ci_high=finite(then.intervals[1][k]),
                    nonfinite_paths=int(then.sums.nonfinite[curve.index, k]),
                    mean_step=at_end.mean_step,
                    backstop_fraction=at_end.backstop_fraction,
                )
