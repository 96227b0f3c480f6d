"""Warnings on a config that is valid, but asks for what cannot be computed as it stands."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...config.study import Study
from ...maths.algebra import name_of, nodes, observed
from ...maths.families import free_indices
from ...maths.symbols import is_array, is_state
from ...model.resolution import rounded_away
from ...model.singularities import is_discontinuous
from ...notation import step_text
from ..functionals import switches
from ..records import Caveat
from .domains import edge_events, false_edges
from .planner import Planner
from .schemes import scheme_caveats

_STUCK = 0.9


def input_caveats(study: Study, planner: Planner, shortest: float) -> Iterator[Caveat]:
    """`shortest` is the least step that the result rests on."""
    yield from _delays(study)
    yield from scheme_caveats(study, planner)
    sde = planner.sde
    entries = [g for column in sde.valued.columns for g in column.values()]
    if (
        study.equation.calculus == "stratonovich"
        and switches(*entries)
        and is_discontinuous(sde, entries)
    ):
        yield Caveat(
            "jumping_diffusion",
            "The diffusion jumps, so its Stratonovich correction is a local time, which is "
            "left out. Smooth the jump, as with tanh(10 x) for sign(x).",
        )
    yield from false_edges(study, planner)
    yield from edge_events(study, planner, shortest)
    yield from _thin_bands(study, planner, shortest)
    if (i := rounded_away(sde, planner.pilot.states, shortest)) is not None:
        name, start = sde.equation.state[i], sde.initial[i]
        yield Caveat(
            "lost_to_rounding",
            f"At step {step_text(shortest)}, {name} moves by too little for a double of its size "
            f"to follow. Write the equation for {name} - {start:.15g}, which starts at 0.",
        )


def stuck_rules(study: Study, planner: Planner, step: Fraction) -> Iterator[Caveat]:
    """Typed rules whose steps have stopped falling with Δ, by the shortest that is used."""
    for method in (each for each in study.methods if each.adapt and each.adapt.step):
        fine, coarse = (np.median(planner.shares(method, k * step)) * k for k in (1, 2))
        if fine > _STUCK * coarse:
            yield Caveat(
                "long_step",
                f"{method.label}: its steps stay near {fine * float(step):.2g} as Δ shrinks, so "
                "their bias never shows. Write `step` and `least` as multiples of Δ.",
            )


def _thin_bands(study: Study, planner: Planner, shortest: float) -> Iterator[Caveat]:
    """Conditions on the path that hold as it passes a level, and not one step to either side."""
    sde = planner.system
    for name, formula in study.functionals:
        watched = [
            n.args[0] for n in observed([formula.valued]) if name_of(n) not in ("integral", "at")
        ]
        for condition in filter(switches, watched):
            paths = planner.pilot.paths
            times = np.linspace(0, sde.end_time, paths.shape[1])[:, None]
            reach = min(1.0, (shortest / times[1, 0]) ** 0.5)  # of a move between two of those
            levels = [n for n in nodes(condition) if n.is_Add or is_state(n)]
            for values in sde.at(
                [n for n in levels if not (free_indices(n) or is_array(n))][:16], paths, times
            ):
                k, path = (each[:64] for each in np.nonzero(values[:-1] * values[1:] < 0))
                shares = values[k, path] / (values[k, path] - values[k + 1, path])
                shares = shares + np.array([[-reach], [0], [reach]])
                before, after = paths[:, None, k, path], paths[:, None, k + 1, path]
                seen = sde.at([condition], before + shares * (after - before), times[k, 0])[0]
                if len(k) and ((seen[1] != seen[0]) & (seen[0] == seen[2])).mean() > 0.5:
                    yield Caveat(
                        "long_step",
                        f"{name}: a step of {step_text(shortest)} can jump the band in which its "
                        "condition holds. Write the condition with one side, such as x >= 1.",
                    )
                    return


def _delays(study: Study) -> Iterator[Caveat]:
    equation = study.equation
    formulas = [*equation.drift, *(g for row in equation.diffusion for g in row)]
    formulas += [formula for _, formula in study.functionals]
    for text in dict.fromkeys(text for formula in formulas for text in formula.delays):
        cut = min(text.index(bracket) for bracket in "({" if bracket in text)
        yield Caveat(
            "possible_delay",
            f"{text} is read as a product. Delays are not supported. If a product is meant, write "
            f"`{text[:cut]} * {text[cut:]}`.",
        )
