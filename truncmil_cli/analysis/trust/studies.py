"""The warnings of a convergence study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...config.study import Method, Study
from ...maths.evaluate import Array
from ...notation import percent, step_text
from ..convergence import Curve
from ..records import Caveat
from .domains import exits
from .inputs import input_caveats, stuck_rules
from .orders import lowered_order, odd_order
from .planner import Fate, fate_table
from .references import coarse_reference, wrong_reference
from .remedies import (
    CROSSING_LIMIT,
    EFFECTIVE_PATHS,
    UNDEFINED_FUNCTIONAL,
    Remedies,
    has_automatic_barrier,
)

_CARRIED = 0.5  # the share of an error past which even a few crossings shape it


def study_caveats(
    study: Study, curves: Sequence[Curve], remedies: Remedies, increments: Array | None
) -> Iterator[Caveat]:
    """The checks by a second route know no cause for certain, so they speak where no other has."""
    planner = remedies.planner
    yield from (inputs := list(input_caveats(study, planner, float(study.reference_step))))
    yield from stuck_rules(study, planner, min(study.steps))
    misfits = [each.message for each in inputs if each.code == "inconsistent_scheme"]
    groups = list(_groups(study, curves, remedies))
    faults = [list(group.faults()) for group in groups]
    yield from (caveat for found in faults for caveat in found)
    doubts = [Caveat("coarse_reference", text) for text in coarse_reference(study, planner, curves)]
    told = any(
        found and group.spoils_reference for group, found in zip(groups, faults, strict=True)
    )
    if not (doubts or told) and (text := wrong_reference(study, planner, curves, increments)):
        doubts.append(Caveat("wrong_reference", text))
    yield from doubts
    for group, found in zip(groups, faults, strict=True):
        yield from group.remarks()
        misfit = any(text.startswith((f"{group.label}: ", "The reference")) for text in misfits)
        sound = not (found or doubts or told or misfit)
        if group.method and group.curves and (text := lowered_order(group.method, planner)):
            yield Caveat("discontinuous", f"{group.label}: {text}")
        elif sound and group.method and (text := odd_order(group.method, group.curves, planner)):
            yield Caveat("unexpected_order", f"{group.label}: {text}")


def _groups(study: Study, curves: Sequence[Curve], remedies: Remedies) -> Iterator["_Group"]:
    """The reference joins the method that it is, if any."""
    reference = study.reference if isinstance(study.reference, Method) else None
    alone, grid = True, study.reference_step
    for method in study.methods:
        own = [curve for curve in curves if curve.method == method.label]
        same = reference == replace(method, expected_order=study.expected_order)
        alone = alone and not same
        yield _Group(method.label, method, own[0].tracks + [0] * same, own, own[0], grid, remedies)
    if alone:
        yield _Group("the reference", reference, [0], [], curves[0], grid, remedies)


@dataclass(frozen=True)
class _Group:
    """A method's tracks and curves. Track 0 is the reference."""

    label: str
    method: Method | None
    tracks: list[int]
    curves: list[Curve]
    any_curve: Curve
    grid: Fraction
    remedies: Remedies

    def faults(self) -> Iterator[Caveat]:
        """What makes its paths those of another equation."""
        checks = {
            "long_step": self._long_steps,
            "barrier_active": self._crossings,
            "pole_crossed": self._jumps,
            "left_domain": self._exits,
            "nonfinite_paths": self._losses,
        }
        for code, check in checks.items():
            yield from (Caveat(code, f"{self.label}: {text}") for text in check())

    def remarks(self) -> Iterator[Caveat]:
        """What limits the reading of its errors."""
        checks = {
            "nonfinite_paths": self._undefined,
            "heavy_tails": self._heavy_tails,
            "exact_to_rounding": self._rounding,
        }
        for code, check in checks.items():
            yield from (Caveat(code, f"{self.label}: {text}") for text in check())

    @property
    def spoils_reference(self) -> bool:
        counts = self._counts[[Fate.CROSSED, Fate.LOST, Fate.POLE], 0]
        return 0 in self.tracks and bool(counts.any() or self._too_long(0))

    @property
    def _counts(self) -> Array:
        return fate_table(self.any_curve.sums)

    @property
    def _paths(self) -> int:
        return self.any_curve.sums.count

    def _step(self, track: int) -> Fraction:
        return self.grid * self.any_curve.job.tracks[track].ratio

    def _where(self, tracks: Sequence[int]) -> str:
        steps = [step_text(self._step(track)) for track in tracks if track]
        span = f"steps {steps[0]} to {steps[-1]}" if len(steps) > 1 else f"step {''.join(steps)}"
        return " and ".join([f"at {span}"] * bool(steps) + ["in the reference"] * (0 in tracks))

    def _listed(self, fate: Fate, tracks: Sequence[int]) -> str:
        return ", ".join(f"{self._counts[fate, t]:,.0f} {self._where([t])}" for t in tracks)

    def _too_long(self, track: int) -> bool:
        if track:
            return bool(self.curves[0].too_long[self.tracks.index(track)])
        return bool(self.method and not self.remedies.planner.resolves(self.method, self.grid))

    def _long_steps(self) -> Iterator[str]:
        if self.method and (long := list(filter(self._too_long, self.tracks))):
            effect = "no error can be trusted" if 0 in long else "the fit leaves that out"
            remedy = self.remedies.for_long_step(self.method, self._step(long[0]))
            yield f"the equation is not resolved {self._where(long)}, so {effect}. {remedy}"

    def _carried(self, track: int) -> tuple[float, str]:
        """The largest share of a strong error that comes from paths that crossed, and its norm."""
        shares, k = [(0.0, "")], self.tracks.index(track)
        for curve in self.curves if track else ():
            sums, cell = curve.sums, (curve.index, k)
            if sums.mass[cell] and not (sums.nonfinite[cell] or curve.weak or curve.rounding[k]):
                shares.append((float(sums.crossed_mass[cell] / sums.mass[cell]), curve.norm))
        return max(shares)

    def _crossings(self) -> Iterator[str]:
        crossed, paths = self._counts[Fate.CROSSED], self._paths
        active = [
            track
            for track in self.tracks
            if crossed[track] > CROSSING_LIMIT * paths
            or (crossed[track] and self._carried(track)[0] > _CARRIED)
            if not (self.method and has_automatic_barrier(self.method) and self._too_long(track))
            if not (self.method and self.remedies.only_exits(self.method, self._counts[:, track]))
        ]
        if not active or self.method is None:
            return
        worst = max(active, key=crossed.__getitem__)
        barrier = self.any_curve.job.tracks[worst].barrier
        message = (
            f"{crossed[worst]:,.0f} of {paths:,} paths ({percent(crossed[worst] / paths)}) crossed "
            f"{self.remedies.crossing(barrier, self._counts[:, worst])} {self._where([worst])}"
        )
        share, norm = self._carried(worst)
        if norm:
            message += f", and carry {percent(share)} of the {norm} error"
        if len(active) > 1:
            message += f". Too many cross {self._where(active)}"
        steps, longest = list(map(self._step, self.tracks)), max(map(self._step, active))
        few = crossed[worst] <= CROSSING_LIMIT * paths
        remedy = self.remedies.for_barrier(
            self.method, steps, longest, self._counts[:, worst], paths * few
        )
        yield f"{message}, so the truncation shapes the result. {remedy}"

    def _exits(self) -> Iterator[str]:
        edged = self._counts[Fate.EDGED] * (self._counts[Fate.LOST] == 0)
        if self.method:
            worst = max(self.tracks, key=edged.__getitem__)
            where = self._where([worst])
            yield from exits(self.remedies.planner, self.method, edged[worst], self._paths, where)

    def _jumps(self) -> Iterator[str]:
        jumped, lost = self._counts[[Fate.POLE, Fate.LOST]]
        if self.method and (affected := [t for t in self.tracks if jumped[t] and not lost[t]]):
            yield (
                f"of {self._paths:,} paths, these jumped a pole of the coefficients, which the "
                f"solution cannot pass: {self._listed(Fate.POLE, affected)}. "
                + self.remedies.for_pole(self.method, min(map(self._step, affected)), self._paths)
            )

    def _losses(self) -> Iterator[str]:
        if affected := [track for track in self.tracks if self._counts[Fate.LOST, track]]:
            scope = "Every error" if 0 in affected else "The error there"
            yield (
                f"of {self._paths:,} paths, these are not finite: "
                f"{self._listed(Fate.LOST, affected)}. {scope} is nan, since paths are never "
                "dropped. "
                + self.remedies.for_lost_paths(self.method, self._counts[:, affected].sum(1))
            )

    def _undefined(self) -> Iterator[str]:
        lost = self._counts[Fate.LOST]
        for curve in self.curves:
            undefined = curve.sums.nonfinite[curve.index] - lost[curve.tracks] - lost[0]
            if undefined.max() > 0:
                k = int(undefined.argmax())
                yield (
                    f"{curve.norm} is not finite on {undefined[k]:,.0f} of {self._paths:,} paths "
                    f"{self._where([curve.tracks[k]])}, although their states are. "
                    + UNDEFINED_FUNCTIONAL
                )

    def _heavy_tails(self) -> Iterator[str]:
        sums, paths, found = self.any_curve.sums, self._paths, []
        for curve in self.curves:
            spread = np.diag(sums.cross[curve.index])
            squares = spread + paths * sums.mean[curve.index] ** 2
            for k in np.flatnonzero((spread > 0) & np.isfinite(curve.errors) & ~curve.rounding):
                mass = sums.mass[curve.index, k]
                found.append((mass**2 / squares[k], 1 / mass, curve.norm, curve.tracks[k]))
            if unseen := [curve.tracks[k] for k in np.flatnonzero(curve.unseen)]:
                yield (
                    f"none of the {paths:,} paths shows a {curve.norm} error "
                    f"{self._where(unseen)}, although their states differ. They are too few to "
                    "tell its size. Take more paths."
                )
        effective, share, norm, track = min(found, default=(EFFECTIVE_PATHS, 0, "", 0))
        if effective < EFFECTIVE_PATHS:
            yield (
                f"a few paths carry the {norm} error {self._where([track])}: one alone gives "
                f"{percent(share)} of it, and the {paths:,} count as only {effective:.0f} equal "
                "ones. Its interval is not reliable. Take more paths, shorter steps, or a norm "
                "with a lower p."
            )

    def _rounding(self) -> Iterator[str]:
        exact = [curve for curve in self.curves if curve.rounding.all()]
        if exact and max(map(self._step, self.tracks)) > self.grid:
            yield (
                f"the {', '.join(curve.norm for curve in exact)} error is at most "
                f"{max(curve.errors.max() for curve in exact):.2g}, which is rounding: as far as "
                "doubles can show, the scheme is exact on these paths, so no order is fitted. To "
                "see one, take an equation that the scheme does not solve exactly."
            )
