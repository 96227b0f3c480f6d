"""Keeps Python's types out of `--help`.

Typer 0.29 prints `<bool>` beside a flag and `<list[Path]>` beside an argument, and has no setting
against that. It asks each parameter's `display_type_rich`, so these classes answer None for it.
An earlier Typer never asks.
"""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _without_types(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))
