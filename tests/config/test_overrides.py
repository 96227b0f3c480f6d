"""Each case is a tree, an override, and the tree that a user would get by editing the file."""

import pytest

from tests.config.trees import field_of, plain
from truncmil_cli import InputError
from truncmil_cli.config.overrides import SOURCE, override
from truncmil_cli.config.reader import read_value


def changed(text, key, value):
    return override(field_of(text).node, key, read_value(value, SOURCE))


@pytest.mark.parametrize(
    ("before", "key", "value", "after"),
    [
        ("{a: 1, b: 2}", "a", "3", "{a: 3, b: 2}"),
        ("{a: 1, b: 2}", "a", "", "{b: 2}"),
        ("{a: 1}", "b.c", "[1, 2]", "{a: 1, b: {c: [1, 2]}}"),
        ("{a: [1, 2]}", "a[1]", "3", "{a: [1, 3]}"),
        ("{a: [1, 2]}", "a.0", "3", "{a: [3, 2]}"),
        ("{End-Time: 1}", "end_time", "2", "{End-Time: 2}"),
        ("{parameters: {σ: 1}}", "parameters.sigma", "2", "{parameters: {σ: 2}}"),
        ("{parameters: {a: 1}}", "parameters.A", "2", "{parameters: {a: 1, A: 2}}"),
        ("{methods: euler}", "methods.label", "e", "{methods: {scheme: euler, label: e}}"),
        ("{methods: euler}", "methods[0].label", "e", "{methods: [{scheme: euler, label: e}]}"),
    ],
)
def test_an_override_is_an_edit(before, key, value, after):
    assert plain(changed(before, key, value)) == field_of(after).as_typed()


@pytest.mark.parametrize(
    ("key", "cause"), [("a[2]", "no entry '2'"), ("a.b", "no entry 'b'"), ("..", "not a key")]
)
def test_a_bad_key_is_blamed_on_the_override(key, cause):
    with pytest.raises(InputError, match=cause) as caught:
        changed("{a: [1, 2]}", key, "3")
    assert caught.value.problems[0].place.file == SOURCE
