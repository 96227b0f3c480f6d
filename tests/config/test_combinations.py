"""The declared combinations are the true ones: a pair runs, or is refused by both its names."""

import copy
from itertools import combinations

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli.config.combinations import work_together
from truncmil_cli.config.features import equation_features, feature, method_features

USES = {
    "time_dependence": {"term": "sin(t)/9"},
    "domain": {"sde": {"domain": "X > 0"}},
    "edges": {"sde": {"domain": "X >= 0", "edges": "reflecting"}},
    "families": {"sde": {"state": "x[1..2]", "diffusion": {"diagonal": ["X/4"]}}},
    "random_start": {"sde": {"initial": "uniform(1, 2)"}},
    "random_parameters": {"sde": {"parameters": {"a": "uniform(0, 1)"}}, "term": "a X"},
    "jumps": {"sde": {"jumps": [{"rate": 1, "size": "X/2"}]}},
    "switching": {
        "sde": {"switching": {"r": {"generator": [[-1, 1], [2, -2]], "initial": 1}}},
        "term": "r X/9",
    },
    "delays": {"sde": {"history": 1}, "term": "X(t - 1/2)/9"},
    "neutral": {"sde": {"history": 1, "neutral": "X(t - 1/2)/9"}},
    "particles": {"sde": {"particles": 4}},
    "transform": {"method": {"transform": "log"}},
    "adapt": {"method": {"adapt": "auto"}},
}
PAIRS = list(combinations(USES, 2))


def with_state(value, name):
    if isinstance(value, dict):
        return {key: with_state(each, name) for key, each in value.items()}
    if isinstance(value, list):
        return [with_state(each, name) for each in value]
    return value.replace("X", name) if isinstance(value, str) else value


def config(*names):
    sde = {"drift": "X - X^3", "diffusion": "X/4", "initial": 1, "end_time": 1}
    method = {"scheme": "truncated_milstein"}
    for use in (copy.deepcopy(USES[name]) for name in names):
        sde |= use.get("sde", {})
        method |= use.get("method", {})
        if "term" in use:
            sde["drift"] += f" + {use['term']}"
    return {"sde": with_state(sde, "x[i]" if "families" in names else "x"), "methods": [method]}


def is_built(pair):
    """A neutral equation has delays too."""
    names = {*pair, "delays"} if "neutral" in pair else pair
    return all(work_together(*each) for each in combinations(names, 2))


@pytest.mark.parametrize("name", sorted(set(USES) - {"families"}))  # a small one is written out
def test_each_feature_is_read_off_its_config(name):
    study = tm.load(config(name))
    found = (*equation_features(study.equation), *method_features(study.methods[0]))
    assert feature(name) in found


@pytest.mark.parametrize("pair", [pair for pair in PAIRS if not is_built(pair)], ids="+".join)
def test_a_pair_that_is_not_built_is_refused_by_name(pair):
    with pytest.raises(tm.InputError) as refused:
        tm.load(config(*pair))
    (mistake,) = refused.value.problems
    for name in set(pair) - {"neutral"}:
        assert feature(name).phrase in mistake.cause


@pytest.mark.slow
@pytest.mark.parametrize("pair", list(filter(is_built, PAIRS)), ids="+".join)
def test_any_other_pair_runs(pair):
    paths = tm.simulate(config(*pair), "2^-5", paths=4, workers=1)
    assert np.isfinite(paths.Y).all()
