"""Reading `sde.domain`."""

from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import truncmil_cli as tm
from truncmil_cli.config.domains import Interval, Side, domain_text, read_domain
from truncmil_cli.config.fields import Field
from truncmil_cli.config.tree import Text
from truncmil_cli.errors import Place
from truncmil_cli.maths.parser import Scope

SDE = {
    "state": ["S", "I"],
    "parameters": {"N": 100},
    "drift": [0, 0],
    "diffusion": {"diagonal": [1, 1]},
    "initial": [1, 2],
    "end_time": 1,
}


def load(domain):
    return tm.load({"sde": SDE | {"domain": domain}})


def read(text, state):
    return read_domain(Field(Text(Place(), text), Place(), []), state, Scope({}))


@pytest.mark.parametrize(
    ("domain", "expected"),
    [
        (["S >= 0", "0 < I < N"], (Interval(0, inf, (True, False)), Interval(0, 100))),
        ("N/2 ≥ I > -1", (Interval(), Interval(-1, 50, (False, True)))),
        (["S >= 0", "0 < S", "S < 5", "S <= 3"], (Interval(0, 3, (False, True)), Interval())),
        ("0 < S <= inf", (Interval(0), Interval())),
        ("S > -∞", ()),
    ],
)
def test_bounds_meet_in_a_box(domain, expected):
    study = load(domain)
    assert study.equation.domain == expected
    assert tm.load(study.config).equation.domain == expected


@pytest.mark.parametrize(
    ("domain", "said"),
    [
        ("S + I < N", "is a box"),
        ("S < I", "is a box"),
        ("0 < N", "is a box"),
        ("S > t", "cannot depend on t"),
        (["S > 3", "S < 2"], "leaves no room"),
        ("S in (0, 1)", "0 < x < 1"),
        ("S != 0", "expected one of"),
        ("S > 0,5", "decimal comma"),
        ("R > 0", "unknown name 'R'"),
        ("S > 1", "S = 1 is on the edge"),
        ("I <= 1", "I = 2 is outside the domain I <= 1"),
    ],
)
def test_what_is_no_box_around_the_start_is_refused(domain, said):
    with pytest.raises(tm.InputError, match=r"sde\.domain") as error:
        load(domain)
    assert said in str(error.value)


@pytest.mark.parametrize("side", Side)
def test_a_move_inward_from_an_end_enters_the_interval(side):
    interval = Interval(0.0, 1.0)
    assert interval.holds(interval.ends[side] + side.inward / 2)
    assert not interval.holds(interval.ends[side] - side.inward / 2)


def test_a_family_is_bounded_at_once_or_by_member():
    assert read("x[i] > 0", ["x", "y"]) == (Interval(0), Interval())
    members = ["x[1]", "x[2]"]
    assert read("x[i] > 0", members) == read("x > 0", members) == (Interval(0),) * 2
    assert read("x[2] > 0", members) == (Interval(), Interval(0))
    with pytest.raises(tm.InputError, match="whole family"):
        read("x[2] > 0", ["x"])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-1e99, 1e99), st.floats(1e-9, 1e9), st.tuples(st.booleans(), st.booleans()))
def test_the_text_of_a_domain_reads_back(low, width, closed):
    domain = (Interval(low, low + width * (1 + abs(low)), closed),)
    assert read(domain_text(domain, ["x"]), ["x"]) == domain
