"""The words of the language of schemes, and what each means for one equation.

A word either stands for a value, as `Y`, `Δ` and `dW` do, or is called, as `f(Y)` and `noise(Y)`
are. `named_values` gives the first kind, and the table `WORDS` the second. To add a word, add an
entry to one of them, and a row to the table in docs/own-schemes.md.

A meaning here checks the shapes of its arguments, and leaves the algebra to `Step`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import sympy

from ..engine.machine.sources import SOURCES
from ..maths.algebra import HALF, STEP, TIME, ZERO, Expr, apply
from .exponential import matrix_exponential
from .step import BARRIER, ELAPSED, Point, Step
from .values import (
    MisfitError,
    Value,
    axes_of,
    by_component,
    described,
    entries_of,
    tensor,
)


@dataclass
class Context:
    """What the words need to know of the scheme that uses them, and what they note about it."""

    step: Step
    start_time: Expr
    """A scheme's `t` is the equation's time, whereas TIME counts from the start."""
    has_barrier: bool
    """Whether the method has a barrier of its own, onto which `project(Z)` projects."""
    constants: set[Expr]
    """The symbols that depend on neither the path nor the time."""
    letters: set[str] = field(default_factory=set)
    """The indices of the equation's families, such as i."""
    state_remedy: str = ""
    """Advice for a `Y` of the wrong shape, if the equation has taken that name for itself."""
    radius: Expr | None = None
    """The radius that `project` has taken as the barrier, once it has."""
    coefficient_points: list[Point] = field(default_factory=list)
    """Every point at which a coefficient has been evaluated so far."""
    single_draws: dict[Expr, str] = field(default_factory=dict)
    """Each draw that is one number, with the word that made it."""
    shared_draws: set[str] = field(default_factory=set)
    """The words whose one number has been added to every component of a vector."""

    @property
    def state(self) -> Value:
        return tensor(self.step.y, self.step.state_axis)

    @property
    def time(self) -> Expr:
        return TIME + self.start_time


@dataclass(frozen=True)
class Word:
    """A word that a scheme can call."""

    meaning: Callable[[Context, str, Sequence[Value]], Value]
    """The value of a call, given the word as it was typed and its arguments. Raises MisfitError."""
    least_arguments: int
    most_arguments: int
    example: str
    """Arguments to show in an error."""
    synonym: str = ""
    """The word to write instead, if the config has taken this one as a name."""


def named_values(context: Context, step_size: Expr) -> dict[str, Value]:
    """The words that stand for a value. Δ stands for `step_size`."""
    step = context.step
    noises: dict[str, Value] = {}
    for name, noise in step.noise_symbols.items():
        noises |= dict.fromkeys(SOURCES[name].words, tensor(noise.entries, noise.axis))
    return {
        **dict.fromkeys(("Y", "state"), context.state),
        **dict.fromkeys(("Δ", "Δt", "dt"), step_size),
        "t": context.time,
        "elapsed": ELAPSED,
        **noises,
        "ones": tensor(step.ones, step.noise_axis),
    }


# The equation's coefficients, at a state z and a time t.


def _coefficient(at: Callable[[Step, Point, Expr], Value], synonym: str = "") -> Word:
    """A word such as `f(Z)` or `f(Z, t + Δ)`. Left out, the time is that of the step's start."""

    def meaning(context: Context, word: str, arguments: Sequence[Value]) -> Value:
        state, *time = arguments
        _require_state(context, word, state)
        if time and entries_of(state) == [context.time]:
            raise MisfitError(f"{word} takes the state first", f"Write {word}(Y, t).")
        point = entries_of(state)
        context.coefficient_points.append(point)
        if not time:
            return at(context.step, point, TIME)
        _require_number(word, time[0])
        return at(context.step, point, time[0] - context.start_time)

    return Word(meaning, 1, 2, "Y, t", synonym)


def _drift(step: Step, z: Point, t: Expr) -> Value:
    return tensor(step.drift(z, t), step.state_axis)


def _typed_drift(step: Step, z: Point, t: Expr) -> Value:
    """The drift as the config has it, without the term that turns Stratonovich into Itô."""
    return tensor(step.typed_drift(z, t), step.state_axis)


