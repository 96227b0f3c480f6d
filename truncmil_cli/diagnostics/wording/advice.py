"""The remedies that several findings share, each as a sentence or two."""

from ...notation import step_text
from ..findings import (
    Action,
    Advice,
    DeclareDomain,
    RaiseBarrier,
    Remedy,
    ShorterSteps,
    UseScheme,
)

_SLOWLY = "Shorter steps make that rarer only slowly."

_ACTIONS = {
    Action.MORE_PATHS: "Take more paths.",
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
        case DeclareDomain(domain):
            return f"Add `domain: {domain}` under sde, and use a truncated scheme."
        case UseScheme(scheme):
            return f"Use {scheme}."
    raise NotImplementedError(f"{remedy} has no words of its own")


def _raise_barrier(remedy: RaiseBarrier) -> str:
    text = {
        "alpha": f"set `alpha: {remedy.value}`",
        "scale": f"set `scale: {remedy.value}` (or leave out `truncation`)",
        "h": f"multiply h by {remedy.value} (or leave out `truncation`)",
    }[remedy.setting]
    if remedy.longest:
        text += f", and take steps of at most {step_text(remedy.longest)}"
    return f"To clear them, {text}."
