"""The draws of random parameters, which are carried and never change."""

from ..codegen.draft import Draft
from ..codegen.operations import Load


def carry_path_draws(draft: Draft) -> None:
    """Give each draw a row, from which every step reads it. Call this on a finished draft.

    They are then a track's last rows, which is where a functional looks for them.
    """
    if draws := draft.sde.equation.path_draws:
        draft.operations.insert(0, Load(draws, draft.carry(draws)))
