"""Reads `sde.edges`: what happens to a path at the sides of the domain.

    edges: reflecting                       every finite side of every component
    edges: [absorbing, reflecting]          the low and the high side
    edges: {x: absorbing, v: reflecting}    by name, where a family's name means all its members

`none` leaves a side as a plain domain has it. A side that acts on paths belongs to the domain,
whether it was written with < or with <=.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import quote, suggest
from ..maths.families import offsets
from ..maths.symbols import state_symbols
from .domains import EdgeAction, Interval, Side
from .fields import Field
from .study import Equation
from .tree import Entries, Items

_Actions = tuple[EdgeAction | None, EdgeAction | None]
_NONE = "none"


def with_edges(
    domain: Sequence[Interval], state: Sequence[str], field: Field
) -> tuple[Interval, ...]:
    """The domain, with each side's action."""
    if not any(interval.sides for interval in domain):
        cause = "there are no edges, since there is no sde.domain"
        raise field.place.error(cause, f"Add one, such as `domain: {state[0]} >= 0`.")
    intervals = list(domain)
    if not isinstance(field.node, Entries):
        _apply(intervals, range(len(state)), field)
        return tuple(intervals)
    for name, entry in field.entries().items():
        members = [k for k, each in enumerate(state) if name in (each, each.partition("[")[0])]
        if not members:
            names = dict.fromkeys(each.partition("[")[0] for each in state)
            raise entry.place.error(f"{quote(name)} is not in sde.state", suggest(name, names))
        _apply(intervals, members, entry)
    return tuple(intervals)


def edges_text(actions: Mapping[str, Sequence[EdgeAction | None]]) -> str:
    """The value of `sde.edges` for each name's two sides, for a remedy to quote."""
    pairs = {
        name: ", ".join(action.value if action else _NONE for action in sides)
        for name, sides in actions.items()
    }
    return "{" + ", ".join(f"{name}: [{pair}]" for name, pair in pairs.items()) + "}"


def check_calculus(equation: Equation, field: Field) -> None:
    """Refuses absorption in Stratonovich's sense if the other components' noise depends on it.

    Their drift in Itô's sense would then have a term from the absorbed component's noise, which
    goes on in the conversion but has ended on the path.
    """
    if equation.calculus != "stratonovich":
        return
    for entry, first in enumerate(offsets(equation.sizes)):
        if EdgeAction.ABSORBING not in equation.domain[first].actions:
            continue
        own = state_symbols(len(equation.sizes))[entry]
        for other, row in enumerate(equation.diffusion):
            is_alone = other == entry and equation.sizes[entry] == 1
            if not is_alone and any(own in each.valued.free_symbols for each in row):
                raise field.place.error(
                    f"{equation.state[first]} can be absorbed, and the Stratonovich noise of "
                    "another component depends on it",
                    "Write the equation in Itô's form.",
                )


def _apply(intervals: list[Interval], components: Sequence[int], field: Field) -> None:
    actions = _actions(field)
    for component in components:
        intervals[component] = _acting(intervals[component], actions)
    wanted = [side for side in Side if actions[side]]
    unused = [side for side in wanted if not any(side in intervals[k].sides for k in components)]
    # One action is for whichever sides there are, but two different ones are each meant.
    if unused and (unused == wanted or actions[Side.LOW] != actions[Side.HIGH]):
        raise field.place.error(
            f"sde.domain has no {unused[-1].name.lower()} edge for this",
            f"Add one to the domain, or write `{_NONE}` for that side.",
        )


def _acting(interval: Interval, actions: _Actions) -> Interval:
    low, high = (actions[side] if side in interval.sides else None for side in Side)
    closed = (interval.closed[Side.LOW] or bool(low), interval.closed[Side.HIGH] or bool(high))
    return replace(interval, closed=closed, actions=(low, high))


def _actions(field: Field) -> _Actions:
    if not isinstance(field.node, Items):
        return _action(field), _action(field)
    low, high = field.vector(2, "there are two sides, low and high")
    return _action(low), _action(high)


def _action(field: Field) -> EdgeAction | None:
    word = field.choice((*(action.value for action in EdgeAction), _NONE), "kind of edge")
    return None if word == _NONE else EdgeAction(word)
