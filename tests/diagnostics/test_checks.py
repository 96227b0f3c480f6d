"""Each check on evidence made by hand. The thresholds are in docs/maintainers/checks.md."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from tests.diagnostics.handmade import PATHS, STEP, curve_of, evidence, sums_of, track
from tests.studies import sde
from truncmil_cli.compile.rules.poles import POLE_CROSSED
from truncmil_cli.diagnostics.checks import (
    barrier,
    barrier_remedies,
    domain,
    equation,
    lost_paths,
    poles,
    references,
    steps,
    tails,
)
from truncmil_cli.diagnostics.checks.lost_paths import Cause
from truncmil_cli.diagnostics.evidence import Command
from truncmil_cli.diagnostics.findings import Action, Advice, Remedy
from truncmil_cli.diagnostics.trials.step_bias import MeasuredBias, Quantity, Shift
from truncmil_cli.engine.jobs.counters import CROSSED, LOST, OVERFLOWED, UNSOLVED
from truncmil_cli.model.step_limit import Limit, LimitKind
from truncmil_cli.schemes.step import AT_EDGE

pytestmark = pytest.mark.usefixtures("no_step_search")

STIFF = Limit(0.02, LimitKind.STIFFNESS, eigenvalue=-100)
EULER = {"methods": "euler"}
POSITIVE = {"sde": sde("1 - x", "sqrt(x)", domain="x >= 0")}


@pytest.fixture
def no_trials(monkeypatch):
    cleared = barrier_remedies.Clearance(Remedy())
    monkeypatch.setattr(barrier, "clear_barrier", lambda *_: cleared)
    monkeypatch.setattr(barrier, "clear_edge", lambda *_: cleared)


@pytest.mark.usefixtures("no_trials")
@pytest.mark.parametrize("command", [Command.RUN, Command.SIMULATE, Command.ESTIMATE])
def test_every_command_allows_one_path_in_a_hundred_to_cross(command):
    assert not list(barrier.crossings(*evidence(track({CROSSED: 10}), command=command)))
    (found,) = barrier.crossings(*evidence(track({CROSSED: 11}), command=command))
    assert (found.code, found.method) == ("barrier_active", "truncated_milstein")
    assert found.steps == (STEP,)


@pytest.mark.usefixtures("no_trials")
def test_crossings_name_every_step_and_count_the_worst():
    tracks = [track({CROSSED: n}, STEP / 2**k) for k, n in enumerate([50, 90, 3])]
    (found,) = barrier.crossings(*evidence(*tracks, command=Command.RUN))
    assert found.steps == (STEP, STEP / 2)
    assert found.worst == tracks[1]


@pytest.mark.usefixtures("no_trials")
def test_crossings_at_a_step_that_the_fit_leaves_out_go_unsaid():
    unstable = track({CROSSED: 500}, too_long=True)
    assert not list(barrier.crossings(*evidence(unstable, command=Command.RUN)))
    assert list(barrier.crossings(*evidence(unstable, command=Command.SIMULATE)))


@pytest.mark.usefixtures("no_trials")
def test_paths_at_an_edge_are_held_by_a_truncated_scheme_and_leave_with_another():
    at_edge = track({CROSSED: 100, AT_EDGE: 100})
    truncated, plain = (evidence(at_edge, config=POSITIVE | more) for more in ({}, EULER))
    (held,) = barrier.crossings(*truncated)
    assert held.at_edge
    assert not list(domain.exits(*truncated))
    (left,) = domain.exits(*plain)
    assert left.remedy.change == {"methods": "truncated_milstein"}
    assert not list(barrier.crossings(*plain))


def test_lost_paths_speak_for_an_exit_or_a_pole_on_the_same_track():
    given = evidence(track({LOST: 5, AT_EDGE: 5, POLE_CROSSED: 5}), config=POSITIVE | EULER)
    assert not [*domain.exits(*given), *poles.crossed_poles(*given)]
    (found,) = lost_paths.lost_paths(*given)
    assert found.cause is Cause.LEFT_DOMAIN


@pytest.mark.parametrize(
    ("config", "counts", "cause"),
    [
        (EULER, {OVERFLOWED: 10}, Cause.OVERFLOW_WITHOUT_BARRIER),
        ({}, {OVERFLOWED: 10}, Cause.OVERFLOW_UNDER_AUTOMATIC_BARRIER),
        ({"truncation": {"epsilon": 1}}, {OVERFLOWED: 10}, Cause.OVERFLOW_UNDER_GIVEN_BARRIER),
        ({"methods": "backward_euler"}, {UNSOLVED: 5}, Cause.UNSOLVED_STEP),
        ({"sde": sde("-x", "sqrt(x)")}, {OVERFLOWED: 4}, Cause.UNDEFINED_COEFFICIENT),
        ({"sde": sde("-x", "sqrt(x)")}, {OVERFLOWED: 5}, Cause.OVERFLOW_UNDER_AUTOMATIC_BARRIER),
    ],
)
def test_the_cause_of_most_losses_is_named(config, counts, cause):
    (found,) = lost_paths.lost_paths(*evidence(track({LOST: 10} | counts), config=config))
    assert found.cause is cause


def test_a_coarse_level_that_loses_paths_spoils_an_estimate():
    coarser = (track(step=2 * STEP), track({LOST: 1}, 4 * STEP), track({LOST: 9}, 8 * STEP))
    (found,) = lost_paths.lost_paths(*evidence(track(), command=Command.ESTIMATE, coarser=coarser))
    assert found.steps == (4 * STEP,)


def test_a_pole_gets_the_domain_that_ends_there():
    given = evidence(track({POLE_CROSSED: 1}), config={"sde": sde("1/x", 1)})
    (found,) = poles.crossed_poles(*given)
    assert found.remedy.change == {"sde.domain": "x > 0"}


def test_a_long_step_is_halved_to_a_quarter_of_the_limit():
    """2^-8 is the first halving of 2^-4 below 0.02/4."""
    tracks = track(too_long=True), track(step=STEP / 4)
    (found,) = steps.long_steps(*evidence(*tracks, command=Command.RUN, limit=STIFF))
    assert found.steps == (STEP,)
    assert (found.remedy.longest, found.remedy.or_implicit) == (Fraction(1, 256), True)


def test_an_estimate_is_judged_by_its_base_level_and_cannot_be_given_a_step():
    base = track(step=4 * STEP, too_long=True)
    given = evidence(track(), command=Command.ESTIMATE, limit=STIFF, coarser=(base,))
    (found,) = steps.long_steps(*given)
    assert (found.steps, found.remedy) == ((4 * STEP,), Advice(Action.SHORTER_TIME))


def test_a_step_bias_speaks_past_a_tenth_and_only_where_nothing_else_has(monkeypatch):
    def shifted_by(size):
        return replace(method, bias=MeasuredBias(None, None, Shift(size, Quantity.MEAN, "x"), size))

    monkeypatch.setattr(steps, "search_accurate_step", lambda *_: STEP / 8)
    given, method = evidence(track())
    assert not list(steps.step_bias(given, shifted_by(0.1)))
    (found,) = steps.step_bias(given, shifted_by(0.11))
    assert found.remedy.change == {"--step": "2^-7"}
    explained = replace(given, found=(domain.SingularTransform(method=method.label),))
    assert not list(steps.step_bias(explained, shifted_by(0.11)))


@pytest.mark.parametrize(("rule", "stuck"), [(lambda _: 0.01, True), (lambda step: step, False)])
def test_a_rule_whose_steps_do_not_fall(rule, stuck):
    config = {"methods": {"scheme": "euler", "adapt": {"step": "Δ"}}}
    given, method = evidence(track(), config=config)
    method.calibrated.step_shares = lambda step: np.array([rule(step) / float(step)])
    assert [found.typical_step for found in steps.stuck_rules(given)] == ([0.01] if stuck else [])


def test_effective_paths_are_the_squared_sum_over_the_sum_of_squares():
    values = np.random.default_rng(0).standard_cauchy(PATHS)
    expected = abs(values).sum() ** 2 / (values**2).sum()
    assert tails.effective_paths(sums_of(values)) == pytest.approx(np.array([[expected]]))


def test_an_error_needs_fifty_effective_paths():
    """With k equal errors and no others, there are k."""

    def found(carrying):
        curve = curve_of(1.0 * (np.arange(PATHS) < carrying))
        return list(tails.tails_of_errors(*evidence(track(), curves=(curve,))))

    assert not found(51)
    (heavy,) = found(49)
    assert heavy.concentration.effective_paths == pytest.approx(49)
    assert heavy.concentration.largest_share == pytest.approx(1 / 49)


@pytest.mark.parametrize(
    ("grid", "functionals", "changes"),
    [
        ("2^-7", {}, []),
        ("2^-6", {}, ["2^-7"]),
        ("2^-9", {"top": "sup(x)"}, ["2^-10"]),
        ("2^-9", {"area": "integral(x)"}, []),
    ],
)
def test_a_reference_is_8_times_finer_or_64_for_extremes(grid, functionals, changes):
    config = {"steps": "2^-4", "reference": {"step": grid}, "functionals": functionals}
    given, _ = evidence(track(), config=config, curves=(curve_of(np.ones(PATHS)),))
    found = references.coarse_reference(given)
    assert [each.remedy.change["reference.step"] for each in found] == changes


def test_a_fault_puts_the_reference_in_doubt_only_if_its_own_track_shares_it():
    def in_doubt(counts):
        given, method = evidence(track({LOST: 1}), track(counts, is_reference=True))
        found = tuple(lost_paths.lost_paths(given, method))
        return references.reference_is_in_doubt(replace(given, found=found))

    assert in_doubt({LOST: 1})
    assert not in_doubt({})


def test_a_family_is_proposed_one_bound_for_all_its_members():
    """By Feller's condition, 2κθ = 2 ≥ σ² = 1, the edge is never reached, and so is open."""
    family = sde("1 - x[i]", {"diagonal": "sqrt(x[i])"}, state="x[1..40]")
    assert domain.missing_domain(*evidence(config={"sde": family})).change == {
        "sde.domain": "[x[i] > 0]"
    }


def test_a_delay_is_named_once():
    given, _ = evidence(config={"sde": sde("-x(t-1)", "x(t-1)")})
    assert [found.typed for found in equation.possible_delays(given)] == ["x(t-1)"]


def test_paths_linger_at_an_edge_if_two_more_levels_hardly_make_it_rarer():
    """Of 1,000 paths, 500 are above 0.85 × 500 by over three standard errors, 67; 450 are not."""

    def found(now):
        given, method = evidence(track({AT_EDGE: now}))
        before = SimpleNamespace(sums=SimpleNamespace(tally=lambda _: track({AT_EDGE: 500}).tally))
        levels = SimpleNamespace(ladder=SimpleNamespace(samples=[before, None, None]))
        return list(domain.lingering_at_an_edge(given, replace(method, levels=levels)))

    assert [each.share for each in found(500)] == [0.5]
    assert not found(450)
