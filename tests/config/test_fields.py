"""How fields collect mistakes, and how a section is written back."""

from fractions import Fraction

from tests.config.trees import field_of
from truncmil_cli.config.fields import Field
from truncmil_cli.maths.parser import Scope


def positive(field):
    return field.positive(Scope({}))


def test_reading_goes_on_past_a_mistake_and_notes_its_place():
    field = field_of("a:\n  - 1/3\n  - -1\n  - 2")
    values = [item.read(positive, None) for item in field.entries()["a"].items(3)]
    assert values == [Fraction(1, 3), None, 2]
    assert [str(problem.place) for problem in field.problems] == ["test.yaml:3: a[1]"]


def test_a_silenced_field_reports_nothing():
    field = field_of("-1")
    assert field.silenced().read(positive, "fallback") == "fallback"
    assert field.problems == []


def test_a_misspelt_key_is_reported_once_and_read_as_meant():
    field = field_of("diagnal: x")
    assert field.section("diffusion").read("diagonal", Field.text, None) == "x"
    assert [problem.cause for problem in field.problems] == ["unknown key"]


def test_a_missing_key_has_its_default_or_else_the_fallback():
    section = field_of("epsilon: 0.1").section("barrier")
    assert section.read("scale", positive, None) == 1  # the default in config/keys.py
    assert section.read("h", positive, "fallback") == "fallback"


def test_a_fraction_is_written_as_a_number_only_if_that_is_exact():
    values = [Fraction(3), Fraction(1, 10), Fraction(1, 3), Fraction(1, 2**30)]
    written = field_of("order: x").section("expect").written(order=values)
    assert written == {"order": [3, 0.1, "1/3", "2^-30"]}
