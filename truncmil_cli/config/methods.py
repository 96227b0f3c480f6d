"""The keys that say how to solve: `truncation`, `methods` and `expect`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from .. import limits
from ..errors import Place, quote
from ..maths.algebra import RADIUS, STEP, Expr
from ..maths.families import INDEX, Writer, offsets
from ..maths.inverse import first_descent
from ..maths.parser import Scope
from ..maths.symbols import state_symbols
from .fields import Field, key_name
from .keys import SECTIONS
from .names import FormulaReader, Names
from .schemes import built_in, library
from .study import Adaptation, Formula, Line, Method, Scheme, Transform, Truncation, Written
from .tree import Entries, Text, plain_key


def read_truncation(field: Field, names: Names) -> Truncation | None:
    if field.is_auto or field.is_blank:
        return None
    if not isinstance(field.node, Entries):
        remedy = "Write `auto`, or, say, {mu: u^5, epsilon: 0.1, scale: 100}."
        raise field.place.error("expected `auto`, or keys and values", remedy)
    section = field.section("barrier")
    if "h" in section and ("epsilon" in section or "scale" in section):
        field.report("gives h twice", "Keep either `h`, or `epsilon` and `scale`.")
    if "h" not in section and "epsilon" not in section:
        field.report(
            "needs `epsilon` or `h`",
            "Add, say, `epsilon: 0.1`; or leave out `truncation` for an automatic barrier.",
        )

    def epsilon(each: Field) -> Fraction:
        value = each.number(names.constants)
        if not 0 < value <= 10:
            remedy = "h(Δ) = scale·Δ^-epsilon must grow as Δ shrinks. The paper takes 0 to 1/4."
            raise each.place.error("must be positive, and at most 10", remedy)
        return value

    found = Truncation(
        mu=section.read("mu", lambda each: _mu(each, names), None),
        h=section.read("h", _reader(names, {"Delta": STEP}), None),
        epsilon=section.read("epsilon", epsilon, Fraction(0)),
        scale=section.read("scale", lambda each: each.positive(names.constants), Fraction(1)),
        place=field.place,
    )
    rule = {"h": found.h} if found.h else {"epsilon": found.epsilon, "scale": found.scale}
    written = replace(section, defaults={}).written(mu=found.mu or "auto", **rule)
    return replace(found, written=written)


def _reader(names: Names, variable: Mapping[str, object]) -> FormulaReader:
    """Here the variable outranks a parameter of the same name."""
    scope = Scope({**names.valued, **variable})
    return FormulaReader(scope, scope)


def _mu(field: Field, names: Names) -> Formula | None:
    if field.is_auto:
        return None
    formula = _reader(names, {"u": RADIUS})(field)
    if fault := first_descent(formula.valued):
        raise field.place.error(
            f"μ must increase from u = 0, but {fault}",
            "Give an increasing bound on the coefficients, such as u^5, or write `mu: auto`.",
        )
    return formula


def read_expectation(field: Field, names: Names) -> tuple[float, float] | None:
    def order(each: Field) -> tuple[float, float]:
        bounds = each.vector(2, "an expected order is [low, high]")
        low, high = sorted(float(bound.number(names.constants)) for bound in bounds)
        return low, high

    return field.section("expect").read("order", order, None)


def written_expectation(order: tuple[float, float] | None) -> Written:
    return {"order": order} if order else {}


def plain_method(scheme: Scheme, place: Place) -> Method:
    """With the automatic barrier, and every option at its default."""
    options = tuple((name, None) for name, _ in scheme.options)
    return Method(scheme, scheme.name, None, None, options, place)


@dataclass(frozen=True)
class MethodReader:
    own: Mapping[str, Scheme | None]
    names: Names
    truncation: Truncation | None
    expected_order: tuple[float, float] | None

    def scheme(self, field: Field) -> Scheme | None:
        name = plain_key(field.text())
        if name in self.own:
            return self.own[name]
        name = name.removesuffix("_maruyama").replace("ö", "oe")
        return built_in(
            name if name in library() else field.choice([*self.own, *library()], "scheme")
        )

    def one(self, field: Field) -> Method | None:
        given = {"scheme": field}
        if isinstance(field.node, Entries):
            given = replace(field, problems=[]).entries(key_name)
        scheme = self.scheme(given["scheme"]) if "scheme" in given else None
        if scheme is None:
            if "scheme" not in given:
                field.section("method")
            return None
        plain = replace(
            plain_method(scheme, field.place),
            truncation=self.truncation,
            expected_order=self.expected_order,
        )
        if not isinstance(field.node, Entries):
            return plain
        options = {key_name(name): name for name, _ in scheme.options}
        idle = [
            key for key in given if key not in [*SECTIONS["method"], *options] and _is_option(key)
        ]
        idle += ["truncation"] * ("truncation" in given and not scheme.truncated)
        section = field.section("method", [*options, *idle])
        for key in idle:
            section.fields[key].report(f"{scheme.name} has no use for this key", "Remove it.")

        def option(each: Field) -> Fraction | None:
            return None if each.is_auto else each.number(self.names.constants)

        return replace(
            plain,
            label=section.read("label", Field.label, scheme.name),
            truncation=section.read(
                "truncation", lambda each: read_truncation(each, self.names), self.truncation
            ),
            expected_order=section.read(
                "expect", lambda each: read_expectation(each, self.names), self.expected_order
            ),
            options=tuple((name, section.read(key, option, None)) for key, name in options.items()),
            transform=section.read("transform", lambda f: _transform(f, self.names), None),
            adapt=section.read("adapt", self._adaptation, None),
            written={k: v for k, v in section.written().items() if k in ("transform", "adapt")},
        )

    def _adaptation(self, field: Field) -> Adaptation | None:
        if field.is_auto or field.is_blank:
            return Adaptation() if field.is_auto else None
        if not isinstance(field.node, Entries):
            remedy = "Write `auto`, or, say, {step: Δ / max(1, |Y|), least: Δ/4}."
            raise field.place.error("expected `auto`, or keys and values", remedy)
        section = field.section("adapt")
        step, least = (
            section.read(key, lambda f: Line(f.text(), f.place), None) for key in ("step", "least")
        )
        backstop = section.read("backstop", self.one, None)
        if backstop and (backstop.adapt or backstop.transform):
            remedy = "It takes fixed steps, in the method's own variables."
            raise backstop.place.error("a backstop has no `adapt` or `transform`", remedy)
        return Adaptation(step, least, backstop)

    def written(self, method: Method) -> Written:
        entry: Written = {"scheme": method.scheme.name, "label": method.label}
        if method.truncation != self.truncation:
            entry["truncation"] = method.truncation.written if method.truncation else "auto"
        if method.expected_order != self.expected_order:
            entry["expect"] = written_expectation(method.expected_order)
        return (
            entry | {key: "auto" if v is None else v for key, v in method.options} | method.written
        )

    def all(self, field: Field) -> tuple[Method, ...]:
        methods: dict[str, Method] = {}
        read = [(item, item.read(self.one, None)) for item in field.items(limits.LIST_LENGTH)]
        labels = Counter(method.label for _, method in read if method)
        for item, method in read:
            if method and labels[method.label] > 1 and method.label == method.scheme.name:
                method = replace(method, label=_fuller_label(method))
            if method and methods.setdefault(method.label, method) is not method:
                item.report(
                    f"the label {quote(method.label)} is used twice",
                    f"Give each its own: {{scheme: {method.scheme.name}, label: ...}}.",
                )
        return tuple(methods.values())


def _is_option(key: str) -> bool:
    return any(key == option for name in library() for option, _ in built_in(name).options)


def _fuller_label(method: Method) -> str:
    """For a scheme that is listed again with a transform or variable steps."""
    transform = method.written.get("transform")
    named = transform if isinstance(transform, str) else "transformed"
    extras = [named] * bool(method.transform) + ["adaptive"] * bool(method.adapt)
    return " ".join([method.label, *extras])[: limits.LABEL_CHARACTERS]


def _transform(field: Field, names: Names) -> Transform | None:
    word = plain_key(field.node.value) if isinstance(field.node, Text) else ""
    if field.is_blank or word in ("log", "logit", "lamperti"):
        return None if field.is_blank else Transform(word, (), (), field.place)
    if word.isalpha() and word not in map(plain_key, names.declared):
        field.choice(("log", "logit", "lamperti"), "transform")
    sizes = [family.size for family in names.families]
    rows, state = offsets(sizes), state_symbols(sum(sizes))
    write = Writer(lambda source, k: state[rows[source.number - 1] + k])
    plain = {x: state[row] for x, row in zip(state_symbols(len(rows)), rows, strict=True)}

    def components(each: Field, new: bool = False) -> tuple[Expr, ...]:
        variables = names.variables(1)
        for k, family in enumerate(names.families if new else ()):
            for name in [f"y{k + 1}", *"yz" * (len(sizes) == 1)]:
                variables.setdefault(name, variables[family.name])
        found = zip(names.entries(each, variables), sizes, strict=True)
        return tuple(
            write(f.valued.xreplace(plain), {INDEX: k}) for f, n in found for k in range(n)
        )

    if not isinstance(field.node, Entries):
        return Transform("given", components(field), (), field.place)
    section = field.section("transform")
    back = section.read("back", lambda each: components(each, new=True), ())
    return Transform("given", section.read("to", components, ()), back, field.place)