def _diffusion(step: Step, z: Point, t: Expr) -> Value:
    return tensor(step.diffusion(z, t), step.state_axis, step.noise_axis)


def _drift_jacobian(step: Step, z: Point, t: Expr) -> Value:
    return tensor(step.jacobian(step.drift(step.y, TIME), z, t), step.state_axis, step.state_axis)


def _diffusion_jacobian(step: Step, z: Point, t: Expr) -> Value:
    """With several Brownian motions this would have three axes, which no value has."""
    if step.noise_axis != (1,):
        raise MisfitError("Dg needs a single Brownian motion", "Use correction(Y).")
    column = step.diffusion(step.y, TIME)
    return tensor(step.jacobian(column, z, t), step.state_axis, step.state_axis)


def _noise(step: Step, z: Point, t: Expr) -> Value:
    return tensor(step.noise(z, t), step.state_axis)


def _correction(step: Step, z: Point, t: Expr) -> Value:
    return tensor(step.correction(z, t), step.state_axis)


def _jump(step: Step, z: Point, t: Expr) -> Value:
    step.uses_jump = True
    return tensor(step.at(step.jump, z, t), step.state_axis)


def _require_state(context: Context, word: str, value: Value) -> None:
    wanted, given = axes_of(context.state), axes_of(value)
    if given != wanted:
        cause = f"{word} takes {described(wanted)}, not {described(given)}"
        raise MisfitError(cause, context.state_remedy or "Give it a whole state, such as Y.")


def _require_number(word: str, value: Value) -> None:
    if axes_of(value):
        raise MisfitError(f"the second argument of {word} must be a number", "Give one.")


# Projection.


def _project(context: Context, word: str, arguments: Sequence[Value]) -> Value:
    """`project(Z)` projects onto the method's barrier, and `project(Z, R)` onto the radius R.

    A method with no barrier of its own takes its first constant R as one, so that its crossings
    are counted and reported. Any other R is the radius of a plain Euclidean ball about 0.
    """
    step, (state, *given) = context.step, arguments
    radius = given[0] if given else BARRIER
    _require_state(context, word, state)
    _require_number(word, radius)
    point = entries_of(state)
    over_whole_step = radius.xreplace({ELAPSED: STEP})
    serves_as_barrier = (
        not context.has_barrier
        and radius.free_symbols <= context.constants
        and context.radius in (None, over_whole_step)
    )
    if radius == BARRIER or serves_as_barrier:
        context.radius = over_whole_step
        return tensor(step.project(point, BARRIER, step.shape), step.state_axis)
    ball = replace(step.shape, held=tuple(range(len(point))), plain=True, box=False)
    return tensor(step.project(point, radius, ball), step.state_axis)


# Random numbers that are independent of the Brownian motion.


def _single_draw(*, normal: bool) -> Word:
    """`normal()` or `uniform()`: one number."""

    def meaning(context: Context, word: str, arguments: Sequence[Value]) -> Value:
        if len(arguments) == 1 or any(map(axes_of, arguments)):
            remedy = f"Write {word}(0, 1), or {word}s() for a vector."
            raise MisfitError(f"{word} takes two numbers, or none", remedy)
        (draw,) = context.step.draw((1,), normal=normal)
        context.single_draws[draw] = word
        return _rescaled(draw, arguments, normal=normal)

    return Word(meaning, 0, 2, "0, 1")


def _draw_for_each(*, normal: bool) -> Word:
    """`normals()` or `uniforms()`: a vector like the state, or like a vector among its arguments.

    One argument gives only the shape, as in `normals(dW)`. Two are the law's, as for `normal`.
    """

    def meaning(context: Context, word: str, arguments: Sequence[Value]) -> Value:
        shapes = [axes_of(each) for each in arguments if axes_of(each) or len(arguments) == 1]
        axes = shapes[0] if shapes else axes_of(context.state)
        if len(axes) > 1:
            raise MisfitError(f"{word} makes a vector, not a matrix", f"Write {word}(dW).")
        draws = tensor(context.step.draw(axes[0] if axes else (1,), normal=normal), *axes)
        return _rescaled(draws, arguments if len(arguments) == 2 else (), normal=normal)

    return Word(meaning, 0, 2, "0, 1")


