"""How a mistake is shown."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from truncmil_cli.errors import InputError, Mistake, Place, printable, quote, suggest


@pytest.mark.parametrize(
    ("place", "text"),
    [
        (Place("a.yaml", 7, "sde.drift"), "a.yaml:7: sde.drift"),
        (Place("a.yaml"), "a.yaml"),
        (Place(key="paths"), "paths"),
    ],
)
def test_a_place_shows_the_parts_that_it_has(place, text):
    assert str(place) == text


def test_a_mistake_has_its_cause_its_text_and_its_remedy():
    mistake = Mistake(Place("a.yaml", 7), "unknown name", "Declare it.", "x - yy", (4, 6))
    assert str(mistake).split("\n") == [
        "a.yaml:7: unknown name",
        "    x - yy",
        "        ^^",
        "Declare it.",
    ]


@given(st.integers(0, 300), st.integers(0, 300))
def test_the_caret_is_under_the_fault_however_long_the_text(before, after):
    text = "x" * before + "?" + "x" * after
    _, excerpt, carets, _ = str(Mistake(Place(), "c", "r", text, (before, before + 1))).split("\n")
    assert excerpt.index("?") == carets.index("^")
    assert len(excerpt) <= 80  # a terminal's width


def test_an_error_keeps_its_mistakes_between_processes():
    error = InputError(Mistake(Place("a"), "one", "r"), Mistake(Place("b"), "two", "r"))
    assert str(pickle.loads(pickle.dumps(error))) == "a: one\nr\n\nb: two\nr"


def test_control_characters_never_reach_the_terminal():
    assert printable("é\x1b[0m\n\t") == "é\ufffd[0m  "


def test_a_long_quotation_is_cut():
    assert quote("x" * 60) == f"'{'x' * 60}'"
    assert quote("x" * 61) == f"'{'x' * 57}...'"


def test_a_suggestion_guesses_only_if_something_is_near():
    assert suggest("DRIFF", ["drift", "seed"]) == "Did you mean 'drift'? Choose from: drift, seed."
    assert suggest("zzz", ["drift", "seed"]) == "Choose from: drift, seed."
    assert suggest("zzz", [], "Parameters") == "Parameters: none."
