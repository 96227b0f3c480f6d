"""The message of each kind of finding: what was seen, what follows from it, and what to do.

They stand in the order of the modules in `checks/`. One that concerns a method begins with its
label.
"""

import functools
from collections.abc import Sequence

from ...analysis.multilevel import FINEST_LEVEL
from ...analysis.records import Expectation
from ...compile.rules.poles import POLE_CROSSED
from ...config.domains import Side, edge_text
from ...engine.jobs.counters import CROSSED, LOST, Counter
from ...model.step_limit import Limit, LimitKind
from ...notation import percent, step_text
from ...schemes.step import AT_EDGE
from ..checks import (
    barrier,
    domain,
    equation,
    estimates,
    functionals,
    lost_paths,
    orders,
    poles,
    references,
    schemes,
    steps,
    tails,
)
from ..checks.lost_paths import Cause
from ..checks.orders import OrderCause
from ..evidence import Command, TrackEvidence
from ..findings import REFERENCE, Finding, ShorterSteps
from ..trials.second_route import Quantity
from .advice import advice


@functools.singledispatch
def message(finding: Finding) -> str:
    raise NotImplementedError(f"{type(finding).__name__} has no message")


def _where(tracks: Sequence[TrackEvidence]) -> str:
    """Such as "at steps 2^-4 to 2^-6 and in the reference"."""
    sizes = [step_text(track.step) for track in tracks if not track.is_reference]
    places = []
    if len(sizes) == 1:
        places.append(f"at step {sizes[0]}")
    elif sizes:
        places.append(f"at steps {sizes[0]} to {sizes[-1]}")
    if any(track.is_reference for track in tracks):
        places.append("in the reference")
    return " and ".join(places)


def _counted(tracks: Sequence[TrackEvidence], counter: Counter, happened: str) -> str:
    """Such as "9 of 100 paths are not finite at step 2^-4, 2 at step 2^-5"."""
    first, *others = tracks
    parts = [f"{first.tally[counter]:,.0f} of {first.tally.paths:,} paths {happened}"]
    parts += [f"{track.tally[counter]:,.0f}" for track in others]
    return ", ".join(f"{part} {_where([track])}" for part, track in zip(parts, tracks, strict=True))


# The barrier


@message.register
def _(found: barrier.BarrierCrossed) -> str:
    tally = found.worst.tally
    crossed = f"the barrier {found.worst.barrier:.3g}"
    if found.at_edge:
        crossed = "the barrier's inner side, at the edge of the domain,"
    text = (
        f"{found.method}: {tally[CROSSED]:,.0f} of {tally.paths:,} paths "
        f"({percent(tally.share(CROSSED))}) crossed {crossed} {_where([found.worst])}"
    )
    if found.carried:
        text += f", and carry {percent(found.carried.share)} of the {found.carried.norm} error"
    if len(found.tracks) > 1:
        text += f". Too many cross {_where(found.tracks)}"
    text += ", so the truncation shapes the result."
    if found.command is Command.ESTIMATE:
        text += " That biases every level alike, so the stated error does not include it."
    if found.reach is not None:
        text += f" Paths reach a radius of about {found.reach:.3g}"
        overshoots = isinstance(found.remedy, ShorterSteps)
        text += ", from where such a step would overshoot." if overshoots else "."
    return f"{text} {advice(found.remedy)}"


@message.register
def _(found: barrier.ValueCarriedByCrossings) -> str:
    other = f", or use {found.other_scheme} with no `truncation`" if found.other_scheme else ""
    return (
        f"{found.method}: few paths cross the barrier {found.barrier:.3g}, but they carry "
        f"{found.carried:.2g} of a value, which is more than the error asked for. Ask for "
        f"--rmse {found.target} or more{other}."
    )


# The domain


@message.register
def _(found: domain.EdgeNotKept) -> str:
    return (
        f"Nothing holds the solution back at {found.component} = {edge_text(found.place)}, and "
        "paths get there. A scheme that is held inside solves another problem. Widen sde.domain, "
        "or mend the equation."
    )


@message.register
def _(found: domain.OpenEdgeReached) -> str:
    place, sign = edge_text(found.place), ">=" if found.side is Side.LOW else "<="
    return (
        f"The solution reaches {found.component} = {place}, which the domain leaves out. Write "
        f"`{found.component} {sign} {place}` in sde.domain."
    )


