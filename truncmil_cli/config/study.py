"""The values that a config is read into. The rest of the program sees only these.

A `Study` holds an `Equation`, the `Method`s that solve it, and what to measure. All are immutable.
Two fields recur, and neither takes part in comparisons: `place` is where the user wrote the thing,
for later error messages, and `written` is how it appears in `Study.config`.

A *component* is one number of the state. An *entry* is one item of `sde.state`: a plain name, or an
indexed family such as x[1..N], which has many components.
"""

import copy
import itertools
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from ..errors import Place
from ..maths.algebra import Expr
from .domains import Interval
from .events.kinds import Chain, Jump
from .path_draws import PathDraw, path_draws_in

Written: TypeAlias = dict[str, Any]
"""A section as `Study.config` shows it: plain JSON values that `load` reads back."""


@dataclass(frozen=True)
class Formula:
    """An expression as the user typed it, and parsed in two ways.

    With a = 2, the text `a x` is `p1*x1` in `symbolic` and `2*x1` in `valued`.
    """

    text: str
    symbolic: Expr
    """With the parameters as symbols, so that a compiled kernel serves for any of their values."""
    valued: Expr
    """With the parameters' values put in."""
    delays: tuple[str, ...] = ()
    """Its products, such as x(t - 1), that may have been meant as values at another time."""


@dataclass(frozen=True)
class Parameter:
    """A scalar of `sde.parameters`. The k-th of an equation is the symbol pk in its formulas."""

    name: str
    value: Fraction


@dataclass(frozen=True)
class OverFamily:
    """The meaning of a name with one index: a vector with a value for each member of a family."""

    entry: int
    member: Expr
    """Its value at INDEX."""


@dataclass(frozen=True)
class IndexLetter:
    """The meaning of a family's index, such as i."""


@dataclass(frozen=True)
class Particles:
    """The size of a system, and what its coefficients need of it as each step begins.

    They read that from the table LAW. It holds the number of the last particle, then the mean of
    each of the first `means` terms, and then for each particle in turn its values of the others.
    """

    count: int
    terms: tuple[Expr, ...]
    rounds: tuple[int, ...]
    """For each term, when it is computed. It may read what earlier rounds put in LAW."""
    means: int
    drift: tuple[Expr, ...]
    """With its means as they were parsed, for evaluating on the particles of a system."""
    at_rest: tuple[tuple[Expr, Expr], ...]
    """Each part of a coefficient that reads LAW, with its value among the stand-ins."""


@dataclass(frozen=True)
class Delays:
    """What `sde.history` adds to an equation. `maths.past` has the symbols of delayed states."""

    history: tuple[Formula, ...]
    """For each entry, its value while TIME is negative."""
    lags: tuple[Formula, ...]
    """The earlier times at which the state is read, in TIME."""
    neutral: tuple[Formula, ...] = ()
    """For each entry, D in d(x - D). Empty for an equation that is not neutral."""


