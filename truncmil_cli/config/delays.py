"""Reads `sde.history` and `sde.neutral`, and checks the delays that the formulas have used.

It is `history` that gives x(s) its meaning. Without that key, x(t - 1) is a product.

While the formulas are read, `maths.past.Lags` collects the times at which they look back. Those are
checked here, on a sample of times: a lag must be defined and not in the future, and the history
must be sound wherever a lag reads it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..maths.algebra import TIME, Expr, choose, constant, nodes
from ..maths.evaluate import Array, evaluate
from ..maths.families import INDEX, offsets
from ..maths.past import lags_in, to_present
from ..maths.symbols import is_state
from .fields import Field, Section
from .initial import draws_in
from .names import Names
from .study import Delays, Equation, Formula, Study

_SAMPLES = 4096
"""The times at which a lag is looked at. This is only to report a fault early, and at its key: a
grid's own times are checked again before it is run."""

_ROUNDING = 1e-12
"""Of the time span. A lag that is later than t by less than this is t, but for rounding."""

_HISTORY_SAMPLES = 256
"""Fewer for the history, which is evaluated for every member of a family."""


def with_delays(section: Section, names: Names, equation: Equation) -> Equation:
    """The equation with its `delays`. All the other formulas of the section have been read."""
    if names.lags is None:
        if "neutral" in section:
            remedy = "Add sde.history, the state before the start."
            section.fields["neutral"].report("a neutral equation needs a history", remedy)
        return equation
    history = section.read("history", partial(_history, names), ())
    neutral = section.read("neutral", partial(_neutral, names), ())
    lags = tuple(
        Formula(_as_typed(valued, equation), symbolic, valued)
        for valued, symbolic in names.lags.times.items()
    )
    delays = Delays(history, lags, neutral)
    if not section.fields["history"].problems:  # or else some of the equation is a stand-in
        _check_lags(section, equation, delays)
        _check_history(section.fields["history"], equation, delays)
    if equation.calculus == "stratonovich":
        for lag in _vanishing_lags(equation, delays):
            equation = _with_present_noise(equation, lag, delays.lags[lag])
    return replace(equation, delays=delays)


def refuse_delayed_measures(study: Study, top: Section) -> None:
    """Reports a functional or a norm that holds a delayed state."""
    if study.equation.delays is None:
        return
    measured = {
        "functionals": [formula.valued for _, formula in study.functionals],
        "norms": [part.expr for norm in study.norms for part in norm.of],
    }
    for key, exprs in measured.items():
        if lags_in(exprs, len(study.equation.sizes)):
            top.fields[key].report(
                "a delayed state cannot be measured", "A functional can take a date: at(1/2, x)."
            )


def _history(names: Names, field: Field) -> tuple[Formula, ...]:
    """A formula in t alone for each entry."""
    return names.formulas(field, {"t": names.time})


def _neutral(names: Names, field: Field) -> tuple[Formula, ...]:
    """D for each entry. With the present state in it, every step would have to solve for x."""
    formulas = names.formulas(field)
    states = filter(is_state, nodes(*(formula.valued for formula in formulas)))
    if any(symbol.number <= len(names.families) for symbol in states):
        raise field.place.error(
            "the neutral term cannot hold the present state",
            "Use only t and earlier values, such as x(t - 1)/2.",
        )
    return formulas


def _as_typed(time: Expr, equation: Equation) -> str:
    """A lag on the user's clock, for messages."""
    start = constant(equation.start_time)
    return str(time.xreplace({TIME: TIME - start}) + start).replace("**", "^")


def _sampled_times(equation: Equation) -> Array:
    """From 0 to T. They are uneven, so as to alias no period."""
    shares = (np.arange(_SAMPLES) + np.random.default_rng(0).random(_SAMPLES)) / _SAMPLES
    return np.asarray(float(equation.end_time) * np.array([0, *shares, 1]))