@message.register
def _(found: domain.SingularTransform) -> str:
    return (
        f"{found.method}: paths reach an edge at which the transform is singular, so the new "
        "equation does not hold there. Leave out `transform`."
    )


@message.register
def _(found: domain.LeftDomain) -> str:
    return (
        f"{found.method}: {_counted([found.track], AT_EDGE, 'left the domain')}, which this scheme "
        "does not keep. Use a truncated scheme, such as truncated_milstein."
    )


@message.register
def _(found: domain.HeldAtEdge) -> str:
    return (
        f"{found.method}: {percent(found.share)} of the paths are held at the edge of the domain, "
        "and shorter steps hardly make that rarer. See if `truncmil check` finds the edge reached."
    )


# The equation


@message.register
def _(found: equation.PossibleDelay) -> str:
    typed = found.typed
    cut = min(typed.index(bracket) for bracket in "({" if bracket in typed)
    return (
        f"{typed} is read as a product. Delays are not supported. If a product is meant, write "
        f"`{typed[:cut]} * {typed[cut:]}`."
    )


@message.register
def _(_found: equation.DiscontinuousStratonovichNoise) -> str:
    return (
        "The diffusion jumps, so its Stratonovich correction is a local time, which is left out. "
        "Smooth the jump, as with tanh(10 x) for sign(x)."
    )


@message.register
def _(found: equation.LostToRounding) -> str:
    return (
        f"At step {step_text(found.steps[0])}, {found.component} moves by too little for a double "
        f"of its size to follow. Write the equation for {found.component} - {found.start:.15g}, "
        "which starts at 0."
    )


# Estimates


@message.register
def _(found: estimates.SchemeReplaced) -> str:
    return (
        f"{found.method}: even with 2^{FINEST_LEVEL} steps, this scheme is further from the "
        "solution than the error asked for, as when taming caps a large drift. Its values are "
        f"therefore those of {found.scheme}. Use that scheme, or rescale the state to a size "
        "near 1."
    )


def _reached(estimate: Expectation, target: float) -> str:
    return f"{estimate.name} reached an error of {estimate.rmse:.2g}, not {target:.2g}"


@message.register
def _(found: estimates.OutOfWork) -> str:
    return (
        f"{found.method}: {_reached(found.estimate, found.target)}: it would take about "
        f"{found.wanted_work:.1e} steps in all. Ask for --rmse {found.looser_target} or more, or "
        f"allow --max-steps {found.enough_work}."
    )


@message.register
def _(found: estimates.OutOfLevels) -> str:
    return (
        f"{found.method}: {_reached(found.estimate, found.target)}: its bias is still "
        f"{found.estimate.bias:.2g} at the limit of 2^{FINEST_LEVEL} steps. Ask for --rmse "
        f"{found.looser_target} or more."
    )


# Functionals


@message.register
def _(found: functionals.EventOnEdge) -> str:
    return (
        f"{found.functional} asks whether a path is on the edge itself. Near a root or a pole, a "
        "scheme can miss that at every step size. Give it a threshold just inside the domain."
    )


@message.register
def _(found: functionals.EventNearEdge) -> str:
    return (
        f"{found.functional} looks so near to the edge that steps longer than {found.longest:.2g} "
        "may never get there. Take shorter steps, or a threshold further inside."
    )


@message.register
def _(found: functionals.ThinBand) -> str:
    return (
        f"{found.functional}: a step of {step_text(found.steps[0])} can jump the band in which its "
        "condition holds. Write the condition with one side, such as x >= 1."
    )


# Lost paths

_CAUSES = {
    Cause.EXACT_SOLUTION: "reference.exact is not defined there, or overflows. Check its formula.",
    Cause.UNDEFINED_RULE: (
        "adapt.step is not defined wherever the paths go. Define it for every state."
    ),
    Cause.LEFT_DOMAIN: (
        "They left the domain, which this scheme does not keep. Use truncated_milstein."
    ),
    Cause.UNDEFINED_STEP: (
        "The states were not large, so the step itself is likely undefined, as 0/0 is."
    ),
    Cause.OVERFLOW_WITHOUT_BARRIER: (
        "The likely cause is overflow. Use truncated_milstein, or take shorter steps."
    ),
    Cause.OVERFLOW_UNDER_GIVEN_BARRIER: (
        "The likely cause is overflow. The barrier is too high for this step: leave out "
        "`truncation`."
    ),
    Cause.OVERFLOW_UNDER_AUTOMATIC_BARRIER: (
        "The likely cause is overflow. Take shorter steps; `truncmil check` tells if the solution "
        "may blow up."
    ),
}

