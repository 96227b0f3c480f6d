"""Means that a few paths carry, so that their intervals are too narrow, or absent.

The measure is the effective number of paths, (Σ|v|)²/Σv². It is n if all n values are of one size,
and 1 if one of them is all of the sum. A multilevel estimate adds up several samples, and is judged
by the uncertainty of its variance, which `Levels.doubts` has for the algorithm's own use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.moments import MomentSeries
from ...analysis.over_time import times_of
from ...analysis.records import Level
from ...engine.jobs.sums import Sums
from ...maths.evaluate import Array
from ..evidence import Evidence, MethodEvidence, TrackEvidence
from ..findings import Action, Advice, Finding
from .lost_paths import UndefinedValue, earlier_series, has_lost_paths

LEAST_EFFECTIVE_PATHS = 50
"""Below this, intervals cover the truth far less often than they claim."""

_UNEVEN_ERRORS = 8
"""Paths for each effective one, below which an error is not heavy however few the paths are: its
interval is then wide, and honest. A normal error has 1.6 in L1, and 3 in L2."""

_UNEVEN = 20
"""The same for a moment, whose interval also widens with its skewness."""

_LIGHT_KURTOSIS = 6
"""Twice a normal law's. A level below it has a doubtful variance only by having few samples, as
with systems of particles, and `Levels.variances` leaves room for that."""

_LASTING = 0.25
"""The share of the times at which a tail must be heavy. Any rare event's is, as it first occurs."""

_MORE_PATHS = Advice(Action.MORE_PATHS)


@dataclass(frozen=True)
class Concentration:
    """How unevenly the paths add to one mean."""

    paths: int
    effective_paths: float
    largest_share: float
    """What the largest value alone gives."""


@dataclass(frozen=True)
class HeavyError(Finding):
    code = "heavy_tails"
    norm: str
    track: TrackEvidence
    concentration: Concentration


@dataclass(frozen=True)
class HeavyEarlierErrors(Finding):
    code = "heavy_tails"
    norm: str
    time_count: int
    first_time: float


@dataclass(frozen=True)
class UnseenError(Finding):
    code = "heavy_tails"
    norm: str
    tracks: tuple[TrackEvidence, ...]
    paths: int


@dataclass(frozen=True)
class HeavyMoment(Finding):
    code = "heavy_tails"
    name: str
    time: float | None
    """The last at which it is so; None for the end time."""
    concentration: Concentration


@dataclass(frozen=True)
class SkewedMoment(Finding):
    code = "heavy_tails"
    name: str
    time: float | None
    skewness: float
    paths: int


@dataclass(frozen=True)
class UnseenSpread(Finding):
    code = "heavy_tails"
    name: str
    paths: int


@dataclass(frozen=True)
class ConstantEstimate(Finding):
    code = "heavy_tails"
    name: str
    value: float
    paths: int


@dataclass(frozen=True)
class HeavyLevel(Finding):
    code = "heavy_tails"
    name: str
    level: Level
    out_of_work: bool
    """Whether --max-steps kept more paths from being drawn."""


def effective_paths(sums: Sums) -> Array:
    """(Σ|v|)²/Σv² for each series and column; NaN where all the values are 0."""
    with np.errstate(all="ignore"):
        return np.asarray(sums.mass**2 / (_spreads(sums) + sums.count * sums.mean**2))


def _spreads(sums: Sums) -> Array:
    """Σ(v - mean)² for each series and column."""
    return np.asarray(np.einsum("skk->sk", sums.cross))


def _least_for_errors(paths: int) -> float:
    return min(LEAST_EFFECTIVE_PATHS, paths / _UNEVEN_ERRORS)


