"""A study's numbers must not depend on how its paths were shared out."""

import truncmil_cli as tm
from truncmil_cli.api import convergence


def assert_workers_and_resuming_change_nothing(study, rmse, folder):
    """For `run`, resumed after one block, and for `estimate` to this error."""
    block = convergence.plan(tm.load(study))[1].block_size
    tm.run(study | {"paths": block}, out=folder, plot=False)
    config = study | {"paths": 2 * block + 5}
    resumed = tm.run(config, out=folder, plot=False, workers=3)
    assert resumed.timing.reused_paths
    assert resumed.errors == tm.run(config, workers=1).errors
    one, three = (tm.estimate(study, rmse, workers=count).estimates for count in (1, 3))
    assert one == three
