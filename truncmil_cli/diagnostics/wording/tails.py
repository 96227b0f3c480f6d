"""The messages for the findings of `checks/tails.py`."""

from ...notation import percent, step_text
from ..checks import (
    tails,
)
from .advice import advice
from .messages import message, where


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
        f"{found.method}: a few paths carry the {found.norm} error {where([found.track])}: "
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
        f"{where(found.tracks)}, although their states differ. They are too few to tell its size. "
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
