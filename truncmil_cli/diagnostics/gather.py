"""Each command's computation, as `Evidence`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ..analysis.convergence import Curve
from ..analysis.moments import MomentSeries
from ..calibrate.calibration import Calibration
from ..config.study import Method, Study
from ..engine.jobs.counters import LOST
from ..maths.evaluate import Array
from .evidence import Command, Evidence, LevelEvidence, MethodEvidence, TrackEvidence
from .findings import REFERENCE
from .trials.step_bias import BiasTrial


def evidence_of_check(study: Study, calibration: Calibration) -> Evidence:
    return Evidence(Command.CHECK, study, calibration)


def evidence_of_run(
    study: Study, calibration: Calibration, curves: Sequence[Curve], increments: Array | None
) -> Evidence:
    """The curves share one job, whose track 0 is the reference.

    That track joins the method that it is, if any, so that one fault is not reported twice.
    """
    job, sums, grid = curves[0].job, curves[0].sums, study.reference_step
    calibrated = calibration.of(study.reference) if isinstance(study.reference, Method) else None
    reference = TrackEvidence(
        grid,
        job.tracks[0].barrier,
        sums.tally(0),
        too_long=calibrated is not None and not calibrated.resolves(grid),
        is_reference=True,
    )
    methods = []
    for method in study.methods:
        own = tuple(curve for curve in curves if curve.method == method.label)
        tracks = [
            TrackEvidence(grid * job.tracks[k].ratio, job.tracks[k].barrier, sums.tally(k), long)
            for k, long in zip(own[0].tracks, own[0].too_long.tolist(), strict=True)
        ]
        if study.reference == replace(method, expected_order=study.expected_order):
            tracks.append(reference)
        methods.append(
            MethodEvidence(method.label, calibration.of(method), tuple(tracks), curves=own)
        )
    if not any(method.reference_track for method in methods):
        methods.append(MethodEvidence(REFERENCE, calibrated, (reference,)))
    return Evidence(Command.RUN, study, calibration, tuple(methods), increments)


def evidence_of_simulate(
    study: Study,
    calibration: Calibration,
    step: Fraction,
    moments: Sequence[Sequence[MomentSeries]],
) -> Evidence:
    """`moments` has the series of each method, whose track has the same number.

    This runs the second route, since the bias that it measures is part of the result.
    """
    methods = []
    for k, (method, own) in enumerate(zip(study.methods, moments, strict=True)):
        calibrated, tally = calibration.of(method), own[0].sums.tally(k)
        too_long = not tally[LOST] and not calibrated.resolves(step)
        track = TrackEvidence(step, own[0].job.tracks[k].barrier, tally, too_long)
        trial = BiasTrial(study, calibration, calibrated, own[: len(study.functionals)] or own)
        bias = None if tally[LOST] else trial.of_the_run(step)
        methods.append(
            MethodEvidence(method.label, calibrated, (track,), moments=tuple(own), bias=bias)
        )
    return Evidence(Command.SIMULATE, study, calibration, tuple(methods))


def evidence_of_estimate(
    study: Study, calibration: Calibration, outcomes: Sequence[LevelEvidence]
) -> Evidence:
    methods = []
    for levels in outcomes:
        ladder = levels.ladder
        finest, *coarser = _level_tracks(levels)
        methods.append(
            MethodEvidence(
                ladder.method.label, ladder.calibrated, (finest,), tuple(coarser), levels=levels
            )
        )
    return Evidence(Command.ESTIMATE, study, calibration, tuple(methods))


def _level_tracks(levels: LevelEvidence) -> Iterator[TrackEvidence]:
    """Finest first. Each level above the base has a fine track, and one of twice the step."""
    ladder = levels.ladder
    for sample in reversed(ladder.samples):
        for k, track in enumerate(sample.job.tracks):
            step = ladder.step(sample.number) * track.ratio
            yield TrackEvidence(
                step,
                track.barrier,
                sample.sums.tally(k),
                too_long=not ladder.calibrated.resolves(step),
                edge_is_barrier=not sample.job.only_barrier_crosses,
            )