def tails_of_errors(_: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Each norm in which no path shows an error, and then the one error that is most uneven."""
    errors = []
    for curve in method.curves:
        sums, paths = curve.sums, curve.sums.count
        if unseen := tuple(method.tracks[k] for k in np.flatnonzero(curve.unseen)):
            steps = tuple(track.step for track in unseen)
            yield UnseenError(
                curve.norm, unseen, paths, method=method.label, steps=steps, remedy=_MORE_PATHS
            )
        effective, masses = effective_paths(sums)[curve.index], sums.mass[curve.index]
        measured = (_spreads(sums)[curve.index] > 0) & np.isfinite(curve.errors) & ~curve.rounding
        errors += [
            HeavyError(
                curve.norm,
                method.tracks[k],
                Concentration(paths, effective[k], 1 / masses[k]),  # in units of the largest
                method=method.label,
                steps=(method.tracks[k].step,),
                remedy=_MORE_PATHS,
            )
            for k in np.flatnonzero(measured & (effective < _least_for_errors(paths)))
        ]
    if errors:
        yield min(errors, key=lambda error: error.concentration.effective_paths)


def tails_of_earlier_errors(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """The first norm whose tail is heavy at many times, if none has been named yet."""
    if any(each.code == HeavyError.code for each in evidence.found_about(method.label)):
        return
    for curve in method.curves:
        sums, earlier = curve.sums, earlier_series(curve)
        measured = (_spreads(sums)[earlier] > 0) & (sums.nonfinite[earlier] == 0)
        heavy = measured & (effective_paths(sums)[earlier] < _least_for_errors(sums.count))
        counts = (heavy & ~curve.rounding).sum(0)
        if counts.max() > _LASTING * len(heavy):
            column = int(counts.argmax())
            yield HeavyEarlierErrors(
                curve.norm,
                int(counts[column]),
                times_of(evidence.study, curve)[heavy[:, column].argmax()],
                method=method.label,
                steps=(method.tracks[column].step,),
                remedy=_MORE_PATHS,
            )
            return


def tails_of_moments(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    """Paths that are not the equation's have wild tails of their own, so those go unsaid."""
    if evidence.paths_are_spoilt(method.label):
        return
    for series in evidence.reported(method):
        paths = series.sums.count
        # The size of a discontinuity gives such a mean an interval.
        if series.unseen[-1] and paths > 1 and not series.discontinuity:
            yield UnseenSpread(series.name, paths, method=method.label, remedy=_MORE_PATHS)
        asked_for = series.index < len(evidence.study.functionals)
        yield from _tail_of_moment(method.label, series, asked_for=asked_for)


def _tail_of_moment(label: str, series: MomentSeries, *, asked_for: bool) -> Iterator[Finding]:
    """An interval is widened for skewness, so that alone is told only of the user's functionals."""
    paths, effective = series.sums.count, series.of(effective_paths(series.sums))
    uneven = effective < min(LEAST_EFFECTIVE_PATHS, paths / _UNEVEN)
    heavy = (uneven | series.skewed if asked_for else uneven) & np.isfinite(series.means)
    if not (heavy[-1] or heavy[1:].mean() > _LASTING):
        return
    last = np.flatnonzero(heavy)[-1]
    time = None if heavy[-1] else float(series.times[last])
    if uneven[last]:
        concentration = Concentration(paths, effective[last], 1 / series.of(series.sums.mass)[last])
        yield HeavyMoment(series.name, time, concentration, method=label, remedy=_MORE_PATHS)
    else:
        skewness = float(series.skewness[last])
        yield SkewedMoment(series.name, time, skewness, paths, method=label, remedy=_MORE_PATHS)


def _has_light_tails(levels: Sequence[Level]) -> bool:
    return all(level.kurtosis and level.kurtosis < _LIGHT_KURTOSIS for level in levels)


def tails_of_estimates(evidence: Evidence, method: MethodEvidence) -> Iterator[Finding]:
    if method.levels is None or has_lost_paths(evidence, method):
        return
    ladder, found = method.levels.ladder, evidence.found_about(method.label)
    undefined = {each.name for each in found if isinstance(each, UndefinedValue)}
    for index, estimate in enumerate(method.levels.estimates):
        if estimate.name in undefined:
            continue
        doubts = ladder.levels.doubts[:, index]
        if ladder.levels.blind[index]:
            paths = sum(level.paths for level in estimate.levels)
            yield ConstantEstimate(estimate.name, estimate.value, paths, method=method.label)
        elif doubts.any() and not _has_light_tails(estimate.levels):
            level = estimate.levels[int(doubts.argmax())]
            yield HeavyLevel(
                estimate.name,
                level,
                out_of_work=bool(ladder.wanted_work),
                method=method.label,
                steps=(level.step,),
                remedy=_MORE_PATHS,
            )
