"""docs/own-schemes.md against the product."""

import json
import shlex

import pytest

import truncmil_cli as tm
from docs.pages import DOCS, blocks
from truncmil_cli import limits
from truncmil_cli.config.schemes import FACTS
from truncmil_cli.maths.parser import Scope
from truncmil_cli.model.sde import Sde
from truncmil_cli.schemes.language import Reader
from truncmil_cli.schemes.loops import step_for

from ..studies import SIGMAS, Z95

PAGE = DOCS / "own-schemes.md"


@pytest.mark.slow
def test_the_example_and_every_word(cli, tmp_path):
    (tmp_path / "tamed.yaml").write_text(blocks(PAGE, "yaml")[0], "utf-8")
    for line in blocks(PAGE, "sh")[0].splitlines():
        outcome = cli(*shlex.split(line)[1:])
        assert outcome.exit_code == 0
        assert "warning" not in outcome.stderr
    assert (tmp_path / "results/tamed/convergence.png").stat().st_size
    result = json.loads((tmp_path / "results/tamed/result.json").read_text("utf-8"))
    rows = {(row["method"], row["step"]): row for row in result["errors"]}
    row = rows["my_tamed", 2**-5]
    deviation = (row["ci_high"] - row["ci_low"]) / (2 * Z95)
    assert abs(row["error"] - 4.518e-2) < SIGMAS * 2**0.5 * deviation  # arXiv:2507.09475

    study, text = tm.load(tmp_path / "tamed.yaml"), PAGE.read_text("utf-8")
    sde = Sde(study.equation)
    reader = Reader(study.schemes[0], sde, step_for(sde))
    calls = set(reader.scope().calls) - set(Scope({}).calls)
    assert [word for word in [*reader.words, *calls, *FACTS] if f"`{word}" not in text] == []
    assert f"at most {limits.SCHEME_LINES} lines" in text
