"""truncmil reads some YAML that an editor would mark as wrong. What we ship has none."""

import re

import pytest
import yaml

from docs.pages import PAGES

from .studies import ROOT

FILES = [
    path for top in ("configs", "truncmil_cli") for path in sorted((ROOT / top).rglob("*.yaml"))
]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_shipped_file(path):
    assert isinstance(yaml.safe_load(path.read_text("utf-8")), dict)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_blocks_and_the_quoted_keys_of_a_page(path):
    text = path.read_text("utf-8")
    blocks = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)
    quoted = re.findall(r"`((?:[\w.]+: [{\[]|\{\w+: )[^`\n]*)`", text)
    for each in (*blocks, *quoted):
        assert isinstance(yaml.safe_load(each), dict)