@dataclass(frozen=True)
class Equation:
    """The `sde` section: dx = drift dt + diffusion dW, from `initial`.

    Its clock starts at 0, so in its formulas the user's t is TIME + start_time. `drift`,
    `diffusion` and `random_start` have one item for each entry, in which INDEX is the place in a
    family, from 0. `state`, `initial` and `domain` have one for each component.
    """

    state: tuple[str, ...]
    """Each component's name."""
    parameters: tuple[Parameter, ...]
    drift: tuple[Formula, ...]
    diffusion: tuple[tuple[Formula, ...], ...]
    """A row for each entry, and a column for each Brownian motion (but see `diagonal`)."""
    initial: tuple[Fraction, ...]
    """The initial value. If that is random, its value with every draw at its median."""
    end_time: Fraction
    """The length of the time span: the user's end time, less `start_time`."""
    calculus: str
    """ito or stratonovich."""
    correlation: tuple[tuple[Fraction, ...], ...]
    """Of the Brownian motions. With `diagonal`, it is empty unless the config gives one."""
    place: Place = field(compare=False)
    written: Written = field(compare=False, repr=False, default_factory=dict)
    was_stratonovich: bool = False
    """Whether it is the transform of a Stratonovich equation. A transform is in Itô's sense."""
    domain: tuple[Interval, ...] = ()
    """One for each component. Empty means all of space."""
    edges: bool = False
    """Whether any side of the domain reflects or absorbs. The intervals say which."""
    start_time: Fraction = Fraction(0)
    random_start: tuple[Expr, ...] = ()
    """A random initial value, in the draws N1, ... (normal) and U1, ... (uniform).

    It is empty if nothing is drawn as a path starts: no initial value, and no parameter.
    """
    random_parameters: tuple[tuple[str, Expr], ...] = ()
    """Each one's name and its expression in path draws, which stands for it in every formula."""
    particles: Particles | None = None
    """If there are any, the rest describes one of them. See `config.particles`."""
    families: tuple[int, ...] = ()
    """The number of components in each entry. Empty if every entry has just one."""
    diagonal: bool = False
    """Whether there are families, and each component has a Brownian motion of its own.

    `diffusion` is then a diagonal matrix with a row and a column for each entry.
    """
    delays: Delays | None = None
    names: tuple[tuple[str, Any], ...] = field(compare=False, default=())
    """The user's names that a scheme may use, with their meanings. See `Names.for_schemes`."""
    written_from: "Equation | None" = field(compare=False, repr=False, default=None)
    """If this one is a system of families written out, the same with its families as loops."""
    jumps: tuple[Jump, ...] = ()
    """Resets too. `drift` has lost their compensators."""
    switching: tuple[Chain, ...] = ()

    @property
    def events(self) -> tuple[Jump | Chain, ...]:
        """The jumps, and then the chains."""
        return (*self.jumps, *self.switching)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of components in each entry, with or without families."""
        return self.families or (1,) * len(self.state)

    @property
    def path_draws(self) -> tuple[PathDraw, ...]:
        """Those of the random parameters."""
        return path_draws_in(*(law for _, law in self.random_parameters))

    @property
    def motions(self) -> int:
        """m, the number of Brownian motions."""
        return len(self.state) if self.diagonal else len(self.diffusion[0])


@dataclass(frozen=True)
class Truncation:
    """The paper's functions μ and h, which put the barrier at the radius μ⁻¹(h(Δ)).

    Where None stands in place of a Truncation, the barrier is automatic.
    """

    mu: Formula | None
    """None to derive it from the coefficients."""
    h: Formula | None
    """None for scale·Δ^-epsilon."""
    epsilon: Fraction
    scale: Fraction
    place: Place = field(compare=False)
    written: Written = field(compare=False, repr=False, default_factory=dict)


@dataclass(frozen=True)
class Line:
    """A line of a scheme or of a step rule. It is parsed later, once the equation is known."""

    text: str
    place: Place = field(compare=False)


@dataclass(frozen=True)
class Scheme:
    """One step of a numerical scheme, as the user or a file in `schemes/library` wrote it."""

    name: str
    lines: tuple[Line, ...]
    options: tuple[tuple[str, Expr], ...]
    """Each with its default. These, `order` and `requires` may use the symbols in `FACTS`."""
    order: Expr | None
    """The order that it claims, if any: the strong one, unless it is `weak`."""
    requires: Formula | None
    """A condition that the options and the equation must meet."""
    truncated: bool
    """Whether the `truncation` key applies."""
    built_in: bool
    source: str
    """Where it was published."""
    suits: str
    """When to choose it."""
    place: Place = field(compare=False)
    weak: bool = False
    """Whether it claims only its law, and need not follow the Brownian path."""


@dataclass(frozen=True)
class Transform:
    """A change of variable y = to(x). The scheme steps y, and x = back(y) is reported."""

    kind: str
    """log, logit, lamperti or given."""
    to: tuple[Expr, ...]
    """One expression for each component, if the kind is `given`."""
    back: tuple[Expr, ...]
    """Likewise, with the state's symbols standing for y. Empty to have it found from `to`."""
    place: Place = field(compare=False)


@dataclass(frozen=True)
class Adaptation:
    """The `adapt` key: how a method varies its steps."""

    step: Line | None = None
    """The length of the next step. None for the automatic rule."""
    least: Line | None = None
    """The shortest step. None for the default."""
    backstop: "Method | None" = None
    """The method that takes the shortest steps. None for the method's own scheme."""


