"""Which differences of versions are noted, and where an error names them."""

import pytest

from truncmil_cli.engine.running.mismatch import Mismatch

OURS = {"distributed": "2025.1.0", "dask": "2025.1.0", "python": "3.12.4", "numpy": "2.1.0"}


def compared(*changes):
    mismatch = Mismatch({"packages": OURS})
    for change in changes:
        mismatch.compare("a worker", {"packages": OURS | change})
    return mismatch


def test_a_patch_release_of_python_or_numpy_is_no_difference():
    assert str(compared({"python": "3.12.9", "numpy": "2.1.3"}).failure("Lost.")) == "Lost."


@pytest.mark.parametrize(("name", "version"), [("dask", "2025.1.1"), ("python", "3.13.4")])
def test_the_first_difference_is_kept(name, version):
    found = compared({name: version}, {"numpy": "1.26.0"}).found
    assert found == f"a worker has {name} {version}, but this machine has {OURS[name]}"


def test_a_difference_leads_an_error_until_the_cluster_has_worked():
    mismatch = compared({"dask": "2020.1.0"})
    early = str(mismatch.failure("Lost."))
    mismatch.seems_harmless = True
    late = str(mismatch.failure("Lost."))
    assert early.index(mismatch.found) < early.index("Lost.")
    assert late.index("Lost.") < late.index(mismatch.found)
