"""The warnings of a multilevel estimate."""

from collections.abc import Iterator, Sequence

from ...notation import percent, round_up, step_text
from ..multilevel import FINEST_LEVEL, Ladder
from ..records import Caveat, Expectation
from .domains import exits
from .planner import Fate, fate_table
from .remedies import (
    CROSSING_LIMIT,
    UNDEFINED_FUNCTIONAL,
    Remedies,
    has_automatic_barrier,
)

_LINGERING = 0.85  # of the share two levels before


def replacement_caveat(label: str, scheme: str) -> Caveat:
    return Caveat(
        "scheme_replaced",
        f"{label}: even with 2^{FINEST_LEVEL} steps, this scheme is further from the solution than "
        f"the error asked for, as when taming caps a large drift. Its values are therefore those "
        f"of {scheme}. Use that scheme, or rescale the state to a size near 1.",
    )


def estimate_caveats(
    ladder: Ladder, estimates: Sequence[Expectation], rmse: float, remedies: Remedies
) -> Iterator[Caveat]:
    method, finest = ladder.method, ladder.samples[-1]
    label, step, paths = method.label, ladder.step(finest.number), finest.sums.count
    longest = ladder.step(ladder.samples[0].number)
    if (limit := remedies.planner.limit(method)) and longest > limit.step:
        yield Caveat(
            "long_step",
            f"{label}: steps longer than {limit.step:.2g} {limit.cause}, and the levels cannot "
            f"start below {step_text(longest)}. Take a shorter sde.end_time.",
        )
    if ladder.crossed > CROSSING_LIMIT:
        # Once the bias is gone, the estimate may stop at any level from the base upward.
        yield Caveat(
            "barrier_active",
            f"{label}: on the finest level, step {step_text(step)}, "
            f"{fate_table(finest.sums)[Fate.CROSSED, 0]:,.0f} of {paths:,} paths "
            f"({percent(ladder.crossed)}) crossed the barrier {finest.job.tracks[0].barrier:.3g}. "
            "That biases every level alike, so the stated error does not include it. "
            + remedies.for_barrier(
                method, [longest], step, 0 * fate_table(finest.sums)[:, 0], chosen_steps=False
            ),
        )
    elif ladder.truncated(rmse):
        carried = float(ladder.levels.crossed_parts.max())
        other = remedies.planner.default_method(areas=remedies.planner.needs_areas(method))
        change = f", or use {other.scheme.name} with no `truncation`" * (
            not has_automatic_barrier(method)
        )
        yield Caveat(
            "barrier_active",
            f"{label}: few paths cross the barrier {finest.job.tracks[0].barrier:.3g}, but they "
            f"carry {carried:.2g} of a value, which is more than the error asked for. Ask for "
            f"--rmse {round_up(3 * carried)} or more{change}.",
        )
    shares = [
        fate_table(each.sums)[Fate.EDGED, 0] / each.sums.count for each in ladder.samples[-3:]
    ]
    for text in exits(
        remedies.planner, method, shares[-1] * paths, paths, f"even at step {step_text(step)}"
    ):
        yield Caveat("left_domain", f"{label}: {text}")
    stuck = (
        shares[-1] > max(CROSSING_LIMIT, _LINGERING * shares[0]) + 3 * (shares[-1] / paths) ** 0.5
    )
    if stuck and remedies.planner.plan(method).confines:
        yield Caveat(
            "barrier_active",
            f"{label}: {percent(shares[-1])} of the paths are held at the edge of the domain, and "
            "shorter steps hardly make that rarer. See if `truncmil check` finds the edge reached.",
        )
    if jumped := fate_table(finest.sums)[Fate.POLE, 0]:
        yield Caveat(
            "pole_crossed",
            f"{label}: even at step {step_text(step)}, {jumped:,.0f} of {paths:,} paths jumped a "
            "pole of the coefficients, and the stated error may not include that. "
            f"{remedies.for_poles}",
        )
    lost = next((s for s in ladder.samples[::-1] if fate_table(s.sums)[Fate.LOST].any()), None)
    if lost:
        yield Caveat(
            "nonfinite_paths",
            f"{label}: {fate_table(lost.sums)[Fate.LOST].max():,.0f} of {lost.sums.count:,} paths are "
            f"not finite even at step {step_text(lost.step)}, so there is no estimate. "
            + remedies.for_lost_paths(method, fate_table(lost.sums).sum(1)),
        )
    for index, estimate in enumerate(estimates if not lost else ()):
        undefined = _undefined(ladder, index)
        messages = {
            "nonfinite_paths": undefined,
            "heavy_tails": None if undefined else _heavy_tails(ladder, index, estimate),
            "not_converged": _shortfall(ladder, estimate, rmse),
        }
        for code, message in messages.items():
            if message:
                yield Caveat(code, f"{label}: {estimate.name} {message}")


def _undefined(ladder: Ladder, index: int) -> str | None:
    count = sum(sample.sums.nonfinite[index, 0] for sample in ladder.samples)
    if not count:
        return None
    return f"is not finite on {count:,.0f} paths, although their states are. {UNDEFINED_FUNCTIONAL}"


def _heavy_tails(ladder: Ladder, index: int, estimate: Expectation) -> str | None:
    doubts = ladder.levels.doubts[:, index]
    if ladder.levels.blind[index]:
        paths = sum(level.paths for level in estimate.levels)
        return (
            f"was {estimate.value:.6g} on all {paths:,} paths, so its error is unknown. An event "
            "this rare needs another method, such as importance sampling."
        )
    if doubts.any():
        worst = estimate.levels[int(doubts.argmax())]
        sign = (
            f"the kurtosis is {worst.kurtosis:,.0f} among {worst.paths:,}"
            if worst.kurtosis
            else f"none of its {worst.paths:,} met what those of another level did"
        )
        return (
            f"is carried by a few paths at step {step_text(worst.step)}: {sign}, so the stated "
            "error is not reliable. "
            + (
                "Allow more --max-steps."
                if ladder.wanted_work
                else "Ask for a smaller --rmse, which takes more paths."
            )
        )
    return None


def _shortfall(ladder: Ladder, estimate: Expectation, rmse: float) -> str | None:
    if ladder.walled_in or not estimate.rmse > rmse:
        return None
    reached = f"reached an error of {estimate.rmse:.2g}, not {rmse:.2g}"
    if ladder.wanted_work:
        return (
            f"{reached}: it would take about {ladder.wanted_work:.1e} steps in all. Ask for --rmse "
            f"{round_up(1.2 * estimate.rmse)} or more, or allow --max-steps "
            f"{round_up(2 * ladder.wanted_work)}."
        )
    return (
        f"{reached}: its bias is still {estimate.bias:.2g} at the limit of 2^{FINEST_LEVEL} steps. "
        f"Ask for --rmse {round_up(3 * estimate.rmse)} or more."
    )
