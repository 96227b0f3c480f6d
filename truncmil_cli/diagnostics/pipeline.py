"""The table of checks, and the loop that runs them.

The table's order is the order of the warnings. It also decides what a check can defer to, since
each sees in `evidence.found` what those before it have found.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from ..activity import doing
from ..analysis.records import ResultWarning
from .checks import (
    barrier,
    delays,
    domain,
    equation,
    estimates,
    events,
    functionals,
    lost_paths,
    orders,
    particles,
    poles,
    references,
    schemes,
    steps,
    tails,
    underflow,
)
from .evidence import Evidence, MethodEvidence, Need
from .findings import Finding
from .reconcile import reconciled

_Ready: TypeAlias = Callable[[Evidence], Iterable[Finding]]
"""A check that lacks only the evidence."""


@dataclass(frozen=True)
class Once:
    """A check of the study as a whole. It is skipped without the evidence that it needs."""

    check: Callable[[Evidence], Iterable[Finding]]
    needs: Need | None = None


@dataclass(frozen=True)
class OfMethod:
    """A check of one method. Those that are listed together run method by method."""

    check: Callable[[Evidence, MethodEvidence], Iterable[Finding]]
    needs: Need = Need.TRACKS


CHECKS: tuple[Once | list[OfMethod], ...] = (
    # What was asked cannot be computed as it stands.
    Once(equation.possible_delays),
    Once(schemes.inconsistent_schemes),
    Once(equation.discontinuous_stratonovich_noise),
    Once(domain.false_edges),
    Once(domain.singular_transforms),
    Once(functionals.events_on_an_edge),
    Once(functionals.events_near_an_edge, Need.TRACKS),
    Once(functionals.thin_bands, Need.TRACKS),
    Once(equation.moves_lost_to_rounding, Need.TRACKS),
    Once(steps.stuck_rules),
    # A method's paths are not those of the equation.
    [
        OfMethod(estimates.replaced_scheme, Need.LEVELS),
        OfMethod(domain.runaway_paths),
        OfMethod(underflow.underflows),
        OfMethod(steps.long_steps),
        OfMethod(barrier.crossings),
        OfMethod(barrier.value_from_crossings, Need.LEVELS),
        OfMethod(domain.exits),
        OfMethod(domain.lingering_at_an_edge, Need.LEVELS),
        OfMethod(poles.crossed_poles),
        OfMethod(events.jumps_out_of_the_domain),
        OfMethod(events.faulty_events),
        OfMethod(lost_paths.lost_paths),
        OfMethod(steps.step_bias, Need.MOMENTS),
    ],
    # The errors are measured against the wrong thing.
    Once(schemes.strong_errors_of_weak_schemes, Need.CURVES),
    Once(references.coarse_reference, Need.CURVES),
    Once(references.reference_of_lower_order),
    Once(references.wrong_reference, Need.CURVES),
    # The paths may be sound, but the numbers do not say what they seem to.
    [
        OfMethod(lost_paths.undefined_errors, Need.CURVES),
        OfMethod(lost_paths.undefined_moments, Need.MOMENTS),
        OfMethod(lost_paths.undefined_estimates, Need.LEVELS),
        OfMethod(tails.tails_of_errors, Need.CURVES),
        OfMethod(tails.tails_of_moments, Need.MOMENTS),
        OfMethod(tails.tails_of_estimates, Need.LEVELS),
        OfMethod(particles.few_particles, Need.LEVELS),
        OfMethod(estimates.missed_targets, Need.LEVELS),
        OfMethod(orders.exact_to_rounding, Need.CURVES),
        OfMethod(orders.order_capped_by_discontinuity, Need.CURVES),
        OfMethod(delays.order_capped_by_delay, Need.CURVES),
        OfMethod(orders.unexpected_order, Need.CURVES),
    ],
    # The same, of the errors before the end time.
    [
        OfMethod(lost_paths.undefined_earlier_errors, Need.CURVES),
        OfMethod(tails.tails_of_earlier_errors, Need.CURVES),
    ],
)


@doing("checking the result")
def diagnose(evidence: Evidence) -> tuple[Finding, ...]:
    """Run every check that the evidence allows. Some draw a few more paths."""
    for check in _applicable(evidence):
        evidence = replace(evidence, found=(*evidence.found, *check(evidence)))
    return reconciled(evidence)


def warnings_from(evidence: Evidence) -> tuple[ResultWarning, ...]:
    """What `diagnose` finds, as a result stores it."""
    return in_words(diagnose(evidence))


def in_words(findings: tuple[Finding, ...]) -> tuple[ResultWarning, ...]:
    """Each finding as a warning, with its message."""
    if not findings:
        return ()
    from .wording import as_warning  # twenty modules, which a sound study need not wait for

    return tuple(map(as_warning, findings))


def _applicable(evidence: Evidence) -> Iterator[_Ready]:
    for entry in CHECKS:
        if isinstance(entry, Once):
            if entry.needs is None or evidence.has(entry.needs):
                yield entry.check
            continue
        checks = [each.check for each in entry if evidence.has(each.needs)]
        for method in evidence.methods:
            yield from (partial(_on_method, check, method) for check in checks)


def _on_method(
    check: Callable[[Evidence, MethodEvidence], Iterable[Finding]],
    method: MethodEvidence,
    evidence: Evidence,
) -> Iterable[Finding]:
    return check(evidence, method)