_GUARDS = {
    "square root": "sqrt(max(x, 0)) or sqrt(|x|)",
    "fractional power": "max(x, 0)^p or |x|^p",
    "logarithm": "log(max(x, 1e-300))",
    "division": "1/max(x, 1e-8)",
}


@message.register
def _(found: lost_paths.LostPaths) -> str:
    if found.command is Command.ESTIMATE:
        spoilt = "The estimate"
    elif found.command is Command.SIMULATE:
        spoilt = "Every mean from then on"
    elif any(track.is_reference for track in found.tracks):
        spoilt = "Every error"
    else:
        spoilt = "The error there"
    return (
        f"{found.method}: {_counted(found.tracks, LOST, 'are not finite')}. {spoilt} is nan, since "
        f"paths are never dropped. {_cause_of_loss(found)}"
    )


def _cause_of_loss(found: lost_paths.LostPaths) -> str:
    sde = found.sde
    if found.cause is Cause.UNDEFINED_AT_START:
        return f"A coefficient is not finite at {sde.point_text(sde.initial)}. Start elsewhere."
    if found.cause is Cause.UNSOLVED_STEP:
        inside = " inside the domain" if sde.equation.domain else ""
        return (
            f"Newton's method did not solve the implicit step{inside}. Take shorter steps, or an "
            "explicit scheme such as truncated_milstein."
        )
    if found.cause is Cause.UNDEFINED_COEFFICIENT:
        define = f"{advice(found.remedy)} Or define" if found.remedy else "Define"
        guards = [_GUARDS.get(name, f"{name}(max(min(x, 1), -1))") for name in sde.restrictions]
        return (
            f"The likely cause is a {' or '.join(sde.restrictions)} of a state that turned "
            f"negative, or otherwise left its domain. {define} the coefficients there too: write "
            f"{'; '.join(guards)}."
        )
    return _CAUSES[found.cause]


@message.register
def _(found: lost_paths.LostOnTheWay) -> str:
    return (
        f"{found.method}: {found.count:,.0f} of {found.paths:,} paths are not finite at "
        f"t = {found.time:.4g}, so the means there are nan. {advice(found.remedy)}"
    )


@message.register
def _(found: lost_paths.UndefinedValue) -> str:
    text = f"{found.name} is not finite on {found.count:,.0f} of {found.paths:,} paths"
    if found.time is not None:
        text += f" at t = {found.time:.4g}"
    if found.track:
        text += f" {_where([found.track])}"
    if found.states_are_finite:
        text += ", although their states are"
    return (
        f"{found.method}: {text}. Its mean is nan there, since paths are never dropped. "
        f"{advice(found.remedy)}"
    )


# Orders


@message.register
def _(found: orders.ExactToRounding) -> str:
    return (
        f"{found.method}: the {', '.join(found.norms)} error is at most {found.largest_error:.2g}, "
        "which is rounding: as far as doubles can show, the scheme is exact on these paths, so no "
        "order is fitted. To see one, take an equation that the scheme does not solve exactly."
    )


@message.register
def _(found: orders.OrderCapped) -> str:
    return (
        f"{found.method}: the {found.coefficient} jumps where the paths go, so expect a strong "
        f"order of at most {found.highest_order:g}, not the scheme's own {found.own_order:g}. To "
        "get that back, smooth the jump, as with tanh(10 x) for sign(x)."
    )


