"""Plain YAML is compared with PyYAML's own loader. Maths is expected back as it was typed."""

import pytest
import yaml

from tests.config.trees import plain
from truncmil_cli import InputError, limits
from truncmil_cli.config.yaml_reader import read_yaml


@pytest.mark.parametrize(
    "text",
    [
        "a: [no, 010, 1e-3, ~]",
        "a:\n  - b: 1\n    c: {d: 2}\n  - e  # remark",
        "a: &shared [1, 2]\nb: *shared",
        "a: 'x: #y'",
    ],
)
def test_plain_yaml_is_read_as_text(text):
    assert plain(read_yaml(text, "f")) == yaml.load(text, yaml.BaseLoader)


@pytest.mark.parametrize(
    "maths", ["max(x, min(y, 0))", "2^{-16}", "A[i, j] x[j]", "|x| y", "- x^3"]
)
def test_maths_needs_no_quotes(maths):
    text = f"alone: {maths}\nlisted: [{maths}, {maths}]\nkeyed: {{a: {maths}}}"
    assert plain(read_yaml(text, "f")) == {
        "alone": maths,
        "listed": [maths, maths],
        "keyed": {"a": maths},
    }


def test_a_block_knows_the_line_on_which_its_text_begins():
    ((_, block),) = read_yaml("step: |\n\n  a = |x|\n  next = a", "f").entries
    assert (block.value, block.first_line) == ("a = |x|\nnext = a", 3)


@pytest.mark.parametrize(
    ("text", "pair"), [("[0,5]", "0,5"), ("[0, 5]", ""), ("[2^-4,5]", ""), ("[0.1,0.2]", "")]
)
def test_a_possible_decimal_comma_is_noted(text, pair):
    assert read_yaml(text, "f").tight_comma == pair


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a:\n\tb: 1", 2, "tab"),
        ("a: 1\nb: [1, 2\nc: 3\nd: 4", 2, "not valid YAML"),
        ("a: 1\nb: *nowhere", 2, "alias"),
        ("a: !!set {}", 1, "tag"),
        ("a: 1\n---\nb: 2", 3, "second YAML document"),
        ("[" * (limits.NESTING + 2) + "]" * (limits.NESTING + 2), 1, "nested deeper"),
    ],
)
def test_a_mistake_is_placed_on_its_line(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_yaml(text, "f")
    assert caught.value.problems[0].place.line == line
