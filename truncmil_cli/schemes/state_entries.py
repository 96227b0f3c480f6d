"""Where each name of `sde.state` lies in a vector like the state, with families looped or not."""

import itertools
from typing import NamedTuple

from .step import Step
from .values import Axis


class StateEntry(NamedTuple):
    """A plain name, or a whole family."""

    name: str
    places: slice
    """Among the entries of a vector like the state."""
    axis: Axis


def state_entries(step: Step) -> list[StateEntry]:
    """For the state (r, u[1..3]) written out, r has place 0, and u the places 1 to 3."""
    equation = step.sde.equation
    names = (component.partition("[")[0] for component in equation.state)
    found, first = [], 0
    for name, members in itertools.groupby(names):
        count = 1 if equation.families else len(list(members))
        places = slice(first, first + count)
        found.append(StateEntry(name, places, step.state_axis[places]))
        first += count
    return found