@message.register
def _(found: orders.UnexpectedOrder) -> str:
    if found.cause is OrderCause.SATURATION:
        return (
            f"{found.method}: the {found.norm} error reaches {found.largest_error:.2g}, and the "
            f"solution's range is {found.solution_range:.2g}. Errors that large have saturated, "
            "and show no order: the paths have parted, as chaos or a long time makes them. Take a "
            "shorter sde.end_time, or shorter steps."
        )
    cause = {
        OrderCause.EDGE: (
            "The paths reach the edge of the domain, where the order is lower. The reference "
            "converges as slowly, so the true errors are larger than these."
        ),
        OrderCause.ROUGH_COEFFICIENTS: (
            "The likely cause is that the paths meet a root, a kink or a jump of the coefficients, "
            "where the scheme's order does not hold. The errors are right, and the order belongs "
            "to this equation."
        ),
        OrderCause.LONG_STEPS: (
            f"The likely cause is that steps up to {step_text(max(found.steps))} are too long for "
            "the errors to follow a power yet. Take shorter steps."
        ),
    }[found.cause]
    return (
        f"{found.method}: the {found.norm} order is {found.order:.2f}, but the scheme's own is "
        f"{found.own_order:g}. {cause}"
    )


# Poles


@message.register
def _(found: poles.PoleCrossed) -> str:
    counts = _counted(found.tracks, POLE_CROSSED, "crossed a pole of the coefficients")
    effect = "The solution cannot pass one"
    if found.command is Command.ESTIMATE:
        effect += ", and the stated error may not include that"
    return f"{found.method}: {counts}. {effect}. {advice(found.remedy)}"


# References


@message.register
def _(found: references.ReferenceMissesExtremes) -> str:
    return (
        f"A grid misses {found.functional} by about the root of its step, so the reference's own "
        f"error bends that slope. Set `reference.step` to {step_text(found.finer)} or less."
    )


@message.register
def _(found: references.ReferenceStepTooClose) -> str:
    return (
        f"The finest step, {step_text(found.finest)}, is only "
        f"{found.finest / found.reference_step} times the reference's, so the reference's own "
        f"error bends the slope. Set `reference.step` to {step_text(found.finer)} or less."
    )


@message.register
def _(found: references.ReferenceOfLowerOrder) -> str:
    return (
        f"The reference, {found.reference.label} at {step_text(found.reference_step)}, has order "
        f"{found.order:g}, so it is hardly more accurate than {found.better.label} at "
        f"{step_text(found.finest)}. Set `reference.method` to {found.better.scheme.name}."
    )


@message.register
def _(found: references.WrongReference) -> str:
    cause = (
        "The reference is itself wrong. Set `reference.method` to "
        f"{{scheme: {found.second_scheme}, truncation: auto}}."
    )
    if found.is_exact:
        cause = "reference.exact does not solve this equation. Check it, and sde.calculus."
    return (
        f"On the same paths, the reference's {found.component} is {found.gap:.2g} from that of "
        f"{found.second_scheme} at step {step_text(found.steps[0])}, which is good to about "
        f"{found.second_error:.2g}. The least error measured is {found.least_error:.2g}. {cause}"
    )


# Schemes


@message.register
def _(found: schemes.InconsistentScheme) -> str:
    name = found.method
    if found.is_backstop:
        name = f"{found.method}: its backstop"
    elif found.method == REFERENCE:
        name = f"The reference, {found.label}"
    mend = "Lower `order`, or correct" if found.converges else "Correct"
    return f"{name}: {found.detail} {mend} the step of {found.scheme}."


# Steps


@message.register
def _(found: steps.LongSteps) -> str:
    if found.command is Command.ESTIMATE:
        effect = ", and the levels cannot start below that"
    elif found.command is Command.SIMULATE:
        effect = ""
    elif any(track.is_reference for track in found.tracks):
        effect = ", so no error can be trusted"
    else:
        effect = ", so the fit leaves that out"
    return (
        f"{found.method}: the equation is not resolved {_where(found.tracks)}{effect}. Steps "
        f"longer than {found.limit.step:.2g} {_harm(found.limit)}. {advice(found.remedy)}"
    )


def _harm(limit: Limit) -> str:
    """What steps past a limit do."""
    if limit.kind is LimitKind.STIFFNESS:
        rate = limit.eigenvalue.real
        return f"are unstable, as the drift's Jacobian has an eigenvalue {rate:.3g}"
    if limit.kind is LimitKind.OSCILLATION:
        return f"amplify an oscillation of period {limit.period:.3g}"
    changes = "in time" if limit.kind is LimitKind.FEATURE_IN_TIME else f"with {limit.along}"
    return f"miss how the {limit.coefficient} of {limit.component} changes {changes}"


