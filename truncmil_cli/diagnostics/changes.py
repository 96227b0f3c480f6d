"""Remedies as changes to the config: the keys and values that `--set` would take."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import yaml

from ..compile.methods import default_method
from ..config.study import Method, Study
from ..notation import step_text
from .evidence import Command, Evidence
from .findings import REFERENCE, FinerReference, LooserTarget, UseScheme

STEP_KEYS = ("--step", "steps", "reference.step")
"""Those that `shorter_steps` may set."""

_STEPS_FOR_AN_ORDER = 2


def shorter_steps(evidence: Evidence, longest: Fraction) -> dict[str, str]:
    """The change after which no step is longer than this.

    A study drops its longer steps, if it can still fit an order. If not, all of its steps are
    halved together, the reference's too.
    """
    if evidence.command is Command.SIMULATE:
        return {"--step": step_text(longest)}
    if evidence.command is not Command.RUN:
        return {}
    study = evidence.study
    factor = shrinking_factor(study, longest)
    if factor == 1:
        return {"steps": _step_list([step for step in study.steps if step <= longest])}
    return {
        "steps": _step_list([step / factor for step in study.steps]),
        "reference.step": step_text(study.reference_step / factor),
    }


def shrinking_factor(study: Study, longest: Fraction) -> int:
    """The power of 2 by which `shorter_steps` divides a study's steps. 1 if it only drops some."""
    if sum(step <= longest for step in study.steps) >= _STEPS_FOR_AN_ORDER:
        return 1
    return int(2 ** max(0, math.ceil(math.log2(max(study.steps) / longest))))


def finer_reference(step: Fraction) -> FinerReference:
    return FinerReference(step, change={"reference.step": step_text(step)})


def looser_target(target: str, or_work: str | None = None) -> LooserTarget:
    return LooserTarget(target, or_work, change={"--rmse": target})


def _step_list(steps: list[Fraction]) -> str:
    return f"[{', '.join(map(step_text, steps))}]"


def method_keys(study: Study, label: str, keys: Mapping[str, Any]) -> dict[str, str]:
    """The change that gives a method these keys, and keeps its others."""
    return _replace_entry(study, label, _entry(study, label) | dict(keys))


def use_scheme(study: Study, label: str, scheme: str) -> UseScheme:
    """The method keeps its transform and its variable steps, but not the old scheme's options.

    There is nothing to change if the study already compares the method with that scheme.
    """
    if label != REFERENCE and any(method.label == scheme != label for method in study.methods):
        return UseScheme(scheme)
    old = _entry(study, label)
    entry = {"scheme": scheme}
    entry |= {key: old[key] for key in ("label", "transform", "adapt", "expect") if key in old}
    if study.truncation:
        entry["truncation"] = "auto"
    return UseScheme(scheme, change=_replace_entry(study, label, entry))


def use_default_scheme(evidence: Evidence, label: str) -> UseScheme:
    return use_scheme(evidence.study, label, default_method(evidence.problem).scheme.name)


def rule_keys(study: Study, label: str, keys: Mapping[str, str]) -> dict[str, str]:
    """The change to a method's typed `adapt`."""
    return method_keys(study, label, {"adapt": _entry(study, label)["adapt"] | dict(keys)})


def truncation_keys(
    study: Study, label: str, method: Method, keys: Mapping[str, str]
) -> dict[str, str]:
    """The change to a method's `truncation`, made where the config gives it."""
    if method.truncation is study.truncation:
        return {f"truncation.{key}": value for key, value in keys.items()}
    truncation = _entry(study, label).get("truncation", study.config["truncation"])
    return method_keys(study, label, {"truncation": truncation | dict(keys)})


def _entry(study: Study, label: str) -> dict[str, Any]:
    """A method as the config would list it, without the keys that only repeat a default."""
    config = study.written
    if label == REFERENCE:
        entry = config["reference"]["method"]
    else:
        entry = next(each for each in config["methods"] if each["label"] == label)
    return {
        key: value
        for key, value in entry.items()
        if (key, value) != ("label", entry["scheme"])
        and (value != "auto" or key in ("truncation", "adapt"))
    }


def _replace_entry(study: Study, label: str, entry: Mapping[str, Any]) -> dict[str, str]:
    """An entry is replaced whole, since a lone method may be written without a list, or be left
    out, and then `methods.0.alpha` would name nothing."""
    if label == REFERENCE:
        key = "reference.method"
    elif len(study.methods) == 1:
        key = "methods"
    else:
        key = f"methods.{[method.label for method in study.methods].index(label)}"
    if entry.keys() == {"scheme"}:
        return {key: entry["scheme"]}
    return {key: flow_text(entry)}


def flow_text(entries: Mapping[str, Any]) -> str:
    """A mapping as one line of YAML."""
    text = yaml.safe_dump(
        dict(entries), default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf
    )
    return text.strip()
