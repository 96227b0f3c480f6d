"""Reading definitions, lists, families and draws. Python's own loops give the truth."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import truncmil_cli as tm
from truncmil_cli.maths.algebra import TIME
from truncmil_cli.maths.evaluate import evaluate
from truncmil_cli.maths.families import INDEX, named

from ..studies import sde

POINT = np.sin(np.arange(1, 13) ** 2)


def family(drift, size=12, **more):
    keys = {"state": "x[1..N]", "parameters": {"N": size, "w": list(range(2, size + 2))}}
    return sde(drift, {"diagonal": 1}) | keys | more


def drift_at(equation, point, time=0.0):
    equation = tm.load({"sde": equation}).equation
    known = named(equation.sizes, point[:, None]) | {TIME: time}
    rows = [
        evaluate([formula.valued], known | {INDEX: np.arange(size)[:, None]})[0]
        for formula, size in zip(equation.drift, equation.sizes, strict=True)
    ]
    return np.vstack(rows)[:, 0]


def refusal(equation, **more):
    with pytest.raises(tm.InputError) as caught:
        tm.load({"sde": equation, **more})
    return str(caught.value)


def upto(low, high):
    return range(low, high + 1)


MEANINGS = [
    ("w[i] x[i]", {}, lambda x, i, n: (i + 1) * x(i)),
    ("x[N + 1 - i]", {}, lambda x, i, n: x(n + 1 - i)),
    ("if(i < N, x[i+1], 7)", {}, lambda x, i, n: x(i + 1) if i < n else 7),
    ("(i > 1) x[i-1]", {}, lambda x, i, n: x(i - 1) if i > 1 else 0),
    ("w[i+1] x[i-2]", {"boundary": "periodic"}, lambda x, i, n: (i % n + 2) * x((i - 3) % n + 1)),
    (
        "x[i+2] - x[i-1]",
        {"boundary": "neumann"},
        lambda x, i, n: x(max(1, min(i + 2, 2 * n - 1 - i))) - x(max(i - 1, 1)),
    ),
    (
        "x[i-1] x[i+1]",
        {"boundary": ["neumann", 3]},
        lambda x, i, n: x(max(i - 1, 1)) * (x(i + 1) if i < n else 3),
    ),
    (
        "x[i-1] x[i+1]",
        {"boundary": [3, "neumann"]},
        lambda x, i, n: x(min(i + 1, n)) * (x(i - 1) if i > 1 else 3),
    ),
    (
        "sum(sin(x[j] - x[i]), j = 1..N)",
        {},
        lambda x, i, n: sum(math.sin(x(j) - x(i)) for j in upto(1, n)),
    ),
    ("sum(x[j], j = 1..i-1)", {}, lambda x, i, n: sum(map(x, upto(1, i - 1)))),
    ("mean(x[j], j = i..N)", {}, lambda x, i, n: np.mean(list(map(x, upto(i, n))))),
    ("min(x[j], j = 1..i)", {}, lambda x, i, n: min(map(x, upto(1, i)))),
    (
        "if(i > 1, max(x[j], j = 1..i-1), 5)",
        {},
        lambda x, i, n: max(map(x, upto(1, i - 1)), default=5),
    ),
    (
        "sum(j x[j], j = i-1..i+1)",
        {"boundary": 0},
        lambda x, i, n: sum(j * x(j) for j in upto(max(1, i - 1), min(n, i + 1))),
    ),
    ("sum(j, j = 1..i (N - i))", {}, lambda x, i, n: sum(upto(1, i * (n - i)))),
    (
        "sum(sum(x[j] k, k = j..i), j = 1..i)",
        {},
        lambda x, i, n: sum(x(j) * k for j in upto(1, i) for k in upto(j, i)),
    ),
    ("sum(sum(sum(j k, k = 1..3), j = 1..j), j = 1..2)", {}, lambda x, i, n: 6 + 18),
    ("c[i+2]", {"definitions": {"c[k]": "sum(j, j = 1..k)"}}, lambda x, i, n: sum(upto(1, i + 2))),
    ("c[2, i]", {"definitions": {"c[a, b]": "sum(a j, j = 0..b)"}}, lambda x, i, n: i * (i + 1)),
    (
        "sum(c[j], j = 1..i)",
        {"definitions": {"c[i]": "max(x[j], j = i..N)"}},
        lambda x, i, n: sum(max(map(x, upto(j, n))) for j in upto(1, i)),
    ),
    ("sum(if(w[1] > 0, 1, x[j]), j = 1..N)", {}, lambda x, i, n: n),
    ("sum(if(j != i, j/(j - i), 0), j = i-1..i+2)", {}, lambda x, i, n: i / 2 + 3),
    ("mean(j, j = i..i+20) + max(j, j = i-1..i)", {}, lambda x, i, n: 2 * i + 10),
    ("c[1] + c[2]", {"definitions": {"c[i]": "if(i > 1, 1/(i - 1), 5)"}}, lambda x, i, n: 6),
    ("x[i+N]", {"definitions": {"wall": "2 + t"}, "boundary": "wall"}, lambda x, i, n: 2),
    ("sum(x[j], j = 2..1)", {}, lambda x, i, n: 0),
]


@pytest.mark.parametrize("size", [1, 3, 12])
@pytest.mark.parametrize(("text", "more", "truth"), MEANINGS, ids=[row[0] for row in MEANINGS])
def test_meanings(text, more, truth, size):
    expected = [truth(lambda k: POINT[k - 1], i, size) for i in upto(1, size)]
    assert drift_at(family(text, size, **more), POINT[:size]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x > 1", [0, 0, 1]),
        ("x >= 1", [0, 1, 1]),
        ("x == 1", [0, 1, 0]),
        ("x != 1", [1, 0, 1]),
        ("0 <= x < 2", [1, 1, 0]),
        ("heaviside(x - 1)", [0, 0.5, 1]),
        ("if(x > 0, log(x), 9)", [9, 0, math.log(2)]),
    ],
)
def test_comparisons(text, values):
    assert [drift_at(sde(text, 1), np.array([x]))[0] for x in (0.0, 1.0, 2.0)] == pytest.approx(
        values
    )


@pytest.mark.parametrize(
    "name", ["if", "sum", "mean", "i", "heaviside", "normal", "sup", "integral", "periodic", "x0"]
)
def test_a_declared_name_stays_the_users(name):
    point = np.array([2.0])
    as_parameter = sde(f"{name} (x + 1)", 1, f"{name} (1 + 1)", parameters={name: 3})
    assert drift_at(as_parameter, point) == 9
    assert tm.load({"sde": as_parameter}).equation.initial == (6,)
    assert drift_at(sde(f"{name} (1 - {name})", 1, state=name), point) == -2
    assert drift_at(sde(f"{name} (x + 1)", 1, definitions={name: "2 x"}), point) == 12
    indexed = family(f"{name} x[k]", state="x[k = 1..12]", parameters={name: 3})
    assert drift_at(indexed, POINT) == pytest.approx(3 * POINT)


@pytest.mark.parametrize(
    ("equation", "more", "words"),
    [
        (sde("-a", 1, parameters={"a": "x^2"}), {}, "sde.definitions"),
        (sde(0, 1), {"functionals": {"top": "max(x)"}}, "sup(x)"),
        (sde(0, 1, end_time="2 pi"), {"steps": [0.03]}, "pi/"),
        (sde(0, 1, poisson=1), {}, "jumps"),
        (sde("x dN", 1), {}, "sde.jumps"),
        (sde(0, 1, delay=1), {}, "give sde.history"),
        (family("x[t - 1]"), {}, "hold an index, not a time"),
        (sde("x[t - 1]", 1), {}, "hold an index, not a time"),
        (sde(0, 1, regimes=2), {}, "switching"),
        (sde("E[x] - x", 1), {}, "has sde.particles"),
        (sde("mean(x) - x", 1), {}, "McKean-Vlasov"),
        (family("x[i+1]"), {}, "this reads x[13]"),
        (family("w[i-1]"), {}, "numbered from 1"),
        (family("x[i]/(i - 6)"), {}, "division by zero"),
        (family("c[1]", definitions={"c[i]": "1/(i - 1)"}), {}, "division by zero"),
        (family("x[i/2]"), {}, "not a whole number"),
        (family("x[10^30 i]", boundary="periodic"), {}, "too large"),
        (family("max(x[j], j = 1..i-1)"), {}, "is empty"),
        (family("mean(x[j], j = 1..i-1)"), {}, "is empty"),
        (family("sum(j, j = 1..10^6 i)"), {}, "terms"),
        (family(0, boundary=["periodic", 0]), {}, "one end"),
        (family(0, boundary="dirichlet"), {}, "needs its value"),
        (family(0, definitions={"a": "b", "b": "a"}), {}, "in a circle"),
        (family(0, definitions={"a[i, i]": "i"}), {}, "different letters"),
        (family(0), {"functionals": {"a": "x[i]"}}, "no value here"),
        (family(0), {"functionals": {"a": "sum(sup(x[j]), j = 1..N)"}}, "inside a sum"),
        (family(0), {"reference": {"exact": "1 + W[i]/(i - 1)"}}, "division by zero"),
        (family("sum(x[j], j = 1..N)^3", 101), {"methods": ["backward_euler"]}, "past 100"),
        (sde(0, 1, "sqrt(normal(1, 1))"), {}, "not always"),
        (sde(0, 1, "normal(1, 1)"), {"reference": {"exact": "1 + W"}}, "does not use it"),
        (sde(0, 1, "normal(0, 1)"), {"reference": {"exact": "2 x0 + W"}}, "sde.initial gives"),
        (sde(0, 1, start_time=1), {}, "not after"),
        (sde("sin(x, t)", 1), {}, "sin takes one argument"),
        (sde(0, 1), {"schemes": {"a": {"step": "next = f(Y, t, t)"}}}, "Write f(Y, t)"),
    ],
)
def test_refusals(equation, more, words):
    assert words in refusal(equation, **more)


@pytest.mark.parametrize(
    "config",
    [
        {"sde": sde("-r x/t", 1, "normal(1, 2)", 3, start_time=1, definitions={"r": "x > 0"})},
        {
            "sde": sde(1, 1, "a", definitions={"a": 2, "b": "a + t"}),
            "reference": {"exact": "b + W"},
        },
        {"sde": sde(0, 1, "uniform(0, 1)"), "reference": {"exact": "x0 + W"}},
        {"sde": sde("A[1, 2] x", 1, parameters={"A": [[1, "1/3"], [2, 3]]})},
        {"sde": sde(0, 1, end_time=0, start_time=-1), "functionals": {"a": "first_time(x > 2)"}},
        *(
            {
                "sde": family("u[i+1]", size, boundary=[0, "t"], definitions={"u[k]": "w[1] x[k]"}),
                "functionals": {"a": "sup(mean(x[j], j = 1..N))"},
            }
            for size in (1, 3, 12)
        ),
        *({"sde": family(0, n), "reference": {"exact": "x0[i] + W[i]"}} for n in (1, 3, 12)),
        {"sde": family(0, 3, initial=[1, "normal(0, 1)", 2], domain="x < 100")},
    ],
)
def test_the_config_round_trips(config):
    first = tm.load(config | {"steps": ["1/4"]})
    second = tm.load(first.config)
    assert second.config == first.config
    for key in ("state", "drift", "diffusion", "initial", "random_start", "start_time", "end_time"):
        assert getattr(second.equation, key) == getattr(first.equation, key)
    assert second.functionals == first.functionals


INDICES = st.sampled_from(
    [
        "i",
        "j",
        "k",
        "1",
        "0",
        "N",
        "i+1",
        "j-i",
        "i j",
        "i^2",
        "-N",
        "t",
        "1/2",
        "10^20",
        "x[1]",
        "",
    ]
)
TEXTS = st.recursive(
    st.sampled_from(["i", "j", "t", "N", "0", "x", "u", "z", "normal(0, 1)"])
    | st.builds("{}[{}]".format, st.sampled_from("xxwuz"), INDICES),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/^<,", "==", ".."]), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(["sin", "log", "sup", "integral", "sum"]), inner
        )
        | st.builds("if({}, {}, {})".format, inner, inner, inner)
        | st.builds(
            "{}({}, {} = {}..{})".format,
            st.sampled_from(["sum", "mean", "max", "min"]),
            inner,
            st.sampled_from("jjki"),
            st.just("1") | INDICES,
            st.just("N") | INDICES,
        )
    ),
    max_leaves=5,
)


@given(
    st.deferred(lambda: TEXTS),
    st.sampled_from(
        ["drift", "initial", "definition", "functional", "exact", "boundary", "parameter"]
    ),
    st.sampled_from([1, 2, 9]),
    st.sampled_from(["periodic", "neumann", 0, None]),
)
def test_any_text_is_read_or_refused(text, where, size, boundary):
    equation = family("u", size, definitions={"u[i]": text if where == "definition" else "x[i]"})
    equation |= {"boundary": boundary} if boundary is not None else {}
    equation |= {where: text} if where in ("drift", "initial", "boundary") else {}
    equation["parameters"] |= {"a": text} if where == "parameter" else {}
    more = {"functional": {"functionals": {"a": text}}, "exact": {"reference": {"exact": text}}}
    with contextlib.suppress(tm.InputError):
        assert len(tm.load({"sde": equation} | more.get(where, {})).equation.state) == size