@message.register
def _(found: steps.StepBias) -> str:
    size, quantity, name = found.shift
    shifted = {
        Quantity.MEAN: f"the mean of {name} at T",
        Quantity.DEVIATION: f"the deviation of {name} at T",
        Quantity.MEAN_SQUARE: "E|Y|² at T",
        Quantity.PATH_FUNCTIONAL: f"the mean of {name}",
    }[quantity]
    amount = percent(size) if size < 10 else f"a factor of {size:.2g}"
    text = (
        f"against far shorter steps, step {step_text(found.steps[0])} shifts {shifted} by {amount}."
    )
    if not isinstance(found.remedy, ShorterSteps):
        text += " No step that is cheap to try mends that."
    return f"{found.method}: {text} {advice(found.remedy)}"


@message.register
def _(found: steps.StuckRule) -> str:
    return (
        f"{found.method}: its steps stay near {found.typical_step:.2g} as Δ shrinks, so their bias "
        "never shows. Write `step` and `least` as multiples of Δ."
    )


# Tails


def _uneven(found: tails.Concentration) -> str:
    return (
        f"one alone gives {percent(found.largest_share)} of it, and the {found.paths:,} count as "
        f"only {found.effective_paths:.0f} equal ones"
    )


def _up_to(time: float | None) -> str:
    return "T" if time is None else f"t = {time:.4g} and before"


@message.register
def _(found: tails.HeavyError) -> str:
    return (
        f"{found.method}: a few paths carry the {found.norm} error {_where([found.track])}: "
        f"{_uneven(found.concentration)}. Its interval is not reliable. Take more paths, shorter "
        "steps, or a norm with a lower p."
    )


@message.register
def _(found: tails.HeavyEarlierErrors) -> str:
    return (
        f"{found.method}: a few paths carry the {found.norm} error at step "
        f"{step_text(found.steps[0])} at {found.time_count:,} of the times, from "
        f"t = {found.first_time:.4g}. Those intervals are not reliable. {advice(found.remedy)}"
    )


@message.register
def _(found: tails.UnseenError) -> str:
    return (
        f"{found.method}: none of the {found.paths:,} paths shows a {found.norm} error "
        f"{_where(found.tracks)}, although their states differ. They are too few to tell its size. "
        f"{advice(found.remedy)}"
    )


@message.register
def _(found: tails.HeavyMoment) -> str:
    return (
        f"{found.method}: a few paths carry the mean of {found.name} at {_up_to(found.time)}: "
        f"{_uneven(found.concentration)}. Its interval is not reliable. {advice(found.remedy)}"
    )


@message.register
def _(found: tails.SkewedMoment) -> str:
    return (
        f"{found.method}: a few paths carry the spread of {found.name} at {_up_to(found.time)}: "
        f"its skewness is {found.skewness:.3g}, which is too much for {found.paths:,} paths. Its "
        f"interval is not reliable. {advice(found.remedy)}"
    )


@message.register
def _(found: tails.UnseenSpread) -> str:
    return (
        f"{found.method}: all {found.paths:,} paths give the same {found.name} at T, although it "
        f"is random. They are too few to tell its spread. {advice(found.remedy)}"
    )


@message.register
def _(found: tails.ConstantEstimate) -> str:
    return (
        f"{found.method}: {found.name} was {found.value:.6g} on all {found.paths:,} paths, so its "
        "error is unknown. An event this rare needs another method, such as importance sampling."
    )


@message.register
def _(found: tails.HeavyLevel) -> str:
    level = found.level
    sign = f"none of its {level.paths:,} met what those of another level did"
    if level.kurtosis:
        sign = f"the kurtosis is {level.kurtosis:,.0f} among {level.paths:,}"
    more_paths = "Ask for a smaller --rmse, which takes more paths."
    if found.out_of_work:
        more_paths = "Allow more --max-steps."
    return (
        f"{found.method}: {found.name} is carried by a few paths at step {step_text(level.step)}: "
        f"{sign}, so the stated error is not reliable. {more_paths}"
    )
