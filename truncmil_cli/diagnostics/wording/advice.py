"""The remedies that several findings share, each as a sentence or two."""

from fractions import Fraction

from ...notation import step_text
from ..findings import (
    Action,
    Advice,
    BoundRule,
    DeclareDomain,
    FinerReference,
    LooserTarget,
    RaiseBarrier,
    Remedy,
    ShorterSteps,
    UseLogarithm,
    UseScheme,
)

_SLOWLY = "Shorter steps make that rarer only slowly."

_ACTIONS = {
    Action.MORE_PATHS: "Take more paths.",
    Action.MORE_WORK: "Allow more --max-steps, so that finer levels can be added.",
    Action.RULE_IN_DELTA: "Write `step` and `least` as multiples of Δ.",
    Action.SHORTER_STEPS: "Take shorter steps.",
    Action.SHORTER_TIME: "Take a shorter sde.end_time.",
    Action.SHORTER_LEAST_STEP: (
        "That is the barrier of the least step. Take shorter steps, and in `run` a shorter "
        "reference.step; `truncmil check` tells if the solution may blow up."
    ),
    Action.STEPS_BELOW_ONE: "Take steps below 1, or a truncated scheme.",
    Action.VARIABLE_STEPS: f"{_SLOWLY} Try `adapt: auto`.",
    Action.IMPLICIT_SCHEME: (
        f"{_SLOWLY} Try an implicit scheme such as backward_euler, which stays inside."
    ),
    Action.AUTOMATIC_BARRIER: "Leave out `truncation` for an automatic barrier.",
    Action.WIDER_PROJECTION: "Give `project` a radius above that.",
    Action.MONITOR_CONTINUOUSLY: (
        "The grid misses what happens between its points. Set `monitoring: continuous`, or "
        "`monitoring: grid` if those points are what you mean."
    ),
    Action.CLOSE_EDGE: (
        "The solution itself reaches that edge: include it in sde.domain with >= or <=."
    ),
    Action.LOGARITHM_OF_DISTANCE: (
        f"{_SLOWLY} Write the equation for the logarithm of the distance to the pole."
    ),
    Action.DEFINE_FUNCTIONAL: (
        "Define it for every state: put max(x, 0) or |x| under a root or logarithm, and guard a "
        "quotient with if(...)."
    ),
    Action.CHECK_FOR_BLOW_UP: (
        "Paths outgrow any barrier: the solution may blow up. See `truncmil check`."
    ),
}


def advice(remedy: Remedy | None) -> str:
    match remedy:
        case Advice(action):
            return _ACTIONS[action]
        case ShorterSteps(longest, or_implicit=True):
            return (
                f"Take steps of at most {step_text(longest)}, or an implicit scheme such as "
                "split_step_milstein."
            )
        case ShorterSteps(longest):
            return f"Take steps of at most {step_text(longest)}."
        case RaiseBarrier():
            return _raise_barrier(remedy)
        case DeclareDomain(domain, None):
            return f"Add `domain: {domain}` under sde."
        case DeclareDomain(domain, scheme):
            return f"Add `domain: {domain}` under sde, and use {scheme}, which keeps it."
        case UseScheme(scheme, None):
            return f"Use {scheme}."
        case UseScheme(scheme, Fraction() as longest):
            return f"Use {scheme}, and take steps of at most {step_text(longest)}."
        case FinerReference(step):
            return f"Set `reference.step` to {step_text(step)} or less."
        case LooserTarget(target, None):
            return f"Ask for --rmse {target} or more."
        case LooserTarget(target, work):
            return f"Ask for --rmse {target} or more, or allow --max-steps {work}."
        case BoundRule(rule):
            return f"Write `step: {rule}`."
        case UseLogarithm():
            return _use_logarithm(remedy)
    raise NotImplementedError(f"{remedy} has no words of its own")


def _use_logarithm(remedy: UseLogarithm) -> str:
    text = f"Transform the equation and the functionals to y = log|{remedy.component}|"
    if not remedy.change:
        return f"{text} by Itô's formula, and type them in y."
    drift, diffusion = remedy.change["sde.drift"], remedy.change["sde.diffusion"]
    text += f": y has `drift: {drift}` and `diffusion: {diffusion}`."
    return f"{text} Use {remedy.scheme}, as a barrier would hold y back." if remedy.scheme else text


def _raise_barrier(remedy: RaiseBarrier) -> str:
    text = {
        "alpha": f"set `alpha: {remedy.value}`",
        "scale": f"set `scale: {remedy.value}` (or leave out `truncation`)",
        "h": f"multiply h by {remedy.value} (or leave out `truncation`)",
    }[remedy.setting]
    if remedy.longest:
        text += f", and take steps of at most {step_text(remedy.longest)}"
    return f"To clear them, {text}."
