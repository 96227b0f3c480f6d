"""What an installer makes of pyproject.toml on each system."""

import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from .studies import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def allows(name, version, system, machine):
    where = {"sys_platform": system, "platform_machine": machine}
    return all(
        version in each.specifier
        for each in map(Requirement, PROJECT["dependencies"])
        if each.name == name and (each.marker is None or each.marker.evaluate(where))
    )


@pytest.mark.parametrize(
    ("name", "last_for_intel", "next_one"),
    [("numba", "0.62.1", "0.63.0"), ("llvmlite", "0.45.1", "0.46.0")],
)
def test_the_compiler_is_bounded_on_each_system(name, last_for_intel, next_one):
    assert allows(name, last_for_intel, "darwin", "x86_64")
    assert not allows(name, next_one, "darwin", "x86_64")
    for system in (("darwin", "arm64"), ("win32", "AMD64"), ("linux", "x86_64")):
        assert allows(name, metadata.version(name), *system)
        assert not allows(name, "0.99", *system)


def test_every_dependency_has_a_lowest_version_to_test():
    for text in [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dev"]]:
        if not Requirement(text).marker:  # one with a marker only narrows the range on one system
            assert ">=" in text, text
