"""The manual promises a keyword argument for each option."""

import inspect

import pytest
import typer.main

import truncmil_cli as tm
from tests.studies import SMALL
from truncmil_cli.cli.main import app

ONLY_FOR_A_TERMINAL = {"set", "quiet", "help"}


@pytest.mark.parametrize("name", ["run", "simulate", "estimate"])
def test_every_option_is_a_keyword(name):
    parameters = typer.main.get_command(app).commands[name].params
    flags = [flag for each in parameters for flag in each.opts if flag.startswith("--")]
    keywords = {flag[2:].removeprefix("no-").replace("-", "_") for flag in flags}
    assert "seed" in keywords
    assert keywords - ONLY_FOR_A_TERMINAL <= set(inspect.signature(getattr(tm, name)).parameters)


def test_a_keyword_replaces_the_configs_key():
    config = SMALL | {"functionals": {"mean": "x"}, "seed": 5}
    changed = config | {"seed": 0, "paths": 64}
    assert tm.run(tm.load(config), seed=0, paths=64).errors == tm.run(changed).errors
    assert (tm.simulate(config, 2**-8, seed=0).W == tm.simulate(changed, 2**-8).W).all()
    assert tm.estimate(config, 0.1, seed=0).estimates == tm.estimate(changed, 0.1).estimates
    with pytest.raises(tm.InputError, match="seed"):
        tm.run(config, seed=-1)