@dataclass(frozen=True)
class Method:
    """A scheme with all its settings. A convergence study gives one curve for each."""

    scheme: Scheme
    label: str
    truncation: Truncation | None
    expected_order: tuple[float, float] | None
    options: tuple[tuple[str, Fraction | None], ...]
    """A value for each option of the scheme. None stands for its default."""
    place: Place = field(compare=False)
    written: Written = field(compare=False, repr=False, default_factory=dict)
    transform: Transform | None = None
    adapt: Adaptation | None = None
    grid: str | None = None
    """adapted or regular, if the config says where jumps and switches fall."""

    @property
    def schemes(self) -> tuple[Scheme, ...]:
        """Its own scheme, and then its backstop's if it has one."""
        return tuple(method.scheme for method in (self, *self.backstops))

    @property
    def backstops(self) -> "tuple[Method, ...]":
        """Its backstop, given this method's transform, as a tuple of one. Empty without one."""
        backstop = self.adapt.backstop if self.adapt else None
        return (replace(backstop, transform=self.transform),) if backstop else ()


class Coordinates(NamedTuple):
    """A part of a vector that is made from the state."""

    expr: Expr
    size: int
    """1, or the size of the family that the expression stands for."""


@dataclass(frozen=True)
class Norm:
    """(E|e|^power)^(1/power), of the error e at the end time or, with `sup`, at its largest."""

    name: str
    power: float
    sup: bool
    of: tuple[Coordinates, ...] = ()
    """The vector in which the error is taken. Empty for the state itself."""
    written: Written | str = field(compare=False, repr=False, default="")


@dataclass(frozen=True, repr=False)
class Study:
    """A validated config, made by `load`. Its public parts are `name`, `config` and `points`."""

    name: str
    equation: Equation
    truncation: Truncation | None
    schemes: tuple[Scheme, ...]
    """The schemes that the config itself defines."""
    methods: tuple[Method, ...]
    steps: tuple[Fraction, ...]
    """Coarsest first."""
    reference_step: Fraction
    reference: Method | tuple[Formula, ...]
    """The method, or the exact solution."""
    norms: tuple[Norm, ...]
    functionals: tuple[tuple[str, Formula], ...]
    paths: int
    seed: int
    expected_order: tuple[float, float] | None
    file: str = field(compare=False)
    written: Written = field(compare=False)
    times: int = 0
    """How many evenly spaced times to report at, if the config says."""
    monitoring: str | None = None
    """`continuous` or `grid`, if the config says what `sup`, `inf` and `first_time` see."""
    reference_particles: int = 0
    """In the reference's systems, if the config says."""
    chooses_method: bool = False
    """Whether `methods` is `auto`. Only `estimate` chooses: for the rest, it is the default."""
    sweep: "Grid | None" = None
    """With a sweep, only `name`, `file` and `written` describe it all. The other fields are its
    first point's."""

    def __repr__(self) -> str:
        return f"<Study {self.name!r}>"

    @property
    def config(self) -> dict[str, Any]:
        """The config with every default filled in, or a sweep's as written. `load` accepts it."""
        config = copy.deepcopy(self.written)
        if not self.sweep:
            config["paths"] = self.paths
            if self.chooses_method:
                config["methods"] = "auto"
        return config

    def with_method(self, method: Method) -> "Study":
        """The study with this built-in method alone, under the automatic barrier."""
        entry = {"scheme": method.scheme.name, "label": method.label, **method.written}
        written = self.written | {"methods": [entry], "truncation": "auto"}
        return replace(
            self, methods=(method,), truncation=None, written=written, chooses_method=False
        )

    @property
    def every_method(self) -> tuple[Method, ...]:
        """The methods, and then the reference unless that is an exact solution."""
        if isinstance(self.reference, Method):
            return (*self.methods, self.reference)
        return self.methods

    @property
    def points(self) -> "tuple[Study, ...]":
        """A study for each point of the sweep, named as its folder is. Without one, just this."""
        return self.sweep.studies if self.sweep else (self,)


@dataclass(frozen=True)
class Axis:
    """A swept key."""

    key: str
    values: tuple[str, ...]
    """As they were written."""
    numbers: tuple[float, ...]
    """The values as numbers. Empty unless every one of them is a number."""


@dataclass(frozen=True)
class Grid:
    """The points of a sweep: every combination of the axes' values, the last axis fastest."""

    axes: tuple[Axis, ...]
    studies: tuple[Study, ...]
    place: Place = field(compare=False)

    @property
    def settings(self) -> list[dict[str, str]]:
        """For each study, key → value."""
        keys, values = [axis.key for axis in self.axes], [axis.values for axis in self.axes]
        return [dict(zip(keys, each, strict=True)) for each in itertools.product(*values)]
