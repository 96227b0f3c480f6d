"""Reads methods: the items of `methods`, `reference.method`, and a variable step's `backstop`.

A method is a scheme's bare name, or a section with `scheme` and the keys that adjust it. The
scheme's own options are keys of that section too. `truncation` and `expect` default to those
at the top level.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from .. import limits
from ..errors import Place, quote
from .fields import Field, Section, key_name
from .keys import SECTIONS
from .names import Names
from .schemes import built_in, library
from .study import Adaptation, Line, Method, Scheme, Truncation, Written
from .transforms import read_transform
from .tree import Entries, plain_key
from .truncation import read_truncation, written_truncation


def read_expectation(names: Names, field: Field) -> tuple[float, float] | None:
    """The interval that `expect` gives for the order, low end first."""

    def order(each: Field) -> tuple[float, float]:
        bounds = each.vector(2, "an expected order is [low, high]")
        low, high = sorted(float(bound.number(names.constants)) for bound in bounds)
        return low, high

    return field.section("expect").read("order", order, None)


def written_expectation(order: tuple[float, float] | None) -> Written:
    """The value of `expect` in `Study.config`."""
    return {"order": order} if order else {}


def plain_method(scheme: Scheme, place: Place) -> Method:
    """The scheme as a method with the automatic barrier, and every option at its default."""
    options = tuple((name, None) for name, _ in scheme.options)
    return Method(scheme, scheme.name, None, None, options, place)


def method_text(method: Method, *, automatic_barrier: bool) -> str:
    """The value of `methods` that asks for a built-in scheme with only `adapt` or a transform.

    `automatic_barrier` asks for that in so many words, against a `truncation` at the top level.
    """
    keys = {"scheme": method.scheme.name, **method.written}
    if automatic_barrier:
        keys["truncation"] = "auto"
    if len(keys) == 1:
        return method.scheme.name
    return "{" + ", ".join(f"{key}: {value}" for key, value in keys.items()) + "}"


@dataclass(frozen=True)
class MethodReader:
    """Reads methods, given what they take from the rest of the config.

    A method comes back as None if its mistake, or its scheme's, has been reported.
    """

    own_schemes: Mapping[str, Scheme | None]
    names: Names
    truncation: Truncation | None
    expected_order: tuple[float, float] | None

    def asks_for_a_choice(self, field: Field) -> bool:
        """Is this `methods: auto`? A scheme of the user's may have that name, and keeps it."""
        items = field.items(limits.LIST_LENGTH)
        return len(items) == 1 and items[0].is_auto and "auto" not in self.own_schemes

    def all(self, field: Field) -> tuple[Method, ...]:
        """A list of methods, each with a label of its own. `auto` gives the default scheme."""
        if self.asks_for_a_choice(field):
            return (self._with_defaults(built_in("truncated_milstein"), field.place),)
        read = [(item, item.read(self.one, None)) for item in field.items(limits.LIST_LENGTH)]
        uses = Counter(method.label for _, method in read if method)
        methods: dict[str, Method] = {}
        for item, method in read:
            if method is None:
                continue
            if uses[method.label] > 1 and method.label == method.scheme.name:
                method = replace(method, label=fuller_label(method))
            if method.label in methods:
                item.report(
                    f"the label {quote(method.label)} is used twice",
                    f"Give each its own: {{scheme: {method.scheme.name}, label: ...}}.",
                )
            else:
                methods[method.label] = method
        return tuple(methods.values())

    def one(self, field: Field) -> Method | None:
        """A method, from a scheme's name or from a section."""
        if not isinstance(field.node, Entries):
            scheme = self._scheme(field)
            return self._with_defaults(scheme, field.place) if scheme else None
        # The scheme decides which other keys are valid, so it is looked up before they are checked.
        given = field.silenced().entries(key_name)
        if "scheme" not in given:
            field.section("method")  # which reports that it is missing
            return None
        scheme = self._scheme(given["scheme"])
        if scheme is None:
            return None
        options = {key_name(name): name for name, _ in scheme.options}
        unused = _unused_keys(scheme, list(given))
        section = field.section("method", [*options, *unused])
        for key in unused:
            section.fields[key].report(f"{scheme.name} has no use for this key", "Remove it.")
        return self._adjusted(self._with_defaults(scheme, field.place), section, options)

    def written(self, method: Method) -> Written:
        """The method for `Study.config`, without what it takes from the rest of the config."""
        entry: Written = {"scheme": method.scheme.name, "label": method.label}
        if method.truncation != self.truncation:
            entry["truncation"] = written_truncation(method.truncation)
        if method.expected_order != self.expected_order:
            entry["expect"] = written_expectation(method.expected_order)
        for name, value in method.options:
            entry[name] = "auto" if value is None else value
        return entry | method.written

    def _scheme(self, field: Field) -> Scheme | None:
        """The config's own scheme of that name, or else the built-in one."""
        name = plain_key(field.text())
        if name in self.own_schemes:
            return self.own_schemes[name]
        if name == "auto":
            raise field.place.error(
                "`auto` is no scheme, and cannot stand beside others or take keys",
                "Write `methods: auto` by itself, or name a scheme here.",
            )
        name = name.removesuffix("_maruyama").replace("ö", "oe")
        if name not in library():
            name = field.choice([*self.own_schemes, *library()], "scheme")
        return built_in(name)

    def _with_defaults(self, scheme: Scheme, place: Place) -> Method:
        method = plain_method(scheme, place)
        return replace(method, truncation=self.truncation, expected_order=self.expected_order)

    def _adjusted(self, method: Method, section: Section, options: Mapping[str, str]) -> Method:
        """The method with its section's keys applied. `options` maps keys to the options' names."""
        names, read = self.names, section.read
        typed = section.written()
        return replace(
            method,
            label=read("label", Field.label, method.label),
            truncation=read("truncation", partial(read_truncation, names), method.truncation),
            expected_order=read("expect", partial(read_expectation, names), method.expected_order),
            options=tuple((name, read(key, self._option, None)) for key, name in options.items()),
            transform=read("transform", partial(read_transform, names), None),
            adapt=read("adapt", self._adaptation, None),
            grid=None if "grid" in options else read("grid", _grid, None),
            written={key: typed[key] for key in typed if key in ("transform", "adapt", "grid")},
        )

    def _option(self, field: Field) -> Fraction | None:
        return None if field.is_auto else field.number(self.names.constants)

    def _adaptation(self, field: Field) -> Adaptation | None:
        if field.is_blank:
            return None
        if field.is_auto:
            return Adaptation()
        if not isinstance(field.node, Entries):
            remedy = "Write `auto`, or, say, {step: Δ / max(1, |Y|), least: Δ/4}."
            raise field.place.error("expected `auto`, or keys and values", remedy)
        section = field.section("adapt")
        step = section.read("step", _line, None)
        least = section.read("least", _line, None)
        backstop = section.read("backstop", self.one, None)
        if backstop and (backstop.adapt or backstop.transform):
            remedy = "It takes fixed steps, in the method's own variables."
            raise backstop.place.error("a backstop has no `adapt` or `transform`", remedy)
        return Adaptation(step, least, backstop)


def _grid(field: Field) -> str:
    return field.choice(("adapted", "regular"), "grid")


def _line(field: Field) -> Line:
    return Line(field.text(), field.place)


def _unused_keys(scheme: Scheme, given: list[str]) -> list[str]:
    """The given keys that suit some other scheme, and so deserve more than "unknown key"."""
    valid = [*SECTIONS["method"], *(key_name(name) for name, _ in scheme.options)]
    unused = [key for key in given if key not in valid and _is_built_in_option(key)]
    if "truncation" in given and not scheme.truncated:
        unused.append("truncation")
    return unused


def _is_built_in_option(key: str) -> bool:
    return any(key == option for name in library() for option, _ in built_in(name).options)


def fuller_label(method: Method) -> str:
    """A label such as "euler log adaptive", for a scheme that is listed more than once."""
    words = [method.label]
    if method.transform:
        typed = method.written.get("transform")
        words.append(typed if isinstance(typed, str) else "transformed")
    if method.adapt:
        words.append("adaptive")
    if method.grid:
        words.append(method.grid)
    return " ".join(words)[: limits.LABEL_CHARACTERS]
