"""Delays and particles keep more than a state between steps. None of it may leak between blocks."""

import pytest

import truncmil_cli as tm
from tests.studies import WITH_A_PAST, WITH_PARTICLES
from truncmil_cli.api import convergence

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("config", [WITH_A_PAST, WITH_PARTICLES], ids=["delays", "particles"])
def test_workers_and_resuming_change_nothing(config, tmp_path):
    block = convergence.plan(tm.load(config))[1].block_size
    tm.run(config | {"paths": block}, out=tmp_path, plot=False)
    more = config | {"paths": 2 * block + 5}
    resumed = tm.run(more, out=tmp_path, plot=False, workers=3)
    assert resumed.timing.reused_paths == block
    assert resumed.errors == tm.run(more, workers=1).errors
    one, three = (tm.estimate(config, 1e-2, workers=count).estimates for count in (1, 3))
    assert one == three