def _rescaled(draws: Value, law: Sequence[Value], *, normal: bool) -> Value:
    """Standard draws, given a mean and a deviation, or two ends, or nothing."""
    if not law:
        return draws
    if normal:
        return by_component(lambda z, mean, deviation: mean + deviation * z, [draws, *law])
    return by_component(lambda u, low, high: low + (high - low) * u, [draws, *law])


def note_shared_draws(context: Context, operands: Sequence[Value], result: Value) -> None:
    """Note any single draw that the operation has added to every component of a vector."""
    if len(axes_of(result)) != 1 or not context.single_draws:
        return
    terms = [set(sympy.Add.make_args(entry)) for entry in entries_of(result)]
    for number in (each for each in operands if not axes_of(each)):
        if all(each.issuperset(sympy.Add.make_args(number)) for each in terms):
            drawn = context.step.inputs_of(number) & context.single_draws.keys()
            context.shared_draws.update(context.single_draws[draw] for draw in drawn)


# Inner products and lengths.


def length(step: Step, value: Value) -> Expr:
    """|value|: the Euclidean length of a vector, or the Frobenius norm of a matrix."""
    if not axes_of(value):
        return apply("absolute", value)
    return _inner_product(step, value, value) ** HALF


def _inner_product(step: Step, left: Value, right: Value) -> Expr:
    products = by_component(sympy.Mul, [left, right])
    if not axes_of(products):
        return products
    step.has_sums = True
    rows = products.entries.reshape(len(products.entries), -1)
    return step.total((sympy.Add(*row) for row in rows), products.axes[0])


def _dot(context: Context, _word: str, arguments: Sequence[Value]) -> Expr:
    left, right = arguments
    if axes_of(left) != axes_of(right):
        cause = f"{described(axes_of(left))} does not fit {described(axes_of(right))}"
        raise MisfitError(cause, "dot takes two vectors of one length.")
    return _inner_product(context.step, left, right)


def _column_lengths(context: Context, _word: str, arguments: Sequence[Value]) -> Value:
    """The length of each column of a matrix. A vector or a number is a single column."""
    (matrix,) = arguments
    if len(axes_of(matrix)) < 2:
        return length(context.step, matrix)
    rows, columns = matrix.axes
    lengths = []
    for column, members in zip(matrix.entries.T, columns, strict=True):
        nonzero = [entry for entry in column if entry != 0] or [ZERO]
        # In a family of Brownian motions, each drives only the member of its own index.
        has_one_entry = members > 1 or (len(nonzero) == 1 and max(rows) == 1)
        if has_one_entry:
            lengths.append(apply("absolute", nonzero[0]))
        else:
            lengths.append(length(context.step, tensor(column, rows)))
    return tensor(lengths, columns)


def _exponential(context: Context, _word: str, arguments: Sequence[Value]) -> Value:
    return matrix_exponential(context.step, arguments[0])


WORDS = {
    "f": _coefficient(_drift, synonym="drift"),
    "g": _coefficient(_diffusion, synonym="diffusion"),
    "drift": _coefficient(_drift),
    "diffusion": _coefficient(_diffusion),
    "typed_drift": _coefficient(_typed_drift),
    "Df": _coefficient(_drift_jacobian),
    "Dg": _coefficient(_diffusion_jacobian),
    "noise": _coefficient(_noise),
    "correction": _coefficient(_correction),
    "jump": _coefficient(_jump),
    "project": Word(_project, 1, 2, "Y, R"),
    "normal": _single_draw(normal=True),
    "uniform": _single_draw(normal=False),
    "normals": _draw_for_each(normal=True),
    "uniforms": _draw_for_each(normal=False),
    "expm": Word(_exponential, 1, 1, "Δ A"),
    "dot": Word(_dot, 2, 2, "Y, Y"),
    "lengths": Word(_column_lengths, 1, 1, "g(Y)"),
}