def _check_lags(section: Section, equation: Equation, delays: Delays) -> None:
    """Report a lag that is undefined or in the future, at the first key that reads it."""
    times = _sampled_times(equation)
    for lag, formula in enumerate(delays.lags):
        (earlier,) = evaluate([formula.valued], {TIME: times})
        sound = np.isfinite(earlier) & (earlier <= times + _ROUNDING * times[-1])
        if sound.all():
            continue
        first = int(sound.argmin())
        fault = "lies in the future" if np.isfinite(earlier[first]) else "is not defined"
        when = times[first] + float(equation.start_time)
        key = next(_keys_that_read(lag, equation, delays), "definitions")
        section.fields.get(key, section.fields["history"]).report(
            f"the time {formula.text} {fault} at t = {when:.4g}",
            "The state can be read only at t or before. To cap a time s, write min(s, t).",
        )


def _keys_that_read(lag: int, equation: Equation, delays: Delays) -> Iterator[str]:
    """The keys of `sde` whose formulas read a lag. A compensated jump's also shows in the drift."""
    keys = {
        "jumps": [
            expr
            for jump in equation.jumps
            for expr in (jump.rate, jump.when, *jump.after, *(mark.law for mark in jump.marks))
            if expr is not None
        ],
        "switching": [rate for chain in equation.switching for rate in chain.rates],
        "drift": [formula.valued for formula in equation.drift],
        "diffusion": [formula.valued for row in equation.diffusion for formula in row],
        "neutral": [formula.valued for formula in delays.neutral],
    }
    for key, exprs in keys.items():
        if lag in lags_in(exprs, len(equation.sizes)):
            yield key


def _vanishing_lags(equation: Equation, delays: Delays) -> Iterator[int]:
    """Those that are the present over a stretch of time, such as min(t, 1). An instant is none."""
    times = _sampled_times(equation)
    for lag, formula in enumerate(delays.lags):
        (earlier,) = evaluate([formula.valued], {TIME: times})
        is_present = abs(times - earlier) <= _ROUNDING * times[-1]
        if (is_present[:-1] & is_present[1:]).any():
            yield lag


def _with_present_noise(equation: Equation, lag: int, time: Formula) -> Equation:
    """The equation whose diffusion names the present state, whenever that is what a lag reads.

    The values are the same, but Stratonovich's correction is not. An earlier state does not move
    with the present noise, and so adds nothing to Itô's drift. The present state does.
    """
    change = to_present(equation.sizes, [lag])
    rounding = constant(_ROUNDING * float(equation.end_time))

    def by_cases(entry: Expr, earlier: Expr) -> Expr:
        present = entry.xreplace(change)
        return entry if present == entry else choose(TIME - earlier - rounding, entry, present)

    def rewritten(entry: Formula) -> Formula:
        symbolic = by_cases(entry.symbolic, time.symbolic)
        return replace(entry, symbolic=symbolic, valued=by_cases(entry.valued, time.valued))

    diffusion = tuple(tuple(map(rewritten, row)) for row in equation.diffusion)
    return replace(equation, diffusion=diffusion)


def _check_history(field: Field, equation: Equation, delays: Delays) -> None:
    """Wherever a lag reads it, the history must be finite, and in the domain or on its edge."""
    earlier = evaluate([lag.valued for lag in delays.lags], {TIME: _sampled_times(equation)})
    read = np.sort(earlier[earlier < 0])
    if not read.size:
        return
    times = np.append(read[:: max(1, len(read) // _HISTORY_SAMPLES)], read[-1])
    for formula, first, size in zip(
        delays.history, offsets(equation.sizes), equation.sizes, strict=True
    ):
        if draws_in(formula.valued):  # the paths on which it is unsound are reported as lost
            continue
        (values,) = evaluate([formula.valued], {TIME: times, INDEX: np.arange(size)[:, None]})
        faults = {"is not a finite, real number": ~np.isfinite(values)}
        if equation.domain:
            low, high = np.array([each.ends for each in equation.domain[first : first + size]]).T
            faults["lies outside sde.domain"] = (values < low[:, None]) | (values > high[:, None])
        for fault, where in faults.items():
            if where.any():
                when = times[where.any(0).argmax()] + float(equation.start_time)
                remedy = "Give a history that is sound as far back as the delays reach."
                field.report(f"at t = {when:.4g}, this {fault}", remedy)
                return
